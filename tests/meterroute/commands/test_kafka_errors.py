"""An error from Kafka names the call, the topic and the likely setting."""

import asyncio
import re
import socket
import uuid
from contextlib import closing, suppress

import pytest
import uvloop
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.protocol.admin import ApiVersionRequest
from confluent_kafka.admin import AdminClient

from consumers.log import Partition
from consumers.log.kafka_client import Connection
from consumers.settings import Settings
from tests.consumers.accidents import Administrator
from tests.secured.broker import WRONG
from tests.secured.clients import connects, failure, log_of, write

NO_TLS = {"kafka_ca_file": None}
NO_LOGIN = {"kafka_username": None, "kafka_password": None}
SOON = {"deadline_seconds": 3}


def new_topic(broker, prefix="t", **config):
    name = prefix + uuid.uuid4().hex[:8]
    Administrator(broker.address).create(name, **config)
    return name


async def join(log, group, topic):
    async with log.member(group, [topic]) as member:
        for _ in range(300):
            await member.poll(0.1)


@pytest.mark.parametrize(
    ("listener", "change", "said"),
    [
        (
            "EXPIRING",
            {"kafka_security": "PLAINTEXT"} | NO_TLS | NO_LOGIN,
            "to SASL_PLAINTEXT, .*GSSAPI or SCRAM-SHA-256",
        ),
        ("SECURE", {"kafka_security": "SSL"} | NO_LOGIN, "demands a SASL login; set .*SECURITY to SASL_SSL"),
        ("SECURE", {"kafka_security": "PLAINTEXT"} | NO_TLS | NO_LOGIN, "expects TLS.*SECURITY to SSL"),
        ("SECURE", {"kafka_security": "SASL_PLAINTEXT"} | NO_TLS, "expects TLS.*SECURITY to SASL_SSL"),
        ("PLAINTEXT", {"kafka_security": "SSL"} | NO_LOGIN, "a port without TLS.*SECURITY to PLAINTEXT"),
        ("EXPIRING", {}, "a port without TLS.*SECURITY to SASL_PLAINTEXT"),
        ("PLAINTEXT", {"kafka_security": "SASL_PLAINTEXT"} | NO_TLS, "takes no SASL login.*SECURITY to PLAINTEXT"),
        ("EXPIRING", {"kafka_security": "SASL_PLAINTEXT"} | NO_TLS, "does not offer PLAIN; .*MECHANISM to GSSAPI or"),
        ("SECURE", {"kafka_password": WRONG}, "refused the login .*METERROUTE_KAFKA_PASSWORD"),
        ("SECURE", {"kafka_password": WRONG, "kafka_sasl_mechanism": "SCRAM-SHA-512"}, "refused the login"),
        ("SECURE", NO_TLS, "certificate verify failed.*METERROUTE_KAFKA_CA_FILE"),
        ("MUTUAL", {"kafka_security": "SSL"} | NO_LOGIN, "wants a client certificate; check .*CERT_FILE"),
        ("MISADVERTISED", {"kafka_security": "PLAINTEXT"} | NO_TLS | NO_LOGIN, "cannot reach .*advertised.listeners"),
        ("CONTROLLER", {"kafka_security": "PLAINTEXT"} | NO_TLS | NO_LOGIN, "a broker, not a controller"),
    ],
)
async def test_a_wrong_way_of_connecting(secured, by_password, listener, change, said):
    addresses = secured.listeners | {
        "PLAINTEXT": secured.address,
        "CONTROLLER": f"127.0.0.1:{secured.node.controller_port}",
    }
    assert re.search(said, await failure(connects(log_of(by_password | SOON | change, kafka=addresses[listener]))))


@pytest.mark.slow
async def test_a_silent_address_is_named_and_does_not_hide_a_working_one(secured):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        alone, both = (
            log_of({"kafka": kafka}, deadline_seconds=6) for kafka in (address, f"{address},{secured.address}")
        )
        # A client tries its addresses in a random order.
        said, *connected = await asyncio.gather(failure(connects(alone)), *(connects(both) for _ in range(8)))
    assert f"cannot reach {address} (no answer in time)" in said
    assert all(connected)


