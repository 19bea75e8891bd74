"""Whatever has become of Redis, and however the journal was compacted, an owner gets back the same state."""

import copy
import random

import pytest
from structlog.testing import capture_logs

from consumers.day import rules
from consumers.day.state import Depot
from consumers.errors import CannotServe
from consumers.log import Partition, Record, TopicSpec
from consumers.settings import Settings
from consumers.storage import formats, journal
from consumers.storage.formats import Snapshot
from consumers.storage.redis_cache import Outcome, RedisCache, Update
from schemas.limits import Limits
from schemas.reading import read_event
from tests.consumers.running import until
from tests.kit import encode, event, opening, xy


async def work(site, numbers):
    """Runs a service for a while, and returns the depot as it left it."""
    async with site.service() as service:
        await site.send(opening(), event("worker.joined", worker="A"))
        for number in numbers:
            await site.send(event("task.added", task=number, location=xy(number), details={"n": 10**20}))
            await until(lambda: (depot := service.owned_depot("d")) and str(number) in depot.tasks and not depot.causes)  # noqa: B023
        return service.owned_depot("d")


async def recovered(site):
    with capture_logs() as logs:
        async with site.service() as service:
            depot, route = copy.deepcopy(service.owned_depot("d")), await service.cache.route(0, "d", "A")
    assert route == depot.routes["A"].message.encode()
    return depot, next(log["source"] for log in logs if log["event"] == "recovered")


async def test_redis_shortens_recovery_and_is_never_needed_for_it(kafka_site, redis, monkeypatch):
    monkeypatch.setattr(journal, "_MOST_RECORDS", 6)
    await work(kafka_site, range(3))
    backup = {key: redis.dump(key) for key in redis.scan_iter()}
    assert all(redis.ttl(key) > 0 for key in backup)
    depot = await work(kafka_site, range(3, 12))
    assert await recovered(kafka_site) == (depot, "Redis and the journal")

    for key, value in backup.items():
        redis.restore(key, 0, value, replace=True)
    assert await recovered(kafka_site) == (depot, "Redis and the journal")
    redis.delete(next(key for key in backup if key.endswith(b"days")))
    assert await recovered(kafka_site) == (depot, "the journal")
    redis.flushall()
    assert await recovered(kafka_site) == (depot, "the journal")


async def test_a_log_in_memory_begins_afresh_whatever_its_last_run_left_in_redis(site, redis):
    await work(site, [1, 2])
    site.log.__init__()
    assert list((await work(site, [3])).tasks) == ["3"]


async def test_a_redis_emptied_on_a_quiet_bus_is_filled_again(site, redis):
    depot = await work(site, [1])
    async with site.service() as service:
        redis.flushall()
        await until(lambda: redis.dbsize() == 3)
        assert await service.cache.route(0, "d", "A") == depot.routes["A"].message.encode()


async def test_an_old_owner_cannot_overwrite_redis_and_a_write_can_be_repeated(valkey):
    cache = RedisCache(Settings(redis=valkey.connection_url))
    assert await cache.write(0, Update("h", 5, None, {"d/A": "five"})) == Outcome.WRITTEN
    for _ in range(2):
        assert await cache.write(0, Update("h", 9, 5, {"d/A": "nine", "d/B": "nine"})) == Outcome.WRITTEN
    assert await cache.write(0, Update("h", 7, 5, {"d/A": "late"})) == Outcome.AHEAD
    assert await cache.write(0, Update("h", 7, None, {"d/A": "late"})) == Outcome.AHEAD
    assert await cache.write(0, Update("h", 12, 10, {"d/A": "gap"})) == Outcome.BEHIND
    assert await cache.route(0, "d", "A") == b"nine"
    await cache.close()


async def test_kafkas_cleaner_leaves_what_recovery_needs(kafka_site, redis, monkeypatch):
    monkeypatch.setattr(journal, "_MOST_RECORDS", 6)
    eager = {
        "cleanup.policy": "compact",
        "segment.ms": "50",
        "min.cleanable.dirty.ratio": "0",
        "delete.retention.ms": "0",
    }
    await kafka_site.log.create([TopicSpec(kafka_site.topics.journal, 1, eager)])
    depot = await work(kafka_site, range(20))

    async def cleaned():
        return b"0" not in {r.key for r in await kafka_site.records(kafka_site.topics.journal) if r.value}

    await until(cleaned)
    redis.flushall()
    assert await recovered(kafka_site) == (depot, "the journal")


async def test_the_largest_legal_day_fits_a_topic_of_default_size(kafka_site):
    rng, depot, at = random.Random(0), Depot("d"), Partition(kafka_site.topics.journal, 0)
    crew = (event("worker.joined", worker=rng.randbytes(64).hex()) for _ in range(500))
    tasks = (
        event("task.added", task=rng.randbytes(64).hex(), location=xy(rng.random()), details=rng.randbytes(1023).hex())
        for _ in range(5000)
    )
    for message in (*crew, *tasks):
        rules.apply(depot, read_event(encode(message), (), Limits()))
    await kafka_site.log.create([TopicSpec(at.topic, 1, {})])
    records, _ = journal.Journal(at, 1).write_snapshot(Snapshot(0, {"d": depot}))
    async with kafka_site.log.writer(at.topic) as writer:
        await writer.send(records)
        await writer.commit(at.topic, {})
    state, _ = journal.restore(at, 1, (await journal.read_tail(kafka_site.log, at, 0)).items, None)
    assert (len(records) > 5, state.depots) == (True, {"d": depot})


async def test_a_journal_with_a_gap_is_refused(site, redis):
    await work(site, range(3))
    redis.flushall()
    stored = site.log.records[Partition(site.topics.journal, 0)]
    stored[3] = (stored[3][0]._replace(value=None), stored[3][1])
    with pytest.raises(CannotServe, match="has lost records"):
        await work(site, [])


async def test_a_newer_format_is_refused(site, redis):
    await work(site, [1])
    newer = b"%d" % (formats.VERSION + 1)
    redis.hset("{meterroute:0}:stamp", "version", newer)
    with pytest.raises(CannotServe, match=f"Redis key .* is in format version {formats.VERSION + 1}"):
        await work(site, [])
    redis.flushall()
    async with site.log.writer() as writer:
        await writer.send([Record(site.topics.journal, b"?", b"99", [("meterroute.version", newer)])])
    with pytest.raises(CannotServe, match=f"journal .* is in format version {formats.VERSION + 1}"):
        await work(site, [])


async def test_a_journal_that_retention_would_delete_is_refused(kafka_site):
    await kafka_site.log.create([TopicSpec(kafka_site.topics.journal, 1, {})])
    with pytest.raises(CannotServe, match=r"cleanup\.policy=delete"):
        await work(kafka_site, [])
