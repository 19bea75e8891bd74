"""Intake goes on from the right place, and says what is lost or held up."""

import pytest
from structlog.testing import capture_logs

from consumers.intake.positions import _first_gap
from consumers.log import Record
from consumers.watch import progress
from tests.consumers.accidents import crew, metric, on_phones, tasks
from tests.consumers.running import until
from tests.kit import encode


@pytest.fixture(autouse=True)
def prompt_watch(monkeypatch):
    monkeypatch.setattr(progress, "_BLOCKED_SECONDS", 0.5)


@pytest.mark.parametrize("checkpoint", [False, True], ids=["with no checkpoint", "after a checkpoint"])
async def test_after_its_offsets_expire_it_goes_on_from_where_it_was(
    kafka_site, administrator, monkeypatch, checkpoint
):
    site = kafka_site
    monkeypatch.setattr(progress, "_LOOK_SECONDS", 0.2 if checkpoint else 600)
    async with site.service() as service:
        await site.send(*crew(), *tasks("ab"))
        await on_phones(site, "ab")
        if checkpoint:
            await until(lambda: (kept := service.context.owned[0].bookkeeping.intake) and sum(kept.event_ends) == 4)
        await site.send(*tasks("c"))
        await on_phones(site, "abc")
    administrator.expire_offsets(*(f"{site.settings['prefix']}.{role}" for role in ("intake", "owners", "snapshots")))
    await site.send(*tasks("d"))
    with capture_logs() as logs:
        async with site.service() as service:
            await on_phones(site, "abcd")
            assert metric(service, "rewinds_total", cause="offsets_expired") == 3
    assert len(await site.records(site.topics.events)) == 6
    assert (site.topics.tasks, 3) in [(log["topic"], log["offset"]) for log in logs if "offset" in log]


def test_a_gap_in_the_last_batch_is_read_again_and_an_older_one_is_not():
    def forwarded(*stamped):
        return [Record("t", None, offset=offset, time=time) for offset, time in stamped]

    assert _first_gap(forwarded((0, 0), (2, 0), (3, 50), (4, 50)), None, 5) == 5
    assert _first_gap(forwarded((0, 0), (1, 50), (4, 50)), None, 5) == 2
    assert _first_gap(forwarded((3, 50), (4, 50)), 1, 5) == 1


async def test_records_deleted_unread_are_counted_once(kafka_site, administrator):
    site = kafka_site
    async with site.service():
        await site.send(*crew(), *tasks("a"))
        await on_phones(site, "a")
    await site.send(*tasks("bcd"))
    administrator.delete_records(site.topics.tasks, before=3)
    for lost in (2, 0):
        async with site.service() as service:
            await on_phones(site, "ad")
            assert metric(service, "lost_records_total", topic=site.topics.tasks) == lost


async def test_events_deleted_before_their_owner_read_them_are_counted(kafka_site, administrator):
    site = kafka_site
    async with site.service():
        await site.send(*crew(), *tasks("a"))
        await on_phones(site, "a")
    async with site.log.writer() as writer:
        await writer.send([Record(site.topics.events, encode(task), b"d") for task in tasks("bc")])
    administrator.delete_records(site.topics.events, before=4)
    async with site.service() as service:
        await on_phones(site, "ac")
        assert metric(service, "lost_records_total", topic=site.topics.events) == 1


async def test_a_producers_open_transaction_is_shown_and_its_marker_is_no_backlog(kafka_site, monkeypatch):
    monkeypatch.setattr(progress, "_LOOK_SECONDS", 0.2)
    site, topic = kafka_site, kafka_site.topics.tasks
    async with site.service() as service, site.log.writer(topic) as producer:
        await producer.send([Record(topic, encode(task)) for task in tasks("a")])
        await site.send(*crew(), *tasks("bc"))
        await until(lambda: metric(service, "blocked_records", topic=topic) == 3)
        await producer.commit(topic, {})
        await on_phones(site, "abc")
        await until(lambda: metric(service, "blocked_records", topic=topic) == 0)
        await until(lambda: (kept := service.context.checkpoint) and kept.inbound[topic].offsets == {0: 4})
        assert metric(service, "stalled_seconds", part="intake") == 0
