"""The runbook's commands, run as an operator does, on a real broker."""

import asyncio
import gzip
import stat
import uuid

import pytest

from consumers.admin import backup
from consumers.errors import CannotServe
from consumers.log import Record
from consumers.log.topics import partition_of
from consumers.storage.formats import Snapshot
from tests.commands import run
from tests.consumers.accidents import crew, metric, on_phones, revisions_of, routes_of, tasks
from tests.consumers.running import Site, until
from tests.kit import encode, event

DEPOTS = ("north", "south", "east", "west", "武昌")


@pytest.fixture
def command(kafka, kafka_site):
    def command(*arguments, site=kafka_site):
        settings = {"kafka": kafka.address, "redis": site.settings["redis"], "prefix": site.settings["prefix"]}
        return asyncio.to_thread(run, *arguments, session_seconds=1, **settings)

    return command


async def add(site, names, expected, depots=DEPOTS, opens=False):
    await site.send(*(e for depot in depots for e in (*crew(depot)[: 2 * opens], *tasks(names, depot))))
    return {key: route for depot in depots for key, route in (await on_phones(site, expected, depot)).items()}


async def test_partitions_are_added_and_taken_away_in_mid_day(kafka_site, command):
    site, held = kafka_site, "a"
    site.settings["partitions"] = 2
    async with site.service():
        await add(site, "a", "a", opens=True)
        refused = await command("repartition", "--partitions", 5)
        assert (refused.returncode, "stop every process first" in refused.stderr) == (2, True)
    for count, unread, later in ((5, "b", "c"), (1, "d", "e")):
        was = site.settings["partitions"]
        async with site.log.writer() as writer:
            events = [(depot, task) for depot in DEPOTS for task in tasks(unread, depot)]
            await writer.send(
                [Record(site.topics.events, encode(e), d.encode(), (), partition_of(d, was)) for d, e in events]
            )
        done = await command("repartition", "--partitions", count)
        assert f"5 depots with {5 * len(held)} open tasks in {count} partition" in done.stdout
        site.settings["partitions"], held = count, held + unread + later
        async with site.service() as service:
            await add(site, later, held)
            await until(lambda: service.cache.route(service.partition_of("east"), "east", "A"))
            assert (metric(service, "partitions"), metric(service, "topic_warnings")) == (count, 0)
    for depot in DEPOTS:
        revisions = await revisions_of(site, depot)
        assert revisions == list(range(1, len(revisions) + 1))


async def test_a_backup_and_the_events_since_bring_back_a_lost_journal(
    kafka_site, command, administrator, redis, tmp_path
):
    site, file = kafka_site, tmp_path / "depots.backup"
    site.settings["partitions"] = 2
    async with site.service():
        await add(site, "a", "a", opens=True)
        assert "Saved 5 depots with 5 open tasks in 2 partitions" in (await command("backup", file)).stdout
        before = await add(site, "b", "ab")
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert "is whole, and holds 5 depots; nothing was changed" in (await command("restore", file)).stderr
    administrator.delete(site.topics.journal)
    assert "which --from-redis would keep" in (await command("restore", file)).stderr
    redis.flushall()
    assert (await command("restore", file)).returncode == 0
    async with site.service():
        after = await add(site, "c", "abc")
    assert all(after[key]["revision"] > route["revision"] for key, route in before.items())
    revisions = await revisions_of(site, "east")
    assert revisions == list(range(1, len(revisions) + 1))


@pytest.mark.parametrize("source", ["--from-redis", "--from-events"])
async def test_a_lost_journal_comes_back_with_no_backup(kafka_site, command, administrator, redis, source):
    site = kafka_site
    site.settings["partitions"] = 2
    async with site.service():
        await add(site, "a", "a", opens=True)
    administrator.delete(site.topics.journal)
    administrator.delete(site.topics.events) if source == "--from-redis" else redis.flushall()
    assert (await command("restore", source)).returncode == 0
    async with site.service():
        await add(site, "b", "ab")
    revisions = await revisions_of(site, "east")
    assert revisions == list(range(1, len(revisions) + 1))