async def test_a_broker_that_worked_and_now_hangs_up_is_not_taken_for_a_tls_port(secured):
    is_cut = False

    async def copy(reader, writer):
        with closing(writer), suppress(OSError):
            while (data := await reader.read(2**16)) and not is_cut:
                writer.write(data)

    async def relay(reader, writer):
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", secured.node.port)
        await asyncio.gather(copy(reader, to_broker), copy(from_broker, writer))

    async with await asyncio.start_server(relay, "127.0.0.1", 0) as proxy:
        log = log_of({"kafka": f"127.0.0.1:{proxy.sockets[0].getsockname()[1]}"})
        assert await connects(log)
        is_cut = True
        assert "(it hangs up at once); check that the broker is up" in await failure(connects(log))


@pytest.mark.parametrize("turns", range(3))
def test_a_write_just_after_a_reset_is_a_connection_error_under_uvloop(secured, turns):
    async def ask_after_reset():
        kafka = Connection(Settings(kafka=secured.address))
        async with kafka.opened(AIOKafkaAdminClient) as admin, kafka.guarded("asking"):
            connection = await admin._client._get_conn(1)
            connection._session.connection._writer.transport.abort()
            for _ in range(turns):
                await asyncio.sleep(0)
            await connection.send(ApiVersionRequest())

    assert "KafkaConnectionError" in uvloop.run(failure(ask_after_reset()))


async def test_one_broker_with_the_default_replication(untuned):
    log, topic = log_of({"kafka": untuned.address} | SOON), new_topic(untuned)
    writing, reading = await asyncio.gather(
        failure(write(log, topic, transactional_id="t.owners.0")), failure(log.committed("g", Partition(topic, 0)))
    )
    assert re.search(r"t\.owners\.0: no answer in time; .*transaction\.state\.log\.replication\.factor", writing)
    assert "offsets.topic.replication.factor" in reading


async def test_a_size_limit_that_is_too_small(untuned):
    log = log_of({"kafka": untuned.address} | SOON)
    for config, size, said in [
        ({"max_message_bytes": 1000}, 2000, "too large for {}; raise its max.message.bytes"),
        ({}, 60_000, "too large for {}; .* the brokers' message.max.bytes"),
        ({"max_message_bytes": 10**6}, 300_000, "large write to {}; check its socket.request.max.bytes"),
    ]:
        topic = new_topic(untuned, **config)
        assert re.search(f"writing to {topic}: .*{said.format(topic)}", await failure(write(log, topic, size)))


async def test_a_missing_topic_is_named_and_not_made_by_asking_for_it(untuned):
    said = await failure(write(log_of({"kafka": untuned.address} | SOON), "missing"))
    assert "missing does not exist" in said
    assert "missing" not in AdminClient({"bootstrap.servers": untuned.address}).list_topics().topics


async def test_a_missing_right(secured, by_password):
    log, ours, theirs = log_of(by_password), new_topic(secured), new_topic(secured, "other")
    assert re.search(f"writing to {theirs}: .*lacks a right on that topic", await failure(write(log, theirs)))
    assert re.search("other.0: .*Write on that transactional id", await failure(write(log, ours, 1, "other.0")))
    assert re.search("other.*Read on that group", await failure(join(log, "other", ours)))


async def test_a_timeout_outside_the_brokers_range(secured):
    settings, topic = {"kafka": secured.address}, new_topic(secured)
    said = await failure(join(log_of(settings, session_seconds=3600), "t.owners", topic))
    assert re.search("METERROUTE_SESSION_SECONDS .*group.max.session.timeout.ms", said)
    said = await failure(write(log_of(settings, deadline_seconds=400), topic, transactional_id="t.owners.0"))
    assert re.search("METERROUTE_DEADLINE_SECONDS.*transaction.max.timeout.ms", said)
