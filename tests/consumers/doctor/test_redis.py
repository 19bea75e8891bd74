import re

import pytest

from benchmarks.service.redis_servers import BehindOneAddress, Cluster, Nodes, UnderSentinels
from consumers.doctor import redis as doctor
from consumers.settings import Settings
from consumers.storage.redis_cache import RedisCache
from tests.consumers.storage.caches import as_user, manuals_user, whole


async def problems(url, deployment="ours", **settings):
    findings = await doctor.check(Settings(redis=url, **settings), deployment)
    assert findings
    return "\n".join(f"{found.level}: {found.text}" for found in findings if found.level != "ok")


async def write(url, deployment, history="h", partition=2):
    cache = RedisCache(Settings(redis=url))
    cache.deployment = deployment
    await cache.write(partition, whole("route", history))
    await cache.close()


async def test_a_sound_set_up_passes_and_is_not_changed(valkey, redis):
    redis.execute_command(*manuals_user())
    redis.config_set("maxmemory", 10**9)
    await write(valkey.connection_url, "ours")
    changes = redis.info()["rdb_changes_since_last_save"]
    assert await problems(as_user(valkey.connection_url)) == ""
    assert redis.info()["rdb_changes_since_last_save"] == changes


@pytest.mark.parametrize("kind", [UnderSentinels, pytest.param(Cluster, marks=pytest.mark.slow)])
async def test_sentinels_and_a_cluster_pass_and_their_primaries_are_checked(tmp_path, kind):
    with kind(tmp_path) as started:
        assert await problems(started.url) == ""
        started.nodes[0].client.config_set("maxmemory", 10**9, "maxmemory-policy", "volatile-lru")
        assert f"warning: {started.nodes[0].address} uses 0%" in await problems(started.url)


async def test_a_wrong_address_or_password(tmp_path):
    assert "error: redis: must be a URL" in await problems("localhost")
    with Nodes(tmp_path, ["requirepass secret"], password="secret") as started:
        for password in (None, "hunter2"):
            said = await problems(started.url, redis_password=password)
            assert re.fullmatch("error: .* check the user and the password", said)
            assert "hunter2" not in said
    assert f"error: Redis at {started.primary.address}: ConnectionError" in await problems(started.url)


@pytest.mark.parametrize("server", ["Redis", "Valkey"])
async def test_each_right_that_cannot_be_left_out_is_named(tmp_path, valkey, redis, server):
    with Nodes(tmp_path) as started:
        url, admin = (started.url, started.primary.client) if server == "Redis" else (valkey.connection_url, redis)
        optional = {"+info", "+select", "+cluster|slots", "+scan", "+hscan"}
        for right in set(manuals_user()[5:]) - optional:
            admin.acl_deluser("meterroute")
            admin.execute_command(*(word for word in manuals_user() if word != right))
            assert await problems(as_user(url)) == f"error: the user lacks rights; add {right} with ACL SETUSER"
        admin.execute_command(*manuals_user(), "-info", "-select")
        assert re.fullmatch(r"warning: .* give the user \+info", await problems(as_user(url)))
        assert "'select'" in await problems(as_user(url) + "/1")


async def test_a_replica_is_named_once_even_without_info(tmp_path):
    with BehindOneAddress(tmp_path) as pair:
        assert (await problems(pair.replica.url)).count("is a replica") == 1
        pair.replica.client.execute_command(*manuals_user(), "-info")
        assert (await problems(as_user(pair.replica.url))).count("is a replica") == 1


async def test_memory_and_eviction(valkey, redis):
    redis.setrange("filler", 30_000_000, "x")
    used = redis.info()["used_memory"]
    for limit, policy, said in [
        (0, "allkeys-lru", ""),
        (2 * used, "volatile-ttl", "warning: .* volatile-ttl may evict routes; set it to noeviction"),
        (used * 105 // 100, "noeviction", r"warning: .* uses 9\d% of its maxmemory; raise maxmemory"),
        (used // 2, "noeviction", "error: .* raise maxmemory"),
    ]:
        redis.config_set("maxmemory", limit, "maxmemory-policy", policy)
        assert re.fullmatch(said, await problems(valkey.connection_url))


async def test_keys_of_another_deployment_or_journal(valkey):
    url = valkey.connection_url
    await write(url, "theirs")
    assert re.fullmatch("error: .* another prefix .* belong to theirs.", await problems(url))
    assert (await problems(url, "")).startswith("warning: its keys belong to theirs")
    assert await problems(url, prefix="other") == await problems(url, "theirs") == ""
    await write(url, "theirs", history="new")
    assert re.fullmatch("error: .*restore --from-redis.*", await problems(url, "theirs"))


async def test_too_old_a_server(valkey, monkeypatch):
    monkeypatch.setattr(doctor, "OLDEST_VERSION", (99, 0))
    said = await problems(valkey.connection_url)
    assert re.fullmatch(r"error: .* runs version \S+; upgrade it to 99.0 or later", said)
