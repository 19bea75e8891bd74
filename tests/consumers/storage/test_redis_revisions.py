import json

import pytest

from benchmarks.service.redis_servers import Cluster
from consumers.day.state import Depot
from consumers.storage import formats
from consumers.storage.formats import Bookkeeping
from meterroute.runtime.local_kafka import free_port
from schemas.messages import route_key
from tests.consumers.storage.caches import as_user, manuals_user, whole

ODD = "a*[/%\\"
ALL = {"day ahead": 9, "route ahead": 8, ODD: 4, "forgotten": 6, "twice": 12}


async def put(cache, partition, days, routes, forgotten=()):
    update = whole("")
    update.days = {name: formats.dump(Depot(name, revision=revision)) for name, revision in days.items()}
    update.routes = {
        route_key(name, "A"): json.dumps({"data": {"depot": name, "revision": revision}})
        for name, revision in routes.items()
    }
    update.checkpoint = *update.checkpoint[:2], formats.dump(Bookkeeping(revisions=dict(forgotten)))
    await cache.write(partition, update)


async def fill(caches, url):
    old = caches(url, prefix="old")
    await put(old, 0, {"day ahead": 9, "twice": 12}, {"day ahead": 2}, {"forgotten": 6})
    await put(old, 1, {"route ahead": 7}, {"route ahead": 8})
    await put(old, 2, {}, {ODD: 4})
    await put(caches(url, prefix="older"), 7, {"twice": 3}, {})
    await put(caches(url), 0, {"own": 50, "twice": 50}, {"own": 50})


async def test_the_highest_revisions_of_other_prefixes(caches, valkey, redis):
    await fill(caches, valkey.connection_url)
    redis.set("{unrelated:0}:days", "text")
    redis.hset("{unrelated:1}:days", b"\xff", "text")
    redis.mset({f"filler {n}": "" for n in range(5000)})
    cache = caches(valkey.connection_url)
    assert await cache.revisions_elsewhere(None) == ALL
    assert await cache.revisions_elsewhere([ODD]) == {ODD: 4}
    assert await cache.revisions_elsewhere(["twice", "own", "route ahead"]) == {"twice": 12, "route ahead": 8}
    assert await cache.revisions_elsewhere([]) == {}


async def test_only_what_the_user_may_read_and_nothing_while_redis_is_away(caches, valkey, redis):
    await fill(caches, valkey.connection_url)
    redis.execute_command(*manuals_user(), "~{older:*")
    cache = caches(as_user(valkey.connection_url))
    assert await cache.revisions_elsewhere(None) == {"twice": 3}
    redis.execute_command("ACL", "SETUSER", "meterroute", "-scan")
    assert await cache.revisions_elsewhere(None) == {}
    assert await caches(f"redis://127.0.0.1:{free_port()}").revisions_elsewhere(None) == {}


@pytest.mark.slow
async def test_every_node_of_a_cluster_is_searched(servers, caches):
    url = servers(Cluster).url
    await fill(caches, url)
    assert await caches(url).revisions_elsewhere(None) == ALL
