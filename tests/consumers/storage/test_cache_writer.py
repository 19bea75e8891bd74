"""A Redis that is full, evicts or is away: no wrong answer, no rewriting in a loop, and no restart afterwards."""

import asyncio

import pytest

from benchmarks.service.redis_servers import Nodes
from consumers.storage import cache_writer
from tests.consumers.running import until
from tests.consumers.storage.caches import STAMP, answer, answers_until, whole


@pytest.fixture
def brisk(monkeypatch):
    monkeypatch.setattr(cache_writer, "_HEARTBEAT_SECONDS", 0.02)
    monkeypatch.setattr(cache_writer, "_RETRY_SECONDS", 0.02)


@pytest.mark.parametrize("key", ["stamp", "days", "routes"])
async def test_an_evicted_key_never_makes_a_route_or_a_day_unknown(caches, owners, valkey, redis, brisk, key):
    reader = caches(valkey.connection_url)
    await reader.write(0, whole("route", offset=0))
    redis.delete(f"{{meterroute:0}}:{key}")
    day, route = await asyncio.gather(reader.day(0, "d"), reader.route(0, "d", "A"), return_exceptions=True)
    assert ("being rebuilt" in str(day), "being rebuilt" in str(route)) == (key != "routes", key != "days")
    assert None not in (day, route)

    owner = owners(valkey.connection_url)
    owner.publish("route")
    await until(lambda: not owner.cause)
    redis.delete(f"{{meterroute:0}}:{key}")
    await until(lambda: owner.whole_writes == 2 and not owner.cause)
    assert (await answer(reader), await reader.route(0, "d", "B")) == (b"route", None)


async def test_a_full_redis_serves_no_old_route_and_is_not_rewritten(caches, owners, valkey, redis, brisk):
    owner, reader = owners(valkey.connection_url), caches(valkey.connection_url)
    owner.publish("first")
    await until(lambda: not owner.cause)
    redis.config_set("maxmemory", 1)
    await asyncio.sleep(0.1)
    assert await answer(reader) == b"first"

    owner.publish("second")
    await until(lambda: "is full" in owner.cause)
    await asyncio.sleep(0.5)
    assert ("being rebuilt" in await answer(reader), owner.whole_writes) == (True, 1)
    assert list((await reader.load(0))[0].depots) == ["d"]

    redis.config_set("maxmemory", 0)
    assert await answers_until(reader, b"second") == set()


async def test_rebuilds_that_are_evicted_at_once_back_off(caches, owners, valkey, redis, brisk, monkeypatch):
    monkeypatch.setattr(cache_writer, "_REBUILD_WAITS_SECONDS", (0, 0, 0, 3600))
    redis.config_set("maxmemory-policy", "allkeys-lru")
    redis.config_set("maxmemory", redis.info()["used_memory"] + 1_000_000)
    owner, reader = owners(valkey.connection_url), caches(valkey.connection_url)
    owner.publish("large" * 400_000)
    await until(lambda: owner.whole_writes == 4 and owner.cause)
    await asyncio.sleep(0.5)
    assert (owner.whole_writes, "maxmemory" in owner.cause, "being rebuilt" in await answer(reader)) == (4, True, True)


async def test_while_a_rebuild_waits_the_routes_that_are_left_are_not_served(
    caches, owners, valkey, redis, monkeypatch
):
    monkeypatch.setattr(cache_writer, "_REBUILD_WAITS_SECONDS", (3600,))
    owner, reader = owners(valkey.connection_url), caches(valkey.connection_url)
    owner.publish("first")
    await until(lambda: not owner.cause)
    redis.delete("{meterroute:0}:days")
    owner.publish("second")
    await until(lambda: not redis.hexists(STAMP, "routes"))
    assert "being rebuilt" in await answer(reader)


async def test_a_redis_that_is_away_at_the_start_is_filled_when_it_comes(servers, caches, owners, brisk):
    node = servers(Nodes).primary
    node.kill()
    owner = owners(node.url)
    owner.publish("route")
    await until(lambda: f"Redis at {node.address}" in owner.cause)
    node.start()
    assert await answers_until(caches(node.url), b"route") == set()


@pytest.mark.parametrize(("deployment", "said"), [("theirs", "another prefix"), ("ours", "restore --from-redis")])
async def test_an_owner_waits_for_keys_that_are_not_its_own_to_go(caches, owners, valkey, brisk, deployment, said):
    other = caches(valkey.connection_url, deployment)
    await other.write(0, whole("theirs", history="other"))
    owner = owners(valkey.connection_url)
    owner.publish("ours")
    await until(lambda: said in owner.cause)
    await asyncio.sleep(0.2)
    assert (said in await answer(owner.cache), owner.whole_writes) == (True, 1)
    await other.erase(0)
    assert await answers_until(owner.cache, b"ours") == set()
