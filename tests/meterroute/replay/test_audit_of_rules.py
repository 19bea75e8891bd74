"""The audit of records that a site file's rules read, on the embedded log."""

import pytest

from consumers.log import TopicSpec
from consumers.log.dead_letters import sent_again
from tests.kit import encode, opening
from tests.meterroute.replay.auditing import ORDERS, RULE, added, batch, lost, order, owner_skips, rule

CHANGED = (
    "1 could not be checked: the site file's rules have changed since, or were not given, and may have skipped them."
)


@pytest.fixture
async def site(site, tmp_path):
    site.file = site.settings["site"] = tmp_path / "site.toml"
    site.file.write_text(rule())
    await site.log.create([TopicSpec(ORDERS, 1, {})])
    await site.serve(opening())
    return site


async def serve(site, *values, topic=ORDERS):
    await site.put(topic, *values)
    await site.serve(topics=[topic])


async def test_a_dead_letter_for_one_item_does_not_cover_another(site, monkeypatch):
    owner_skips(monkeypatch, 2)
    await serve(site, batch(order("a"), order("bad", "here"), order("skipped"), order("far", 400)))
    named, counts = await site.audit()
    assert named.startswith(f"{ORDERS}[0]@0, {RULE}, item 3: is lost")
    assert counts.endswith(
        "2 records, which count as 5 with their items: 2 applied, 0 duplicate, 2 dead-lettered, 1 lost."
    )


async def test_an_item_that_never_reached_the_events_topic_is_lost(site, monkeypatch):
    owner_skips(monkeypatch, 2)
    await serve(site, batch(order("a"), order("b")))
    site.delete(site.topics.events, [2])
    assert (await site.audit())[0].startswith(f"{ORDERS}[0]@0, {RULE}, item 2: is lost")


async def test_loss_is_loss_while_the_rules_are_the_same_even_if_the_file_was_saved_again(site):
    await serve(site, batch(order("a")))
    await site.pass_over(ORDERS, batch(order("b")), batch(order("c", state="DRAFT")))
    site.file.write_text(f"# Saved again.\n{rule()}")
    said = await site.audit()
    assert (lost(said), said[-1].endswith("1 skipped, 1 lost.")) == ([f"{ORDERS}[0]@1"], True)


@pytest.mark.parametrize("old_rule_took_some", [True, False])
async def test_a_record_that_earlier_rules_skipped_is_no_loss_and_later_loss_is(site, old_rule_took_some):
    await serve(
        site, batch(order("a", state="NEW" if old_rule_took_some else "DRAFT")), batch(order("b", state="OPEN"))
    )
    site.file.write_text(rule(when="state != 'DRAFT'"))
    assert (await site.audit())[1:] == [CHANGED, f"  {ORDERS}[0]@1, {RULE}, item 1"]
    await serve(site, batch(order("c", state="OPEN")))
    await site.pass_over(ORDERS, batch(order("d", state="OPEN")))
    said = await site.audit()
    assert (lost(said), said[2]) == ([f"{ORDERS}[0]@3"], CHANGED)


async def test_what_earlier_rules_took_or_refused_is_told_by_its_traces(site):
    await serve(site, batch(order("a"), order("bad", "here")), batch(order("worse", "there")))
    site.file.write_text(rule(when="state == 'OPEN'"))
    (counts,) = await site.audit()
    assert counts.endswith("2 applied, 0 duplicate, 2 dead-lettered.")


async def test_a_rule_that_has_moved_in_the_file_is_the_same_rule(site):
    await serve(site, batch(order("a"), order("bad", "here"), order("far", 400)))
    before = await site.audit()
    site.file.write_text(rule(topic=site.topics.traffic) + rule())
    assert await site.audit() == before


async def test_a_batch_that_is_sent_again_after_its_rule_was_mended(site):
    await serve(site, batch(order("a"), order("b", None) | {"east": 2}))
    site.file.write_text(rule().replace("x: x", "x: x || east"))
    (letter,) = await site.records(site.topics.dead_letters)
    async with site.log.writer() as writer:
        await writer.send([sent_again(letter, site.topics.inbound, site.topics.tasks)])
    await site.serve()
    (counts,) = await site.audit()
    assert counts.endswith("3 applied, 1 duplicate, 1 dead-lettered.")


async def test_without_the_site_file_it_asks_for_it_and_still_checks_the_owners(site, monkeypatch):
    site.file.write_text(rule() + rule(topic=site.topics.tasks))
    owner_skips(monkeypatch, 2)
    await serve(site, batch(order("a"), order("b")))
    await serve(site, batch(order("c")), b'{"invoice": 1}', encode(added("d")), topic=site.topics.tasks)
    assert (await site.audit())[-1].endswith("4 applied, 0 duplicate, 0 dead-lettered, 1 skipped, 1 lost.")
    said = await site.audit(site=None)
    assert (lost(said), said[2:4]) == ([f"{ORDERS}[0]@0"], [CHANGED, "  meterroute.tasks[0]@1"])
    assert said[4].startswith(f"Left out: {ORDERS}: give --site")
