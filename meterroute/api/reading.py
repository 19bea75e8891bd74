"""From a request's body to an event's data, or to an error that names the field."""

import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect, Request

from consumers.day.state import Depot
from meterroute.api.days import Day
from meterroute.api.descriptions import Json, task_fields, version_of, worker_fields
from meterroute.api.past import Past
from meterroute.web.errors import RequestError
from schemas.api import NEW, Action
from schemas.events import DATA_BY_TYPE, Data, TaskAdded, TaskCancelled, TaskData, WorkerJoined, WorkerLeft
from schemas.fields import quoted
from schemas.limits import Limits
from schemas.reading import Refusal, describe, read_data, read_json

M = TypeVar("M", bound=BaseModel)


async def read_body(request: Request, model: type[M], limits: Limits) -> M:
    too_large = RequestError("too_large", f"the size limit is {limits.max_event_bytes} bytes", "body")
    declared, raw = request.headers.get("content-length", ""), bytearray()
    if declared.isdecimal() and int(declared) > limits.max_event_bytes:
        raise too_large
    try:
        async for chunk in request.stream():
            raw += chunk
            if len(raw) > limits.max_event_bytes:
                raise too_large
    except ClientDisconnect:
        raise Refusal("body: was cut short") from None
    if not isinstance(fields := read_json(bytes(raw), "body", limits), dict):
        raise Refusal("body: must be a JSON object")
    try:
        return model.model_validate(fields, context=limits)
    except ValidationError as error:
        raise Refusal(describe(error)) from None


def invalid(refusal: Refusal, flat: bool = False) -> RequestError:
    """`flat` is for a body that has an event's fields at its top level."""
    text = re.sub(r"(^|; )data\.", r"\1", str(refusal)) if flat else str(refusal)
    field, _, cause = text.partition(": ")
    return RequestError("invalid", cause, field) if cause else RequestError("invalid", text)


def type_of(action: Action) -> type[Data]:
    if (model := DATA_BY_TYPE.get(f"meterroute.{action.type.removeprefix('meterroute.')}")) is None:
        raise Refusal(f"type: unknown event type {quoted(action.type)}")
    return model


def validated(model: type[Data], depot: str, fields: Json, limits: Limits) -> Data:
    given = fields.get("depot")
    if given is not None and str(given) != depot:
        raise Refusal("data.depot: is not the depot of the path; leave it out")
    data = read_data(model.TYPE, fields | {"depot": depot}, limits)
    # On the bus such a field is dropped, for the sake of older producers. A dispatcher can be told.
    if isinstance(data, TaskAdded) and data.unreadable:
        raise Refusal(f"data.{data.unreadable[0]}")
    return data


async def data_of(action: Action, day: Day, limits: Limits, past: Past, user: str | None) -> Data:
    """The whole event that the action stands for, if the task still has the version that it names."""
    model, depot, fields = type_of(action), day.depot, action.data
    if action.version is not None and not issubclass(model, TaskData):
        raise Refusal("version: goes only with an event about a task")
    if issubclass(model, TaskData) and (action.merge or action.version is not None):
        name = _subject(TaskCancelled, depot, fields, limits)
        _check_task(action, depot, name, model is TaskAdded)
        if action.merge and issubclass(model, TaskAdded):
            fields = await _known_fields(day, name, "details" in fields, past, user) | fields
    elif action.merge and model is WorkerJoined:
        worker = depot.workers.get(_subject(WorkerLeft, depot, fields, limits))
        if worker is None or worker.profile is None:
            raise RequestError("no_worker", "has not joined this depot", "data.worker")
        fields = worker_fields(depot, worker.profile) | fields
    return validated(model, depot.id, fields, limits)


def _subject(model: type[Data], depot: Depot, fields: dict[str, Any], limits: Limits) -> str:
    return validated(model, depot.id, fields, limits).subject


def _check_task(action: Action, depot: Depot, name: str, describes: bool) -> None:
    version = version_of(depot, name)
    if version == NEW and (action.merge or action.version != NEW):
        raise RequestError("no_task", "is not a task of this depot", "data.task")
    if action.version == NEW != version:
        raise RequestError("exists", "is the id of another task", "data.task")
    if action.version not in (None, version):
        raise RequestError("changed", "the task has changed since; read it again", "version")
    if describes and (name in depot.ended or (name in depot.tasks and depot.tasks[name].status.final)):
        raise RequestError("ended", "has ended; send task.reopened to open it again", "data.task")


async def _known_fields(day: Day, name: str, details_given: bool, past: Past, user: str | None) -> Json:
    task = day.depot.tasks.get(name)
    if details_given and task and task.description:
        return task_fields(day.depot, task.description)
    description, _ = await past.task(day, name, user)
    if description is None:
        raise RequestError("details_lost", "its description is no longer known; send all its fields", "data.task")
    return task_fields(day.depot, description)
