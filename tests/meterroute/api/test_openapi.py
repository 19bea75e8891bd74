import json
from pathlib import Path

import jsonschema
import pytest
from openapi_spec_validator import validate

from meterroute.api import openapi
from tests.kit import period, task, xy
from tests.meterroute.api.kit import action

DOCUMENT = json.loads(openapi.text())


def check(value, content):
    jsonschema.validate(
        value, content["content"]["application/json"]["schema"] | {"components": DOCUMENT["components"]}
    )


def test_the_document_is_valid_and_not_stale():
    validate(DOCUMENT)
    stored = Path(__file__).parents[3] / "docs/contract/openapi.json"
    assert stored.read_text(encoding="utf-8") == openapi.text(), "run make contract"


async def test_it_is_served_has_every_path_and_describes_what_each_takes_and_answers(api):
    await api.begin({"t": task(10, window=period(0, 5))}, {"A": {}}, late_minutes=30)
    assert await api.ok("/api/openapi.json") == DOCUMENT
    assert {route.path for route in api.app.routes if route.path.startswith("/api")} == DOCUMENT["paths"].keys()
    bodies = {
        "events": action("task.added", task="u", location=xy(1)),
        "preview": action("task.added", task="t", merge=True, window=None),
        "offers": {"location": xy(1), "windows": [period(60, 90)]},
        "remedies": {"task": "t"},
    }
    for path, item in DOCUMENT["paths"].items():
        (operation,) = item.values()
        if body := bodies.get(operation["operationId"]):
            check(body, operation["requestBody"])
        answer = await api.call(path.format(depot="d", worker="A", task="t"), body, params={"task": "t"})
        described = operation["responses"][str(answer.status_code)]
        if described["content"][answer.headers["content-type"].partition(";")[0]]:
            check(answer.json(), described)
    check((await api.call("tasks/none")).json(), DOCUMENT["components"]["responses"]["Error"])
    with pytest.raises(jsonschema.ValidationError):
        check(action("task.added", task="u"), DOCUMENT["paths"]["/api/depots/{depot}/events"]["post"]["requestBody"])
