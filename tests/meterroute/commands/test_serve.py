"""The whole service on a real broker and a real Valkey, seen through librdkafka."""

import asyncio
import itertools
import json
import random
from urllib.parse import quote

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.producer import message_accumulator
from aiokafka.record import default_records

from benchmarks.service.processes import eventually
from meterroute.runtime.local_kafka import free_port
from tests.commands import lines_of, printed, run
from tests.kit import encode, event, opening, period, ring, today, xy

CODECS = ["gzip", "snappy", "lz4", "zstd"]


def test_a_day_in_both_modes_compressed_with_random_keys_across_a_restart(serve, bus):
    rng, forms = random.Random(0), itertools.cycle(itertools.product(CODECS, [False, True]))

    def send(*messages):
        for message, (codec, binary) in zip(messages, forms, strict=False):
            headers = {f"ce_{name}": value for name, value in message.items() if name != "data"} if binary else None
            key = rng.choice([None, rng.randbytes(8)])
            bus.put(bus.topic_of(message), encode(message["data"] if binary else message), key, headers, codec)
        bus.flush()

    served, phones = serve().ready(), bus.phones()
    east, west = [f"e{k}" for k in range(1, 5)], [f"w{k}" for k in range(1, 5)]
    morning = [
        opening(stability=0),
        event("worker.joined", worker="E", end=xy(50)),
        event("worker.joined", worker="W", end=xy(-50)),
        *(event("task.added", task=task, location=xy(10 * k)) for k, task in enumerate(east, 1)),
        *(event("task.added", task=task, location=xy(-10 * k)) for k, task in enumerate(west, 1)),
    ]
    send(*morning)
    bus.until(lambda: phones.lists == {"E": east, "W": west})
    send(event("task.completed", 25, task="e1", worker="E"), event("task.started", 25, task="w2", worker="W"))
    bus.until(lambda: phones.lists == {"E": east[1:], "W": ["w2", "w1", "w3", "w4"]})
    assert served.stop() == 0

    send(*morning, event("worker.left", 30, worker="E"), event("task.cancelled", 30, task="w1"))
    served = serve().ready()
    bus.until(lambda: phones.counts == {"W": 6})
    bus.until(lambda: phones.plan["cost"] == 150)
    assert (phones.placed, phones.routes["W"]["stops"][0]["started"]) == ([*east[1:], *west[1:]], True)
    assert phones.lists["W"][-2:] == ["w3", "w4"]
    assert {record.key() for record in bus.records} == {b"d", b"d/E", b"d/W"}
    revisions = sorted(json.loads(record.value())["data"]["revision"] for record in bus.records)
    assert (len(set(revisions)), bus.dead) == (len(revisions), [])
    assert served.stop() == 0
    assert all(json.loads(line)["level"] == "info" for line in served.log.splitlines())


def test_a_fast_phone_costs_no_colleague_their_appointment_also_after_a_restart(serve, bus):
    served, phones, (now, day) = serve().ready(), bus.phones(), today()
    booked = {
        w: {"location": xy(x), "worker": w, "window": period(now + 20, now + 45)} for w, x in (("A", 4), ("B", -4))
    }
    bus.send(
        opening(now - 5, **day),
        *(event("worker.joined", now - 5, worker=worker) for worker in "ABC"),
        *(event("task.added", now - 5, task=worker.lower(), **fields) for worker, fields in booked.items()),
        event("task.added", now - 5, task="c", location=xy(0, 4), worker="C"),
    )
    bus.until(lambda: phones.placed == ["a", "b", "c"])
    bus.send(event("worker.moved", now + 55, worker="C", location=xy(0, 1)))
    bus.send(event("task.started", now + 55, task="c", worker="C"))
    bus.until(lambda: phones.stop("c")["started"])
    eventually(lambda: served.metric('meterroute_irregular_events_total{kind="clock_ahead"}') == 2)
    assert served.stop() == 0

    serve().ready()
    bus.send(event("task.released", today()[0], task="c"))
    bus.until(lambda: not phones.stop("c")["started"])
    assert (phones.lists, bus.dead) == ({"A": ["a"], "B": ["b"], "C": ["c"]}, [])
    assert [phones.eta("a"), phones.eta("b")] == pytest.approx([now + 20] * 2, abs=0.02)


def test_what_cannot_be_understood_goes_to_dead_letters_and_holds_nothing_up(serve, bus):
    serve().ready()
    bus.send(opening(), event("worker.joined", worker="A"))
    bus.until(lambda: bus.phones().plan)
    bad = {
        b"\xff not json": "event: not valid UTF-8 JSON",
        b"x" * 5_000_000: "the size limit is 262144",
        encode(event("task.added", task="x")): "data.location: is required",
        encode(event("task.added", task="x", location=xy(999))): "data.location: is 999 km from the depot",
        encode(event("task.cancelled", task="x") | {"time": "2199-01-01T00:00:00Z"}): "minutes in the future",
    }
    topic = f"{bus.prefix}.tasks"
    for value in [*bad, encode(event("task.added", task="good", location=xy(1)))]:
        bus.put(topic, value, b"key", {"theirs": b"kept"})
    bus.flush()
    bus.until(lambda: bus.phones().lists == {"A": ["good"]} and len(bus.dead) == len(bad))
    for record in bus.dead:
        headers = {name: value.decode() for name, value in record.headers()}
        assert bad[record.value()] in headers.pop("meterroute.error.reason")
        assert int(headers.pop("meterroute.error.offset")) == list(bad).index(record.value())
        assert headers.pop("meterroute.error.partition").isdigit()
        assert (record.key(), headers) == (b"key", {"theirs": "kept", "meterroute.error.topic": topic})


