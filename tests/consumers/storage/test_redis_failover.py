"""After any kind of failover, a process that owns nothing serves the current route again, on real servers."""

import asyncio

import pytest

from benchmarks.service.redis_servers import MASTER_NAME, BehindOneAddress, Cluster, UnderSentinels, settled
from consumers.errors import Unavailable
from consumers.storage import redis_client
from consumers.storage.redis_cache import Outcome
from tests.consumers.running import until
from tests.consumers.storage.caches import STAMP, answer, answers_until, whole


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(redis_client, "_DEADLINE_SECONDS", 1)
    monkeypatch.setattr(redis_client, "_CONNECTION_SECONDS", 0.5)


async def in_step(owners, caches, url, **settings):
    owner, reader = owners(url, **settings), caches(url, **settings)
    owner.publish("first")
    assert await answers_until(reader, b"first") == set()
    return owner, reader


async def test_a_demoted_primary_serves_nothing(servers, owners, caches):
    pair = servers(BehindOneAddress)
    owner, reader = await in_step(owners, caches, pair.url)
    pair.promote()
    # Its new primary does not answer, so it keeps the old route.
    pair.replica.client.replicaof("127.0.0.1", 1)
    owner.publish("second")
    assert await answers_until(reader, b"second") == set()

    replica = caches(pair.replica.url)
    assert "is a replica" in await answer(replica)
    with pytest.raises(Unavailable, match="is a replica"):
        await replica.ping()


async def test_a_lagging_replica_serves_nothing_until_the_owner_has_written_to_it(servers, caches):
    pair = servers(BehindOneAddress)
    owner = caches(pair.url)
    await owner.write(0, whole("old"))
    settled(lambda: pair.replica.client.exists(STAMP))
    pair.replica.client.replicaof("NO", "ONE")
    await owner.write(0, whole("new", offset=6))
    pair.promote()
    pair.replica.kill()
    reader = caches(pair.url)
    assert "being rebuilt" in await answer(reader)
    assert await owner.write(0, whole("new", offset=6)) == Outcome.WRITTEN
    assert await answer(reader) == b"new"


@pytest.mark.parametrize("old_primary", ["goes silent", "goes on as a primary"])
async def test_a_connection_that_reports_no_error_is_given_up(servers, owners, caches, impatient, old_primary):
    pair = servers(BehindOneAddress)
    owner, reader = await in_step(owners, caches, pair.url)
    pair.promote()
    if old_primary == "goes silent":
        pair.replica.freeze()
    else:
        await until(lambda: pair.primary.client.hget(STAMP, "server") == pair.primary.client.info()["run_id"])
    owner.publish("second")
    assert await answers_until(reader, b"second") <= {b"first"}
    assert pair.primary.client.hget("{meterroute:0}:routes", "d/A") == "second"
    await until(lambda: not owner.cause)


async def test_one_sentinels_address_is_enough_through_a_failover_and_that_sentinels_death(servers, owners, caches):
    watched = servers(UnderSentinels, "requirepass secret", "masterauth secret", password="secret")
    watched.wait_until_watched()
    owner, reader = await in_step(owners, caches, watched.sentinels[0].url + "/3", redis_password="secret")
    watched.sentinels[0].kill()
    await asyncio.to_thread(watched.fail_over)
    owner.publish("second")
    assert await answers_until(reader, b"second") <= {b"first"}
    assert list(watched.primary.client.info("keyspace")) == ["db3"]


async def test_sentinels_with_a_password_and_several_primaries_and_then_none_left(servers, caches, impatient):
    watched = servers(UnderSentinels, sentinel_password="theirs")
    watched.sentinels[0].freeze()
    for sentinel in watched.sentinels[1:]:
        sentinel.client.sentinel_monitor("other", "127.0.0.1", 1, 2)
    url, own = "redis://" + ",".join(s.address for s in watched.sentinels[1:]), {"redis_sentinel_password": "theirs"}
    assert "check the user and the password" in await answer(caches(url))
    for name in (None, "mistyped"):
        said = await answer(caches(url, **own, redis_sentinel_master=name))
        assert said.endswith(
            "redis_sentinel_master must name one that the Sentinels watch, and they watch other, routes"
        )
    assert "is not a Sentinel" in await answer(caches(watched.primary.url, redis_sentinel_master=MASTER_NAME))
    assert "must be Sentinels or Cluster nodes" in await answer(
        caches(f"{watched.primary.url},{watched.replica.address}")
    )

    cache = caches(watched.url, **own, redis_sentinel_master=MASTER_NAME)
    await cache.write(0, whole("route"))
    for sentinel in watched.sentinels:
        sentinel.kill()
    await asyncio.sleep(0.6)
    assert await answer(cache) == b"route"


async def test_a_cluster_through_a_failover_of_the_node_that_was_named_and_a_move_of_a_slot(servers, owners, caches):
    cluster = servers(Cluster)
    url = cluster.holders(STAMP)[0].url
    owner, reader = await in_step(owners, caches, url)
    for partition in range(1, 12):
        await owner.cache.write(partition, whole(str(partition)))
    assert all(node.client.dbsize() for node in cluster.nodes[:3])
    assert await reader.depots(12) == ["d"] * 12

    await asyncio.to_thread(cluster.fail_over)
    owner.publish("second")
    assert await answers_until(reader, b"second") <= {b"first"}

    await asyncio.to_thread(cluster.wait_until_whole)
    source = cluster.holders(STAMP)[0]
    target = next(node for node in cluster.nodes if node is not source and node.client.role()[0] == "master")
    move_slot(source, target)
    owner.publish("third")
    assert await answers_until(reader, b"third") <= {b"second"}
    assert target.client.hget("{meterroute:0}:routes", "d/A") == "third"


def move_slot(source, target):
    def cluster(node, *command):
        return node.client.execute_command("CLUSTER", *command)

    slot = cluster(source, "KEYSLOT", STAMP)
    cluster(target, "SETSLOT", slot, "IMPORTING", cluster(source, "MYID"))
    cluster(source, "SETSLOT", slot, "MIGRATING", cluster(target, "MYID"))
    source.client.migrate("127.0.0.1", target.port, cluster(source, "GETKEYSINSLOT", slot, 10), 0, 30_000)
    for node in (target, source):
        cluster(node, "SETSLOT", slot, "NODE", cluster(target, "MYID"))
