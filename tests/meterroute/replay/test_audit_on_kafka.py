"""The audit as a user runs it, after what administrators do to a real broker."""

import asyncio
import json
import uuid

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, Producer, TopicPartition
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from benchmarks.service.servers import SHORT_SESSIONS
from consumers.log.kafka import KafkaLog
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from meterroute.runtime.local_kafka import SHORT_LIVED, LocalKafka
from tests.commands import printed, run
from tests.consumers.accidents import Administrator
from tests.consumers.running import until
from tests.kit import encode, event, opening, xy
from tests.meterroute.replay.auditing import RULE, Audited, added, batch, lost, order, rule


class OnKafka(Audited):
    def __init__(self, address, valkey):
        RouterFactory().compile_now()
        self.address, self.prefix = address, f"t{uuid.uuid4().hex[:8]}"
        super().__init__(KafkaLog(Settings(kafka=address)), valkey, prefix=self.prefix)
        self.administrator = Administrator(address)
        self.admin = AdminClient({"bootstrap.servers": address, "log_level": 0})

    async def replay(self, *arguments):
        return await asyncio.to_thread(run, "replay", "--kafka", self.address, "--prefix", self.prefix, *arguments)

    def set_intake(self, topic, offset):
        offsets = ConsumerGroupTopicPartitions(self.group("intake"), [TopicPartition(topic, 0, offset)])
        done(self.admin.alter_consumer_group_offsets([offsets]))


def done(futures):
    for future in futures.values():
        future.result()


@pytest.fixture
def site(kafka, valkey):
    return OnKafka(kafka.address, valkey)


async def test_loss_gives_exit_1_and_aborted_or_deleted_records_do_not(site):
    tasks = site.topics.tasks
    await site.serve(opening(), event("worker.joined", worker="A"))
    await site.serve(added("far", location=xy(400)), added("a"))
    producer = Producer({"bootstrap.servers": site.address, "transactional.id": site.prefix})
    producer.init_transactions()
    producer.begin_transaction()
    producer.produce(tasks, encode(added("aborted")))
    producer.flush()
    producer.abort_transaction()
    await site.serve(added("b"))
    assert await site.audit() == ["Inbound: 5 records: 4 applied, 0 duplicate, 1 dead-lettered."]

    site.administrator.delete_records(site.topics.dead_letters)
    sound = await site.replay("--verify")
    assert (sound.returncode, sound.stdout.splitlines()[-1].startswith("No violation in")) == (0, True)
    assert (
        f"1 could not be checked: not applied, and older than what the dead letters hold.\n  {tasks}[0]@0"
        in sound.stdout
    )

    await site.serve(added("far", location=xy(400)))
    await site.send(added("c", depot="other"))
    offset = (await site.records(tasks))[-1].offset
    site.set_intake(tasks, offset + 1)
    for options in (["--json"], ["--json", "--depot", "other"]):
        broken = await site.replay("--verify", *options)
        assert (broken.returncode, lost(broken.stderr.splitlines())) == (1, [f"{tasks}[0]@{offset}"])
    assert lost(await site.audit("d")) == []

    await site.send(added("unread"))
    site.administrator.delete_records(tasks)
    assert f"offsets {offset + 1} to {offset + 1} were deleted before intake read them" in (await site.audit())[-1]


async def test_what_a_deleted_events_topic_held_is_pending_until_intake_has_gone_back_for_it(site, monkeypatch):
    await site.serve(*map(added, "abc"))
    with monkeypatch.context() as patch:
        patch.setattr("consumers.owner.inbox.Inbox.take", lambda _: [])
        async with site.service():
            await site.send(*map(added, "de"))
            await until(lambda: site.has_read("intake", site.topics.tasks))
    site.administrator.recreate(site.topics.events)
    said = await site.audit()
    assert (lost(said), said[1].startswith("Backlog")) == ([], True)
    await site.serve(*map(added, "fghij"))
    assert await site.audit() == ["Inbound: 10 records: 10 applied, 0 duplicate, 0 dead-lettered."]


async def test_a_batch_a_bad_item_a_repeat_and_other_systems_records(site, tmp_path):
    topic, file = f"{site.prefix}-orders", tmp_path / "site.toml"
    file.write_text(rule(topic=topic))
    site.administrator.create(topic)
    await site.serve(opening(), event("worker.joined", worker="A"))
    orders = batch(order("a"), order("bad", "here"), order("b", 2))
    await site.put(topic, b'{"invoice": 1}', orders, orders, b"<meter/>", batch(order("far", 400)))
    await site.serve(topics=[topic], site=file)

    verified = await site.replay("--site", file, "--verify", "--events")
    *events, counts, verdict = verified.stdout.splitlines()
    assert (
        counts
        == "Inbound: 7 records, which count as 11 with their items: 4 applied, 2 duplicate, 3 dead-lettered, 2 skipped."
    )
    assert (verified.returncode, verdict.startswith("No violation in")) == (0, True)
    assert sorted(line.partition(", from ")[2] for line in events[1:]) == [
        f"{topic}[0]@1, {RULE}, item 1",
        f"{topic}[0]@1, {RULE}, item 3",
        f"{site.topics.control}[0]@0",
        f"{site.topics.workers}[0]@0",
    ]
    assert f"), from {topic}[0]@1, {RULE}, item 3\n" in (await site.replay("--task", "b")).stdout
    exported = printed(await site.replay("--export", "events"))
    assert [line["record"] for line in exported if line["data"].get("task") == "a"] == [f"{topic}[0]@1, {RULE}, item 1"]


@pytest.fixture
def guarded_kafka(java_and_jars, tmp_path):
    """Everybody may do anything to a topic or group that has no rule."""
    rights = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
    }
    broker = LocalKafka(tmp_path / "kafka", java_options=SHORT_LIVED, properties=SHORT_SESSIONS | rights)
    broker.start()
    yield broker
    broker.kill()


@pytest.mark.slow
async def test_without_the_right_to_read_it_says_what_it_left_out(guarded_kafka, valkey):
    site = OnKafka(guarded_kafka.address, valkey)
    await site.serve(opening(), event("worker.joined", worker="A"), added("a"))
    await site.phones(lambda phones: phones.counts == {"A": 1})

    async def allow_only(kind, name, right, said):
        literal, allow = ResourcePatternType.LITERAL, AclPermissionType.ALLOW
        binding = AclBinding(ResourceType[kind], name, literal, "User:ANONYMOUS", "*", AclOperation[right], allow)
        done(site.admin.create_acls([binding]))

        async def is_said():
            return [line for line in await site.audit() if line.startswith("Left out") and said in line]

        await until(is_said)

    await allow_only("TOPIC", site.topics.tasks, "WRITE", site.topics.tasks)
    await allow_only("TOPIC", site.topics.workers, "CREATE", site.topics.workers)
    await allow_only("GROUP", site.group("intake"), "CREATE", "intake's offsets")
    assert (await site.audit())[0] == "Inbound: 3 records: 3 applied, 0 duplicate, 0 dead-lettered."
    await allow_only("TOPIC", site.topics.events, "WRITE", "the audit of inbound records")

    forged = json.loads((await site.records(site.topics.routes))[-1].value)
    forged["data"] |= {"revision": 99, "stops": []}
    await site.put(site.topics.routes, encode(forged), key=b"d/A")
    broken = await site.replay("--verify", "--task", "a")
    assert (broken.returncode, "no event's record is named" in broken.stderr) == (1, True)
    assert all(
        said in broken.stdout for said in ("task.added a", "revision 99: task 'a' is lost", "Left out: the audit")
    )
