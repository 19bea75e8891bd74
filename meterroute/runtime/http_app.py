"""Probes, metrics, the API and the board."""

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from consumers.errors import Unavailable
from consumers.service import Service
from consumers.site.file import read_keys
from consumers.site.users import build_users
from meterroute.api.days import Simulator
from meterroute.api.routes import api_routes
from meterroute.board.routes import board_routes
from meterroute.board.sources import Demo, LiveDays
from meterroute.web.access import Access
from meterroute.web.errors import RequestError


async def _unavailable(_: Request, error: Exception) -> Response:
    return RequestError("unavailable", str(error)).response()


async def _not_found(_request: Request, _error: Exception) -> Response:
    return RequestError("not_found", "not found").response()


async def _wrong_method(_: Request, error: Exception) -> Response:
    response = RequestError("method", "this path takes another method").response()
    response.headers.update((isinstance(error, HTTPException) and error.headers) or {})
    return response


def make_app(service: Service, simulator: Simulator | None = None, demo: Demo | None = None) -> Starlette:
    """With a `simulator` it is the demo's, in which anyone who may look may also act."""

    async def healthz(_: Request) -> Response:
        return JSONResponse({"alive": True})

    async def readyz(_: Request) -> Response:
        waiting = sorted(service.context.health.problems)
        return JSONResponse({"ready": service.is_ready, "waiting": waiting}, 200 if service.is_ready else 503)

    async def startedz(_: Request) -> Response:
        return JSONResponse({"started": service.has_started}, 200 if service.has_started else 503)

    async def metrics(_: Request) -> Response:
        return Response(generate_latest(service.context.metrics.registry), media_type=CONTENT_TYPE_LATEST)

    app = Starlette(
        routes=[
            Route("/healthz", healthz),
            Route("/readyz", readyz),
            Route("/startedz", startedz),
            Route("/metrics", metrics),
            *api_routes(service, simulator),
            *board_routes(LiveDays(service), service.context.settings, service.context.routers, demo),
        ],
        exception_handlers={Unavailable: _unavailable, 404: _not_found, 405: _wrong_method},
    )
    settings = service.context.settings
    users = build_users(read_keys(settings.site).users) if settings.site else {}
    app.state.access = Access(settings, users.values(), demo=simulator is not None)
    return app
