"""The API's routes."""

from collections.abc import Awaitable, Callable
from urllib.parse import unquote

from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Match, Route
from starlette.types import Scope

from consumers.service import Service
from meterroute.api.days import Simulator
from meterroute.api.endpoints import Endpoints
from meterroute.api.paths import OPERATIONS
from meterroute.api.reading import invalid
from meterroute.web.access import Endpoint, guarded
from schemas.reading import Refusal


class _RawRoute(Route):
    """The path is cut before it is decoded, since an id may hold a slash or a line break."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        match, found = super().matches({**scope, "path": scope["raw_path"].decode("latin-1")})
        if match != Match.NONE:
            found["path_params"] = {name: unquote(part) for name, part in found["path_params"].items()}
        return match, found


def api_routes(service: Service, simulator: Simulator | None = None) -> list[BaseRoute]:
    endpoints, settings = Endpoints(service, simulator), service.context.settings
    return [
        _RawRoute(
            each.path, guarded(_answering(getattr(endpoints, each.name), each.status), settings), methods=[each.method]
        )
        for each in OPERATIONS
    ]


def _answering(work: Callable[[Request], Awaitable[BaseModel | Response]], status: int) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        try:
            answer = await work(request)
        except Refusal as refusal:
            raise invalid(refusal) from None
        if isinstance(answer, Response):
            return answer
        return Response(answer.model_dump_json(), status, media_type="application/json")

    return endpoint
