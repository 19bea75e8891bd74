"""`doctor` names what is wrong with a set-up, passes a sound one, and changes nothing."""

import json
import re
import socket
import uuid

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic
from redis import Redis

from benchmarks.service.processes import eventually
from benchmarks.service.servers import running_servers
from consumers.doctor import topics as topics_check
from consumers.doctor.checkup import examine
from consumers.log.topics import wanted
from consumers.settings import Settings
from meterroute.runtime.local_kafka import SHORT_LIVED, LocalKafka
from tests.commands import run
from tests.consumers.accidents import Administrator
from tests.kit import event, opening, task, xy
from tests.maps import Town
from tests.secured.broker import SECRET, WRONG
from tests.secured.clients import failure, log_of, write

SITE = """
[depots.near]
location = { lat = 30.54, lon = 114.36 }
timezone = "Asia/Shanghai"
opens = "07:30"

[depots.far]
location = { lat = 39.9, lon = 116.4 }
timezone = "Asia/Shanghai"
opens = "07:30"

[[sources]]
topic = "%s"
type = "task.cancelled"
data = "{depot: org, task: no}"
"""
DISPATCHER = f"""
[users.li]
token_sha256 = "{"ab" * 32}"
role = "dispatcher"
depots = ["near"]
"""


async def found(settings, level="error", **changes):
    """The findings of that level, a line each."""
    findings = await examine(settings | changes)
    assert not [finding for finding in findings if "check itself failed" in finding.text]
    return "\n".join(f"{finding.subject}: {finding.text}" for finding in findings if finding.level == level)


def create(address, prefix, **changes):
    """The service's topics, each with the changes that are given under its role."""
    admin, topics = AdminClient({"bootstrap.servers": address}), []
    for name, count, config in wanted(Settings(prefix=prefix), 2):
        config = {**config, **changes.get(name.removeprefix(f"{prefix}."), {})}
        count, replicas = config.pop("partitions", count), config.pop("replicas", 1)
        topics.append(NewTopic(name, count, replicas, config={key: value for key, value in config.items() if value}))
    for future in admin.create_topics(topics).values():
        future.result()
    eventually(lambda: {topic.topic for topic in topics} <= admin.list_topics().topics.keys())


def topics_at(address):
    return set(AdminClient({"bootstrap.servers": address}).list_topics().topics)


@pytest.fixture
def usual(bus, valkey):
    return {"kafka": bus.address, "redis": valkey.connection_url, "prefix": bus.prefix}


@pytest.fixture
def restricted(by_password, valkey):
    return by_password | {"redis": valkey.connection_url, "prefix": f"t{uuid.uuid4().hex[:8]}"}


@pytest.fixture
def refusing():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"


def test_a_sound_set_up_passes_before_the_first_start_and_beside_the_service(usual, bus, serve):
    before = run("doctor", **usual)
    assert (before.returncode, before.stderr) == (0, "")
    assert "ok       rights: the service may create the topics that are missing" in before.stdout
    assert not [name for name in topics_at(bus.address) if name.startswith(bus.prefix)]

    served = serve().ready()
    bus.send(opening(), event("worker.joined", worker="w", location=xy(0)), event("task.added", task="a", **task(1)))
    bus.until(lambda: bus.phones().lists == {"w": ["a"]})
    logged, redis = served.log, Redis.from_url(usual["redis"])
    eventually(redis.keys)
    flags = [word for name, value in usual.items() for word in (f"--{name}", value)]
    done = run("doctor", "--json", *flags)
    report = json.loads(done.stdout)
    assert (done.returncode, report["errors"]) == (0, 0)
    (warning,) = [finding["text"] for finding in report["findings"] if finding["level"] != "ok"]
    assert "auto.create.topics.enable" in warning
    assert {"Kafka", "rights", "brokers", "replicas", "transactions", "topics", "Redis"} <= {
        finding["subject"] for finding in report["findings"]
    }

    bus.send(event("task.added", task="b", **task(2)))
    bus.until(lambda: bus.phones().lists == {"w": ["a", "b"]})
    assert not re.search("recovered|waiting", served.log.removeprefix(logged))


async def test_it_neither_fences_an_owner_nor_ends_its_open_transaction(usual, bus):
    create(bus.address, bus.prefix)
    owner = Producer({"bootstrap.servers": bus.address, "transactional.id": f"{bus.prefix}.owners.0"})
    owner.init_transactions()
    owner.begin_transaction()
    owner.produce(f"{bus.prefix}.tasks", b"x", partition=1)
    owner.flush()
    assert f"{bus.prefix}.tasks: an open transaction has held up partition 1" in await found(usual, "warning")
    owner.commit_transaction()
    assert "open transaction" not in await found(usual, "warning")


