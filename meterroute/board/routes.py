"""The board's page, and what it asks for beside the API. Only the page is a public interface."""

import asyncio
import math
from pathlib import Path
from urllib.parse import urlsplit

import orjson
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope
from xstatic.pkg import leaflet

from consumers.day.state import Depot, Opening
from consumers.settings import Settings
from consumers.travel.datum import to_wgs84
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.api.figures import figures_of
from meterroute.api.figures_csv import as_csv
from meterroute.board.changes import holders_of
from meterroute.board.jams import in_datum, way_lines
from meterroute.board.sources import Days, Demo
from meterroute.web.access import guarded, user_of, why_refused
from meterroute.web.errors import RequestError

_STATIC = Path(__file__).with_name("static")
_MOST_ROAD_POINTS = 40_000


class _Revalidated(StaticFiles):
    """After an upgrade, a browser must not run one release's modules with another's."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        return response


class _Endpoints:
    """Each names its depot in the query parameter `depot`, which `guarded` checks."""

    def __init__(self, days: Days, settings: Settings, routers: RouterFactory, demo: Demo | None) -> None:
        self._days, self._settings, self._routers, self._demo = days, settings, routers, demo

    async def site(self, request: Request) -> Response:
        user, demo, settings = user_of(request), self._demo, self._settings
        return JSONResponse(
            {
                "mode": "demo" if demo else self._days.mode,
                "user": {"name": user.name, "role": user.role},
                "depots": user.visible(await self._days.depots()),
                "tiles": settings.tiles,
                "credit": settings.tiles_credit,
                "osm": settings.map is not None,
            }
        )

    async def view(self, request: Request) -> Response:
        query = request.query_params
        update = await self._days.update(query.get("depot", ""), query.get("have", ""), _moment(request))
        return Response(update or b'{"missing":true}', media_type="application/json")

    async def holders(self, request: Request) -> Response:
        depot, _ = await self._opened(request)
        return JSONResponse({"holders": holders_of(depot, request.query_params.get("task", ""))})

    async def way(self, request: Request) -> Response:
        """The road nearest to a place."""
        _, opening = await self._opened(request)
        road_map = self._routers.map_for(opening.location, opening.datum)
        point = Point(_number(request, "x", 180), _number(request, "y", 90), True)
        way = road_map.way_near(to_wgs84(point, opening.datum)) if road_map else None
        return JSONResponse({"osm_way": way, "lines": [] if way is None else way_lines(opening, way, self._routers)})

    async def roads(self, request: Request) -> Response:
        west, south, east, north = (_number(request, side) for side in ("west", "south", "east", "north"))
        if (datum := request.query_params.get("datum", "wgs84")) not in ("wgs84", "gcj02", "bd09"):
            raise RequestError("invalid", "must be wgs84, gcj02 or bd09", "datum")
        outline = await asyncio.to_thread(_roads, self._routers, (west, south, east, north), datum)
        return Response(outline, media_type="application/json")

    async def figures(self, request: Request) -> Response:
        """For a replay, which has no API. With `lang` they come as CSV."""
        figures = figures_of((await self._opened(request))[0], self._routers)
        if language := request.query_params.get("lang"):
            return Response(as_csv(figures, language), media_type="text/csv")
        return Response(figures.model_dump_json(), media_type="application/json")

    async def demo(self, request: Request) -> Response:
        """A POST stops simulated time, or lets it run again."""
        assert self._demo is not None
        await self._opened(request)
        if request.method == "POST":
            if not user_of(request).may_act:
                raise RequestError("read_only", "only a dispatcher may stop the clock")
            self._demo.held = request.query_params.get("held") == "true"
        return JSONResponse({"held": self._demo.held, "summary": self._demo.summary})

    async def _opened(self, request: Request) -> tuple[Depot, Opening]:
        depot = await self._days.depot(request.query_params.get("depot", ""), _moment(request))
        if depot is None or depot.opening is None:
            raise RequestError("no_depot", "has opened no day", "depot")
        return depot, depot.opening


def board_routes(days: Days, settings: Settings, routers: RouterFactory, demo: Demo | None = None) -> list[BaseRoute]:
    html = (_STATIC / "index.html").read_text(encoding="utf-8")
    tiles = urlsplit(settings.tiles or "")
    images = f"{tiles.scheme}://{tiles.netloc.replace('{s}', '*')}" if settings.tiles else ""
    policy = (
        f"default-src 'self'; img-src 'self' data: {images}; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    )

    async def page(request: Request) -> Response:
        # The page itself holds no data. Refused, it asks for the token.
        return HTMLResponse(html, 401 if why_refused(request, settings) else 200, {"Content-Security-Policy": policy})

    own = _Endpoints(days, settings, routers, demo)
    read = [own.site, own.view, own.holders, own.way, own.roads, *([own.figures] if days.mode == "replay" else [])]
    return [
        Route("/", page),
        *(Route(f"/board/{endpoint.__name__}", guarded(endpoint, settings)) for endpoint in read),
        *([Route("/board/demo", guarded(own.demo, settings), methods=["GET", "POST"])] if demo else []),
        Mount("/static/leaflet", StaticFiles(directory=leaflet.BASE_DIR)),
        Mount("/static", _Revalidated(directory=_STATIC)),
    ]


def _moment(request: Request) -> float | None:
    return _number(request, "at") if "at" in request.query_params else None


def _number(request: Request, name: str, limit: float = math.inf) -> float:
    try:
        if abs(value := float(request.query_params.get(name, ""))) <= limit and math.isfinite(value):
            return value
    except ValueError:
        pass
    raise RequestError("invalid", "must be a number" + (f" within ±{limit:g}" if limit < math.inf else ""), name)


def _roads(routers: RouterFactory, box: tuple[float, float, float, float], datum: str) -> bytes:
    road_map = routers.road_map
    streets = (
        [(rank, in_datum(line, datum)) for rank, line in road_map.outline(box, _MOST_ROAD_POINTS)] if road_map else []
    )
    waters = [
        (width, in_datum(line, datum))
        for width, line in (road_map.waters if road_map else ())
        if any(box[0] <= x <= box[2] and box[1] <= y <= box[3] for x, y in line)
    ]
    return orjson.dumps({"streets": streets, "waters": waters})
