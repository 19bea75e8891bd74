"""The OpenAPI document, generated from the table of paths and the models.

python -m meterroute.api.openapi docs/contract/openapi.json
"""

import json
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from meterroute.api.paths import OPERATIONS, Operation
from meterroute.web.errors import STATUS
from schemas.api import Action, Error, OfferRequest
from schemas.events import DATA_BY_TYPE, TaskAdded

Json = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_ABOUT = "The dispatcher's API. Each user sees only their depots. Percent-encode the ids in a path."


def _reference(model: type[BaseModel]) -> Json:
    return {"$ref": _SCHEMAS + model.__name__}


def _content(kind: type[BaseModel] | str) -> Json:
    return {kind: {}} if isinstance(kind, str) else {"application/json": {"schema": _reference(kind)}}


def _schemas() -> Json:
    used: list[type[BaseModel]] = [
        kind for each in OPERATIONS for kind in (each.body, each.answer) if isinstance(kind, type)
    ]
    used.append(Error)
    models = dict.fromkeys([*used, *DATA_BY_TYPE.values()])
    _, shared = models_json_schema([(model, "validation") for model in models], ref_template=_SCHEMAS + "{model}")
    schemas: Json = shared["$defs"]
    for model in DATA_BY_TYPE.values():
        del schemas[model.__name__]["properties"]["depot"]
        schemas[model.__name__]["required"].remove("depot")
    names = {name.removeprefix("meterroute."): model for name, model in DATA_BY_TYPE.items()}
    action = schemas[Action.__name__]
    action["properties"]["type"]["enum"] = list(names)
    action["anyOf"] = [
        *({"properties": {"type": {"const": name}, "data": _reference(model)}} for name, model in names.items()),
        {"properties": {"merge": {"const": True}}, "required": ["merge"]},
    ]
    task = schemas[TaskAdded.__name__]["properties"]
    schemas[OfferRequest.__name__]["properties"] |= {name: field for name, field in task.items() if name != "window"}
    return schemas


def _operation(each: Operation) -> Json:
    text = {"schema": {"type": "string"}}
    parameters = [{"name": name, "in": "path", "required": True, **text} for name in re.findall(r"{(\w+)}", each.path)]
    parameters += [{"name": name, "in": "query", "description": about, **text} for name, about in each.query.items()]
    if each.name == "events":
        parameters.append({"name": "Idempotency-Key", "in": "header", "description": "In place of `id`.", **text})
    error = {"$ref": "#/components/responses/Error"}
    return {
        "operationId": each.name,
        "summary": each.summary,
        "parameters": parameters,
        **({"requestBody": {"required": True, "content": _content(each.body)}} if each.body else {}),
        "responses": {
            str(each.status): {"description": "The answer.", "content": _content(each.answer)},
            "4XX": error,
            "503": error,
        },
    }


@cache
def text() -> str:
    codes = ", ".join(f"`{code}` ({status})" for code, status in STATUS.items())
    document = {
        "openapi": "3.1.0",
        "info": {"title": "meterroute", "version": "1", "description": _ABOUT},
        "security": [{"token": []}],
        "paths": {each.path: {each.method.lower(): _operation(each)} for each in OPERATIONS},
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "responses": {"Error": {"description": f"Its code is one of {codes}.", "content": _content(Error)}},
            "schemas": _schemas(),
        },
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(text(), encoding="utf-8")
