"""Whose keys a cache overwrites and serves, and what it makes of a Redis that has lost some."""

import asyncio

import pytest

from consumers.day.state import Depot
from consumers.errors import Unavailable
from consumers.monitoring.health import Health
from consumers.storage import formats
from consumers.storage.cache_writer import CacheWriter
from consumers.storage.formats import Forgotten, JournalPosition, Snapshot
from consumers.storage.partition_state import PartitionState
from consumers.storage.redis_cache import Outcome, Stamp, Update
from tests.consumers.storage.caches import STAMP, whole
from tests.kit import event, opening, xy


def contents(redis):
    return {key: redis.hgetall(key) for key in redis.scan_iter() if not key.endswith(b"disputed")}


def as_format_1(redis):
    redis.hdel(STAMP, "deployment", "generation", "server", "bookkeeping")
    redis.hset(STAMP, "version", 1)


async def test_the_keys_of_another_deployment_are_neither_overwritten_nor_served(caches, valkey, redis):
    first, second = caches(valkey.connection_url, "one"), caches(valkey.connection_url, "two")
    assert await second.stamp(0) is None
    await first.write(0, whole("first"))
    before = contents(redis)
    for update in (whole("second"), whole("second", history="i", generation=9), Update("h", 6, 5, {"d/A": "second"})):
        assert await second.write(0, update) == Outcome.OTHER_DEPLOYMENT
    for read in (second.route(0, "d", "A"), second.route(0, "d", "nobody"), second.day(0, "d"), second.depots(1)):
        with pytest.raises(Unavailable, match="another prefix or another Redis database"):
            await read
    assert (contents(redis), await first.route(0, "d", "A")) == (before, b"first")
    assert await second.stamp(0) == Stamp("one", "h", 0)
    assert list((await second.load(0))[0].depots) == ["d"]
    await second.erase(0)
    assert redis.dbsize() == 0


@pytest.mark.parametrize("format_1", [False, True])
async def test_another_history_is_kept_unserved_until_a_higher_generation_replaces_it(caches, valkey, redis, format_1):
    owner, other_process = caches(valkey.connection_url), caches(valkey.connection_url)
    await owner.write(0, whole("last copy"))
    if format_1:
        as_format_1(redis)
    before = contents(redis)
    assert await owner.write(0, whole("new", history="i")) == Outcome.OTHER_HISTORY
    with pytest.raises(Unavailable, match=r"restore --from-redis.*DEL '\{meterroute:0\}:stamp'"):
        await other_process.route(0, "d", "A")
    assert contents(redis) == before

    assert await owner.write(0, whole("restored", history="j", offset=1, generation=1)) == Outcome.WRITTEN
    assert (await other_process.route(0, "d", "A"), await owner.stamp(0)) == (b"restored", Stamp("ours", "j", 1))
    assert await owner.write(0, whole("late", offset=99)) == Outcome.OTHER_HISTORY
    assert await owner.write(0, Update("j", 1, 1, generation=1)) == Outcome.WRITTEN
    assert await other_process.route(0, "d", "A") == b"restored"


async def test_keys_of_format_1_are_served_and_taken_over(caches, valkey, redis):
    cache = caches(valkey.connection_url)
    await cache.write(0, whole("old"))
    as_format_1(redis)
    assert (await cache.route(0, "d", "A"), await cache.stamp(0)) == (b"old", Stamp(None, "h", 0))
    assert await cache.write(0, whole("new", offset=6)) == Outcome.WRITTEN
    assert await cache.stamp(0) == Stamp("ours", "h", 0)


@pytest.mark.parametrize(("audit_seconds", "lifetime"), [(0.1, 5), (8, 8), (30 * 86400, 30 * 86400)])
async def test_the_keys_live_for_the_audit_period(caches, valkey, redis, audit_seconds, lifetime):
    await caches(valkey.connection_url, audit_days=audit_seconds / 86400).write(0, whole("route"))
    assert [lifetime - 3 <= redis.ttl(key) <= lifetime for key in redis.scan_iter()] == [True] * 3


async def test_a_forgotten_depot_loses_its_day_and_its_routes(site, caches, valkey):
    async with site.service() as service:
        await site.send(opening(), event("worker.joined", worker="A"), event("task.added", task="t", location=xy(1)))
        await site.phones(lambda phones: phones.placed)
        depot = formats.load(Depot, formats.dump(service.owned_depot("d")))
    cache, state = caches(valkey.connection_url), PartitionState(Snapshot(0, {"d": depot, "e": Depot("e")}))
    writer, position = CacheWriter(cache, 1, Health()), JournalPosition("h")

    async def commit():
        position.offset += 1
        writer.committed(state.close_entry())
        writer.write_if_due(state, position)
        await writer.finish(state, position)

    await commit()
    assert await cache.route(1, "d", "A") == depot.routes["A"].message.encode()
    state.take(Forgotten("d", ["A"]))
    await commit()
    assert (await cache.route(1, "d", "A"), await cache.day(1, "d")) == (None, None)
    assert list((await cache.load(1))[0].depots) == ["e"]


async def test_a_burst_of_reads_is_a_few_calls_and_each_gets_its_own_answer(caches, valkey, redis):
    cache, update = caches(valkey.connection_url), whole("route")
    update.routes = {f"d/{n}": str(n) for n in range(0, 10_000, 2)}
    await cache.write(0, update)
    redis.config_resetstat()
    reads = asyncio.gather(*(cache.route(0, "d", str(n)) for n in range(10_000)))
    assert await cache.write(1, whole("meanwhile")) == Outcome.WRITTEN
    assert not reads.done()
    assert await reads == [None if n % 2 else b"%d" % n for n in range(10_000)]
    assert redis.info("commandstats")["cmdstat_evalsha"]["calls"] < 50