async def test_one_broker_with_the_defaults_and_small_limits(untuned, usual):
    before = topics_at(untuned.address)
    errors, warnings = [await found(usual, level, kafka=untuned.address) for level in ("error", "warning")]
    for name in ("offsets.topic.replication.factor is 3", "transaction.state.log.replication.factor is 3", "socket."):
        assert name in errors
    for name in ("message.max.bytes is 50000", "offsets.retention.minutes is 60", "auto.create.topics.enable"):
        assert name in warnings
    assert topics_at(untuned.address) == before


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"session_seconds": 3600}, "group.max.session.timeout.ms .*METERROUTE_SESSION_SECONDS is 3600"),
        ({"deadline_seconds": 400}, "transaction.max.timeout.ms .*METERROUTE_DEADLINE_SECONDS to 300"),
        ({"replication": 3}, "journal: is missing, and cannot have 3 replicas .*METERROUTE_REPLICATION"),
    ],
)
async def test_a_setting_that_the_brokers_refuse(usual, change, said):
    assert re.search(said, await found(usual | change))


@pytest.mark.parametrize(
    ("role", "config", "level", "said"),
    [
        ("events", {"cleanup.policy": "compact"}, "error", "cleanup.policy=compact"),
        ("journal", {"cleanup.policy": "delete"}, "error", "cleanup.policy=delete"),
        ("journal", {"max.message.bytes": "10000"}, "error", "max.message.bytes=10000"),
        ("routes", {"cleanup.policy": None, "retention.ms": None}, "warning", "cleanup.policy=delete"),
        ("plans", {"retention.ms": str(90 * 86_400_000)}, "warning", "AUDIT_DAYS"),
        ("journal", {"min.insync.replicas": "2"}, "warning", "min.insync.replicas=2 and a replication factor of 1"),
    ],
)
async def test_a_topic_that_was_made_wrongly(usual, bus, role, config, level, said):
    create(bus.address, bus.prefix, **{role: config})
    assert re.search(f"{bus.prefix}.{role}: .*{said}", await found(usual, level))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"kafka_password": WRONG}, "refused the login"),
        ({"kafka_security": "SSL", "kafka_username": None, "kafka_password": None}, "demands a SASL login"),
        ({"kafka_security": "PLAINTEXT"}, "settings: METERROUTE_KAFKA_CA_FILE would be ignored"),
        ({"kafka_ca_file": "missing.pem"}, "cannot load missing.pem"),
    ],
)
async def test_a_wrong_login_is_the_one_error_and_redis_is_still_checked(restricted, change, said):
    (error,) = (await found(restricted | change)).splitlines()
    assert (said in error, SECRET in error, WRONG in error) == (True, False, False)
    assert "Redis: " in await found(restricted | change, "ok")


async def test_tls_to_a_plain_port_and_a_listener_that_cannot_be_reached(secured, usual):
    assert "a port without TLS" in await found(usual, kafka_security="SSL")
    said = await found(usual, kafka=secured.listeners["MISADVERTISED"])
    assert re.fullmatch(
        f"Kafka: asking broker 1: cannot reach {secured.advertised_in_vain}.*advertised.listeners", said
    )


async def test_the_documented_rights_pass_once_the_topics_exist(secured, restricted):
    assert "journal: is missing, and the user may not create it" in await found(restricted)
    create(secured.address, restricted["prefix"])
    assert await found(restricted) == ""
    warnings = await found(restricted, "warning")
    assert "journal: has settings that cannot be read" in warnings
    assert "allow DescribeConfigs on the cluster" in warnings


@pytest.mark.parametrize("topics_exist", [True, False])
async def test_each_missing_right_is_named(secured, restricted, topics_exist):
    prefix = restricted["prefix"]
    secured.allow(prefix, ("TOPIC", "CREATE"))
    denied = {
        "tasks": ("TOPIC", "READ"),
        "journal": ("TOPIC", "WRITE"),
        "plans": ("TOPIC", "ALL"),
        "snapshots": ("GROUP", "READ"),
        "owners.1": ("TRANSACTIONAL_ID", "WRITE"),
    }
    for name, right in denied.items():
        secured.deny(f"{prefix}.{name}", right)
    if topics_exist:
        create(secured.address, prefix)
    lacks = re.findall(rf"{prefix}\.(\S+): the user lacks a right .*allow (\w+)", await found(restricted))
    assert dict(lacks) == {
        "tasks": "Read",
        "journal": "Write",
        "plans": "Write",
        "snapshots": "Read",
        "owners.1": "Write",
    }


