"""Probes, metrics, a worker's current route and the board."""

from urllib.parse import unquote

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic_core import from_json, to_json
from starlette.applications import Starlette
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from consumers.errors import Unavailable
from consumers.service import Service
from meterroute.board.routes import BoardAction, board_routes
from meterroute.board.sources import LiveDays
from meterroute.web.access import guarded


class _Anything(PathConvertor):
    """Line breaks too, which an id may hold."""

    regex = r"[\s\S]*"


register_url_convertor("anything", _Anything())


async def unavailable(_: Request, error: Exception) -> Response:
    return JSONResponse({"error": str(error)}, 503, {"Retry-After": "1"})


def make_app(service: Service, board_action: BoardAction | None = None) -> Starlette:
    async def healthz(_: Request) -> Response:
        return JSONResponse({"alive": True})

    async def readyz(_: Request) -> Response:
        waiting = sorted(service.context.health.problems)
        return JSONResponse({"ready": service.is_ready, "waiting": waiting}, 200 if service.is_ready else 503)

    async def metrics(_: Request) -> Response:
        return Response(generate_latest(service.context.metrics.registry), media_type=CONTENT_TYPE_LATEST)

    async def route(request: Request) -> Response:
        # The path is cut before it is decoded, since an id may hold a slash.
        match [unquote(part) for part in request.scope["raw_path"].decode("latin-1").split("/")[3:]]:
            case [depot, "workers", worker, "route"]:
                if message := await service.cache.route(service.partition_of(depot), depot, worker):
                    return Response(to_json(from_json(message)["data"]), media_type="application/json")
                return JSONResponse({"error": "no route has been published for this worker"}, 404)
        return JSONResponse({"error": "not found"}, 404)

    return Starlette(
        routes=[
            Route("/healthz", healthz),
            Route("/readyz", readyz),
            Route("/metrics", metrics),
            Route("/api/depots/{rest:anything}", guarded(route, service.context.settings)),
            *board_routes(LiveDays(service), service.context.settings, service.context.routers, board_action),
        ],
        exception_handlers={Unavailable: unavailable},
    )
