"""What each path of the API does. `guarded` has checked the user and the depot by then."""

import asyncio
import math
import uuid
from contextlib import AbstractContextManager
from datetime import date

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import from_json, to_json
from starlette.requests import Request
from starlette.responses import Response

from consumers.service import Service
from meterroute.api import openapi
from meterroute.api.actions import Actions
from meterroute.api.days import CurrentDays, Simulator
from meterroute.api.descriptions import task_fields, version_of
from meterroute.api.figures import figures_of
from meterroute.api.figures_csv import LANGUAGES, as_csv
from meterroute.api.limits import Gate
from meterroute.api.past import Past
from meterroute.api.previews import Previews
from meterroute.api.reading import data_of, invalid, read_body
from meterroute.web.access import user_of
from meterroute.web.errors import RequestError
from schemas import api
from schemas.fields import Date
from schemas.reading import Refusal, describe

PREVIEWS_PER_SECOND, PREVIEW_BURST = 20, 200
_WINDOWS_PER_PREVIEW, _PREVIEWS_PER_REMEDY = 5, 5
_DATE: TypeAdapter[date] = TypeAdapter(Date)


class Endpoints:
    def __init__(self, service: Service, simulator: Simulator | None) -> None:
        self._service, self._settings = service, service.context.settings
        self._days, self._past = CurrentDays(service, simulator), Past(service)
        self._actions, self._previews = Actions(service, self._days, self._past, simulator), Previews(service.context)
        self._gate = Gate("previews", PREVIEWS_PER_SECOND, PREVIEW_BURST)

    async def route(self, request: Request) -> Response:
        service, depot = self._service, request.path_params["depot"]
        if message := await service.cache.route(service.partition_of(depot), depot, request.path_params["worker"]):
            return Response(to_json(from_json(message)["data"]), media_type="application/json")
        raise RequestError("no_route", "no route has been published for this worker")

    async def me(self, request: Request) -> BaseModel:
        user = user_of(request)
        return api.Me(name=user.name, role=user.role, depots=list(user.depots))

    async def depots(self, request: Request) -> BaseModel:
        names = await self._service.cache.depots(self._service.context.partitions)
        return api.Depots(depots=user_of(request).visible(names))

    async def events(self, request: Request) -> BaseModel:
        user = user_of(request)
        if not (user.may_act and user.name):
            raise RequestError("read_only", "only a dispatcher of the site file's users may act")
        action = await read_body(request, api.Action, self._settings)
        if key := request.headers.get("idempotency-key", "").strip().strip('"'):
            action = action.model_copy(update={"id": key})
        return await self._actions.take(request.path_params["depot"], action, user.name)

    async def preview(self, request: Request) -> BaseModel:
        action = await read_body(request, api.Action, self._settings)
        with self._counted(request, 1):
            day = await self._days.get(request.path_params["depot"])
            data = await data_of(action, day, self._settings, self._past, user_of(request).name)
            return await self._previews.preview(day, data)

    async def offers(self, request: Request) -> BaseModel:
        wanted = await read_body(request, api.OfferRequest, self._settings)
        with self._counted(request, math.ceil(len(wanted.windows) / _WINDOWS_PER_PREVIEW)):
            day, fields = await self._days.get(request.path_params["depot"]), dict(wanted.model_extra or {})
            if not wanted.merge:
                fields.setdefault("task", uuid.uuid4().hex[: self._settings.max_id_chars])
            # It differs from task.added only for a task that has ended or failed, which can then be booked too.
            action = api.Action(type="task.reopened", data=fields, merge=wanted.merge)
            try:
                task = await data_of(action, day, self._settings, self._past, user_of(request).name)
                return await self._previews.offers(day, task, wanted.windows)
            except Refusal as refusal:
                raise invalid(refusal, flat=True) from None

    async def remedies(self, request: Request) -> BaseModel:
        wanted = await read_body(request, api.RemedyRequest, self._settings)
        with self._counted(request, _PREVIEWS_PER_REMEDY):
            return await self._previews.remedies(await self._days.get(request.path_params["depot"]), wanted)

    def _counted(self, request: Request, previews: int) -> AbstractContextManager[None]:
        return self._gate.entered(user_of(request).name, previews)

    async def task(self, request: Request) -> BaseModel:
        return await self._task(request, request.path_params["task"])

    async def task_by_query(self, request: Request) -> BaseModel:
        if "task" not in request.query_params:
            raise Refusal("task: is required")
        return await self._task(request, request.query_params["task"])

    async def _task(self, request: Request, name: str) -> BaseModel:
        day = await self._days.get(request.path_params["depot"])
        depot, task = day.depot, day.depot.tasks.get(name)
        if (version := version_of(depot, name)) == api.NEW:
            raise RequestError("no_task", "is not a task of this depot", "task")
        whole, stage = await self._past.task(day, name, user_of(request).name)
        description = whole or (task.description if task else None)
        holders = (worker for worker, route in depot.routes.items() if name in route.tasks)
        return api.CurrentTask.model_validate(
            {
                "task": name,
                "version": version,
                "state": stage.name.lower(),
                "worker": task.status.worker if task and task.status.final else next(holders, None),
                "data": {"task": name} | (task_fields(depot, description) if description else {}),
                "details_lost": whole is None,
            }
        )

    async def figures(self, request: Request) -> api.Figures:
        try:
            wanted = _DATE.validate_python(request.query_params["day"]) if "day" in request.query_params else None
        except ValidationError as error:
            raise Refusal(describe(error, "day")) from None
        day = await self._days.get(request.path_params["depot"])
        opening = day.depot.opening
        if opening is None or (wanted and wanted > opening.day):
            raise RequestError("no_day", "has not been opened", "day")
        if wanted and wanted < opening.day:
            return await self._past.figures(day.depot.id, wanted, user_of(request).name)
        return await asyncio.to_thread(figures_of, day.depot, self._service.context.routers, now=day.now)

    async def figures_csv(self, request: Request) -> Response:
        if (language := request.query_params.get("lang", "en")) not in LANGUAGES:
            raise Refusal(f"lang: must be {' or '.join(LANGUAGES)}")
        figures = await self.figures(request)
        saved_as = {"Content-Disposition": f'attachment; filename="figures-{figures.day}.csv"'}
        return Response(as_csv(figures, language), headers=saved_as, media_type="text/csv")

    async def openapi(self, _: Request) -> Response:
        return Response(await asyncio.to_thread(openapi.text), media_type="application/json")
