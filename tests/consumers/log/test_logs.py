"""The embedded log and Kafka, held to the same behaviour."""

import asyncio
import uuid

import pytest

from consumers.errors import Unavailable
from consumers.log import Committed, Partition, Record, TopicSpec
from consumers.log.embedded import EmbeddedLog
from consumers.log.kafka import KafkaLog
from consumers.log.reading import beginnings, read_to_end
from consumers.settings import Settings


@pytest.fixture(params=["embedded", "kafka"])
def log(request):
    return (
        KafkaLog(Settings(kafka=request.getfixturevalue("kafka").address))
        if request.param == "kafka"
        else EmbeddedLog()
    )


@pytest.fixture
async def topic(log):
    name = f"t{uuid.uuid4().hex[:8]}"
    await log.create([TopicSpec(name, 2, {"max.message.bytes": "100000"})])
    return name


async def values(log, topic):
    return [record.value async for batch in read_to_end(log, await beginnings(log, topic)) for record in batch]


async def until(condition, *members):
    async with asyncio.timeout(60):
        records = []
        while not condition(records):
            for batch in await asyncio.gather(*(member.poll(0.05) for member in members)):
                records += batch
        return records


async def test_creating_a_topic_again_leaves_it_alone(log, topic):
    await log.create([TopicSpec(topic, 5, {})])
    ((name, info),) = (await log.describe([topic, "missing"])).items()
    assert (name, info.partitions, info.max_bytes) == (topic, 2, 100000)


async def test_records_come_back_whole_and_in_order(log, topic):
    records = [Record(topic, b"%d" % k, b"key", [("h", b"\xff"), ("empty", None)], 1) for k in range(3)]
    async with log.writer() as writer:
        assert await writer.send(records) == [0, 1, 2]
    async with log.reader({Partition(topic, 1): 1}) as reader:
        read = await until(lambda records: len(records) == 2, reader)
    assert [(r.value, r.key, list(r.headers), r.offset) for r in read] == [(*r[1:4], k) for k, r in enumerate(records)][
        1:
    ]


async def test_a_record_too_large_fails_the_send(log, topic):
    async with log.writer() as writer:
        with pytest.raises(Unavailable):
            await writer.send([Record(topic, b"x" * 200_000)])


async def test_records_and_offsets_take_effect_together(log, topic):
    at = Partition(topic, 0)
    async with log.writer(topic) as writer:
        await writer.send([Record(topic, b"a", partition=0)])
        assert (await values(log, topic), await log.committed(topic, at)) == ([], None)
        await writer.commit(topic, {at: 7})
    async with log.writer(topic):
        assert (await values(log, topic), await log.committed(topic, at)) == ([b"a"], 7)


async def test_a_new_writer_fences_the_old_and_aborts_its_transaction(log, topic):
    async with log.writer(topic) as old:
        await old.send([Record(topic, b"old", partition=0)])
        async with log.writer(topic) as new:
            await new.send([Record(topic, b"new", partition=0)])
            await new.commit(topic, {})
            with pytest.raises(Unavailable):
                await old.commit(topic, {Partition(topic, 0): 1})
    assert (await values(log, topic), await log.committed(topic, Partition(topic, 0))) == ([b"new"], None)


async def test_a_group_shares_the_partitions_and_takes_over_from_one_who_leaves(log, topic):
    async with log.member(topic, [topic]) as first:
        async with log.member(topic, [topic]) as second:
            await until(lambda _: len(first.assigned or ()) == len(second.assigned or ()) == 1, first, second)
            (theirs,) = second.assigned
            assert (await first.holds(theirs), await second.holds(theirs), len(await log.members(topic))) == (
                False,
                True,
                2,
            )
        await until(lambda _: len(first.assigned) == 2, first)
        assert await first.holds(theirs)


async def test_a_member_reads_from_where_it_is_placed_and_its_commits_carry_the_metadata(log, topic):
    at = Partition(topic, 0)
    async with log.writer() as writer:
        await writer.send([Record(topic, b"%d" % k, partition=0) for k in range(3)])

    async def starts(share):
        return {partition: Committed(int(partition == at), "note") for partition in share}

    async with log.member(topic, [topic], starts) as member, log.admin() as admin:
        assert [record.value for record in await until(lambda records: len(records) == 2, member)] == [b"1", b"2"]
        assert await admin.offsets(topic, [at]) == {at: (1, "note")}
        await member.commit({at: 3})
        assert await admin.offsets(topic, [at]) == {at: (3, "note")}


async def test_a_partition_ends_for_readers_where_an_open_transaction_begins(log, topic):
    at = Partition(topic, 0)
    async with log.writer() as plain, log.writer(topic) as transactional, log.admin() as admin:
        await plain.send([Record(topic, b"a", partition=0)])
        await transactional.send([Record(topic, b"b", partition=0)] * 2)
        assert await admin.extents([at]) == {at: (0, 1, 3)}


async def test_a_topic_is_grown_and_given_one_setting_and_stays_the_same_topic(log, topic):
    async with log.admin() as admin:
        before = (await admin.describe([topic]))[topic]
        await admin.configure(topic, {"retention.ms": "123456"})
        for count in (3, 3, 1):
            await admin.grow(topic, count)
        after = (await admin.describe([topic]))[topic]
    assert (after.partitions, after.config["retention.ms"], after.max_bytes) == (3, "123456", 100000)
    assert after.id == before.id != ""
