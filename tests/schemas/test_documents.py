import json
from pathlib import Path

import jsonschema
import pytest
from cloudevents.core.bindings.kafka import KafkaMessage, from_kafka_event, to_binary_event

from benchmarks.service.fuzz import SEEDS
from schemas.documents import documents
from schemas.limits import Limits
from schemas.messages import STRUCTURED
from schemas.reading import read_event
from tests.kit import Day, encode, event, ring, xy

FOLDER = Path(__file__).parents[2] / "docs/contract"


def validate(message):
    schema = json.loads((FOLDER / f"{message['type'].removeprefix('meterroute.')}.json").read_text(encoding="utf-8"))
    jsonschema.validate(message, schema)


def published():
    day = Day().begin(ring(3), {"A": {"max_tasks": 3}})
    return day.offline.take(read_event(encode(event("task.added", task="x", location=xy(1), priority=1)), (), Limits()))


def test_the_documents_are_not_stale():
    # The API's own tests keep its document fresh.
    stored = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.iterdir() if path.name != "openapi.json"}
    assert stored == documents(), "run make contract"


def test_the_schemas_take_what_the_service_takes_and_gives():
    for message in [*SEEDS, event("task.cancelled", task=7), *map(json.loads, published())]:
        validate(message)
    for fields in ({"priority": 101}, {"location": None}, {"service_minutes": -1}):
        with pytest.raises(jsonschema.ValidationError):
            validate(event("task.added", **{"task": "a", "location": xy(1)} | fields))


def test_the_cloudevents_sdk_reads_our_messages_and_we_read_its():
    headers = dict([STRUCTURED])
    route, plan = (from_kafka_event(KafkaMessage(headers, None, text.encode())) for text in published())
    assert (route.get_type(), route.get_data()["worker"]) == ("meterroute.route.revised", "A")
    assert (plan.get_time().isoformat(), len(plan.get_data()["unassigned"])) == ("2026-03-02T08:00:00+08:00", 1)
    for seed in SEEDS:
        binary = to_binary_event(from_kafka_event(KafkaMessage(headers, None, encode(seed))))
        assert read_event(binary.value, list(binary.headers.items()), Limits()) == read_event(
            encode(seed), (), Limits()
        )