async def test_the_site_file_is_checked_with_its_topics_and_against_the_map(secured, restricted, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    town, site, prefix = Town(), tmp_path / "site.toml", restricted["prefix"]
    town.grid(2, 2)
    create(secured.address, prefix)
    for role in ("control", "tasks"):
        secured.deny(f"{prefix}.{role}", ("TOPIC", "WRITE"))
    site.write_text(SITE % "t.orders")
    settings = restricted | {"site": site, "map": town.write(tmp_path / "town.osm.pbf")}
    errors = await found(settings)
    assert "t.orders: does not exist, and the site file reads it" in errors
    assert f"{prefix}.control: the user lacks a right on this topic; allow Write" in errors
    assert re.findall(r"does not cover the depot (\w+)", await found(settings, "warning")) == ["far"]
    assert f"{prefix}.tasks" not in errors
    site.write_text(SITE % "others.orders" + DISPATCHER)
    errors = await found(settings)
    assert "others.orders: the user lacks a right on this topic; allow Read" in errors
    assert f"{prefix}.tasks: the user lacks a right on this topic; allow Write" in errors
    assert not (tmp_path / "cache/meterroute").exists()


async def test_redis_that_evicts_or_lacks_rights(usual):
    redis = Redis.from_url(usual["redis"])
    redis.config_set("maxmemory", "100mb", "maxmemory-policy", "allkeys-lru")
    assert "maxmemory-policy allkeys-lru" in await found(usual, "warning")
    redis.execute_command("ACL", "SETUSER", "default", "-hget")
    assert "+hget" in await found(usual)


async def test_what_befell_a_deployment_while_it_was_stopped(usual, secured, bus, serve):
    served, administrator = serve(partitions=1).ready(), Administrator(bus.address)
    bus.send(opening(), event("worker.joined", worker="w", location=xy(0)), event("task.added", task="a", **task(1)))
    bus.until(lambda: bus.phones().lists == {"w": ["a"]})
    assert served.stop() == 0
    tasks, events, journal = (f"{bus.prefix}.{role}" for role in ("tasks", "events", "journal"))
    assert await found(usual) == ""
    assert re.search("Redis: .*another deployment", await found(usual, kafka=secured.address))

    bus.send(event("task.added", task="b", **task(2)))
    administrator.delete_records(tasks)
    administrator.grow(events, 3)
    assert re.search(f"{tasks}: .*never read", await found(usual))
    assert f"{events}: has 3 partitions" in await found(usual, "warning")

    administrator.delete(journal)
    assert f"{journal}: " in await found(usual)


def test_with_everything_wrong_everything_is_named(refusing, tmp_path):
    (tmp_path / "site.toml").write_text("[depots.a]\nopens = 7\n")
    (tmp_path / "map.osm.pbf").write_text("not a map")
    files = ["--site", tmp_path / "site.toml", "--map", tmp_path / "map.osm.pbf"]
    done = run("doctor", *files, kafka=refusing, redis=f"redis://{refusing}", kafka_pasword=SECRET, service_host="x")
    assert done.returncode == 1
    assert re.findall(r"^error +([\w ]+):", done.stdout, re.M) == ["Kafka", "Redis", "site file", "map"]
    assert "did you mean METERROUTE_KAFKA_PASSWORD?" in done.stdout
    assert done.stdout.endswith("4 errors, 1 warning\n")
    assert SECRET not in done.stdout + done.stderr


async def test_settings_that_are_missing_or_invalid_are_findings():
    assert re.findall(r"give (--\w+)", await found({})) == ["--kafka", "--redis"]
    errors = await found({"kafka": "nowhere", "prefix": "a b", "partitions": 0})
    assert re.findall(r"settings: METERROUTE_(\w+)", errors) == ["KAFKA", "PREFIX", "PARTITIONS"]


async def test_a_check_that_breaks_hides_no_other(usual, monkeypatch):
    async def broken(_):
        raise KeyError(SECRET)

    monkeypatch.setattr(topics_check, "check", broken)
    findings = await examine(usual)
    (error,) = [finding for finding in findings if finding.level == "error"]
    assert (error.subject, "KeyError" in error.text, SECRET in error.text) == ("topics", True, False)
    assert {"Kafka", "Redis"} <= {finding.subject for finding in findings}


@pytest.mark.slow
async def test_a_new_cluster_is_left_without_even_its_internal_topics(java_and_jars, usual, tmp_path):
    broker = LocalKafka(tmp_path, java_options=SHORT_LIVED)
    broker.start()
    try:
        assert await found(usual, kafka=broker.address) == ""
        assert topics_at(broker.address) == set()
        create(broker.address, usual["prefix"])
        assert await found(usual, kafka=broker.address) == ""
        assert not [name for name in topics_at(broker.address) if name.startswith("__")]
    finally:
        broker.kill()


@pytest.mark.slow
async def test_three_brokers_of_which_one_stops(java_and_jars, tmp_path):
    with running_servers(tmp_path, 3) as servers:
        settings = {"kafka": servers.address, "redis": servers.valkey.connection_url, "prefix": "t"}
        create(servers.address, "t", journal={"replicas": 3, "min.insync.replicas": "3"})
        assert await found(settings) == ""
        assert len(re.findall(r"broker \d answers", await found(settings, "ok"))) == 3
        assert "t.events: has one replica" in await found(settings, "warning")
        servers.brokers[2].stop()
        assert "t.journal: has fewer in-sync replicas than its min.insync.replicas=3" in await found(settings)
        said = await failure(write(log_of(settings, deadline_seconds=5), "t.journal"))
        assert re.search("writing to t.journal: .*too few in-sync replicas.*min.insync.replicas", said)