async def test_a_backup_opens_under_a_new_prefix_above_any_revision_since(kafka_site, command, redis, tmp_path):
    site, file = kafka_site, tmp_path / "depots.backup"
    async with site.service():
        await add(site, "a", "a", ["d"], opens=True)
        await command("backup", file)
        before = await add(site, "b", "ab", ["d"])
    redis.flushall()
    elsewhere = Site(site.log, None, **site.settings | {"prefix": f"t{uuid.uuid4().hex[:8]}"})
    assert (await command("restore", file, site=elsewhere)).returncode == 0
    async with elsewhere.service():
        assert (await on_phones(elsewhere, "a"))["d/A"]["revision"] > before["d/A"]["revision"] + 1000
        await add(elsewhere, "c", "ac", ["d"])


@pytest.mark.parametrize("shared", ["the routes topic", "Redis"])
async def test_revisions_go_on_rising_under_a_new_prefix(kafka_site, redis, shared):
    site = kafka_site
    async with site.service():
        await add(site, "a", "a", ["d"], opens=True)
        before = await add(site, "b", "ab", ["d"])
    settings = site.settings | {"prefix": f"t{uuid.uuid4().hex[:8]}"}
    if shared == "the routes topic":
        redis.flushall()
        settings["topic_routes"] = site.topics.routes
    renamed = Site(site.log, None, **settings)
    async with renamed.service():
        assert (await add(renamed, "c", "c", ["d"], opens=True))["d/A"]["revision"] > before["d/A"]["revision"]


async def test_routes_are_published_again_and_a_depot_is_forgotten(kafka_site, command, redis):
    site = kafka_site
    async with site.service() as service:
        before = await add(site, "a", "a", ["d", "e"], opens=True)
        await site.send(*tasks("x", "mistyped"))
        count = len(await site.records(site.topics.routes))
        assert "were published again" in (await command("republish")).stdout
        assert (len(await site.records(site.topics.routes)), await routes_of(site)) == (count + 2, before)
        await command("republish", "--depot", "e", "--revise")

        async def revised():
            return [key for key, route in (await routes_of(site)).items() if route != before[key]]

        assert await until(revised) == ["e/A"]

        rows = [line.split("\t")[:5] for line in (await command("depots")).stdout.splitlines()[1:]]
        assert (rows[0], rows[2]) == (
            ["d", "0", "2026-03-02 open", "1", "1"],
            ["mistyped", "0", "never opened", "1", "0"],
        )
        assert "there is no depot 'x'" in (await command("forget", "x")).stderr
        assert "d has 1 open task; add --with-open-tasks" in (await command("forget", "d")).stderr
        assert "d is forgotten" in (await command("forget", "d", "--with-open-tasks")).stdout
        assert list(await routes_of(site)) == ["e/A"]

        async def gone():
            return await service.cache.depots(1) == ["e", "mistyped"]

        await until(gone)
    assert "when the service reads it" in (await command("forget", "mistyped", "--with-open-tasks")).stdout
    redis.flushall()
    async with site.service() as service:
        assert (await add(site, "b", "b", ["d"], opens=True))["d/A"]["revision"] > before["d/A"]["revision"]
        assert service.owned_depot("mistyped") is None


async def test_no_producer_of_the_bus_can_give_a_command(site):
    async with site.service() as service:
        await site.send(*crew())
        async with site.log.writer() as writer:
            await writer.send([Record(site.topics.control, None, b"d", [("meterroute.command", b"forget_with_tasks")])])
        await until(lambda: site.records(site.topics.dead_letters))
        await site.send(event("worker.moved", worker="A", location={"x": 1, "y": 0}), *tasks("a"))
        await on_phones(site, "a")
        assert service.owned_depot("d").opening


def test_a_backup_that_is_not_whole_is_refused(tmp_path):
    file = tmp_path / "backup"
    backup.write(backup.Backup(1, 2, [Snapshot(3), Snapshot(4)]), file)
    assert [snapshot.next_offset for snapshot in backup.read(file).snapshots] == [3, 4]
    whole = file.read_bytes()
    lines = gzip.decompress(whole).splitlines(keepends=True)
    for content, said in [
        (whole[:-5], "not a whole backup"),
        (b"id,lat,lon\n", "not a whole backup"),
        (b"", "not a whole backup"),
        (gzip.compress(b"".join(lines[:-1])), "it has 1 of 2 partitions"),
        (gzip.compress(b"".join(lines).replace(b'"version":2', b'"version":99')), "format version 99"),
    ]:
        file.write_bytes(content)
        with pytest.raises(CannotServe, match=said):
            backup.read(file)
    with pytest.raises(CannotServe, match="cannot write"):
        backup.write(backup.Backup(1, 0, []), tmp_path / "no folder" / "backup")