class LegacyText(str):
    def encode(self, *_):
        return super().encode("gbk")


def test_a_header_name_that_is_not_utf8_holds_up_neither_its_event_nor_its_batch(serve, bus, monkeypatch):
    # Clients in C send whatever bytes they are given. In Python, only this builder can be made to.
    monkeypatch.setattr(message_accumulator, "DefaultRecordBatchBuilder", default_records._DefaultRecordBatchBuilderPy)
    legacy = [(LegacyText("来源"), b"oms")]

    async def send(codec):
        values = [encode(event("task.added", task=f"{codec}{k}", location=xy(1))) for k in range(3)]
        async with AIOKafkaProducer(bootstrap_servers=bus.address, compression_type=codec) as producer:
            batch = producer.create_batch()
            for value, headers in zip([*values, b"not json"], [[], legacy, [], legacy], strict=True):
                batch.append(key=None, value=value, timestamp=None, headers=headers)
            await (await producer.send_batch(batch, f"{bus.prefix}.tasks", partition=0))

    serve().ready()
    bus.send(opening(), event("worker.joined", worker="A"))
    for codec in [None, *CODECS]:
        asyncio.run(send(codec))
    bus.until(lambda: bus.phones().counts == {"A": 15} and len(bus.dead) == 5)
    mended = "来源".encode("gbk").decode(errors="replace")
    assert {(letter.value(), letter.headers()[0]) for letter in bus.dead} == {(b"not json", (mended, b"oms"))}


def test_send_then_read_a_route_and_the_metrics_over_http(serve, bus):
    depot, worker, trace = "武昌/{1}", "a/b\nc%", f"00-{'1' * 32}-{'2' * 16}-01"
    tasks = [event("task.added", depot=depot, task=task, location=xy(*at)) for task, at in ring(3).items()]
    events = [opening(depot=depot), event("worker.joined", depot=depot, worker=worker), *tasks]
    lines = lines_of(e | {"traceparent": trace} for e in events) + b"{}\n"
    sent = run("send", "-", "--kafka", bus.address, "--prefix", bus.prefix, stdin=lines)
    assert sent.returncode == 1
    assert "line 6: specversion: is required" in sent.stderr

    served, phones = serve(idle_search=False).ready(), bus.phones(depot)
    bus.until(lambda: phones.counts == {worker: 3})
    path = f"/api/depots/{quote(depot, safe='')}/workers/{quote(worker, safe='')}/route"
    eventually(lambda: json.loads(served.get(path)[1]) == phones.routes[worker], bus.read)
    assert (
        json.loads(bus.records[0].value())["traceparent"]
        == dict(bus.records[0].headers())["traceparent"].decode()
        == trace
    )
    assert served.get("/api/depots/d/workers/nobody/route")[0] == 404
    assert served.get(path, Host="elsewhere.example")[0] == 401
    assert served.get("/healthz")[0] == 200
    eventually(lambda: "meterroute_events_total 5.0" in served.get("/metrics")[1])


def test_a_wrong_address_gives_one_line(bus, valkey):
    nowhere = f"127.0.0.1:{free_port()}"
    for kafka, redis, said in [
        (nowhere, valkey.connection_url, f"Kafka at {nowhere}"),
        (bus.address, ":hunter2@localhost", "redis: must be a URL"),
        ("no-port", valkey.connection_url, "kafka: must be HOST:PORT"),
    ]:
        done = run("serve", "--kafka", kafka, "--redis", redis, "--port", 0, prefix=bus.prefix, startup_seconds=0)
        (line,) = done.stderr.splitlines()
        assert (done.returncode, said in line, "hunter2" in line) == (2, True, False)


def test_dead_letters_are_listed_and_a_chosen_one_is_sent_again(serve, bus):
    served, address = serve(max_distance_km=5).ready(), ["--kafka", bus.address, "--prefix", bus.prefix]
    bus.send(opening(), event("worker.joined", worker="A"))
    bus.until(lambda: bus.phones().plan)
    far = [event("task.added", task=task, location=xy(9)) for task in "ab"]
    bus.send(*far)
    bus.until(lambda: len(bus.dead) == 2)
    served.stop()
    assert run("dead-letters", *address).stdout.count("data.location: is 9 km from the depot") == 2
    letters = {
        json.loads(letter["value"])["data"]["task"]: letter["id"]
        for letter in printed(run("dead-letters", "--json", *address))
    }
    assert "no dead letter 9:9" in run("dead-letters", "--resend", letters["a"], "--resend", "9:9", *address).stderr
    assert run("dead-letters", "--resend", letters["b"], *address).returncode == 0
    serve()
    bus.until(lambda: bus.phones().lists == {"A": ["b"]})
