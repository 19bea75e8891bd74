"""The board's page, and what it asks for. Only the page is a public interface."""

import asyncio
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import orjson
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from meterroute.board.jams import in_datum
from meterroute.board.sources import Days
from meterroute.web.access import guarded, why_refused
from schemas.reading import Refusal

BoardAction = Callable[[dict[str, Any]], str]

_STATIC = Path(__file__).with_name("static")
_MOST_ROAD_POINTS = 40_000
_LARGEST_ACTION_BYTES = 8192


def board_routes(
    days: Days, settings: Settings, routers: RouterFactory, board_action: BoardAction | None = None
) -> list[BaseRoute]:
    """Without a `board_action`, there is nothing to write to."""
    html = (_STATIC / "index.html").read_text(encoding="utf-8")
    tiles = urlsplit(settings.tiles or "")
    images = f"{tiles.scheme}://{tiles.netloc.replace('{s}', '*')}" if settings.tiles else ""
    policy = f"default-src 'self'; img-src 'self' data: {images}; base-uri 'none'; frame-ancestors 'none'"

    async def page(request: Request) -> Response:
        # The page itself holds no data. Refused, it asks for the token.
        return HTMLResponse(html, 401 if why_refused(request, settings) else 200, {"Content-Security-Policy": policy})

    async def site(_: Request) -> Response:
        about = {
            "mode": "demo" if board_action else days.mode,
            "tiles": settings.tiles,
            "credit": settings.tiles_credit,
        }
        return JSONResponse(about | {"depots": await days.depots(), "osm": settings.map is not None})

    async def view(request: Request) -> Response:
        at = _number(request, "at") if "at" in request.query_params else None
        found = await days.view(request.query_params.get("depot", ""), at)
        if found is None or found.tag == request.query_params.get("have"):
            return JSONResponse({"missing": found is None, "same": found is not None})
        return Response(found.body, media_type="application/json", headers={"X-View": found.tag})

    async def roads(request: Request) -> Response:
        box = (_number(request, "west"), _number(request, "south"), _number(request, "east"), _number(request, "north"))
        if (datum := request.query_params.get("datum", "wgs84")) not in ("wgs84", "gcj02", "bd09"):
            raise HTTPException(400, "datum: must be wgs84, gcj02 or bd09")
        return Response(await asyncio.to_thread(_roads, routers, box, datum), media_type="application/json")

    async def act(request: Request) -> Response:
        assert board_action is not None
        # Another site's page cannot send this content type without asking first, and nothing here answers that.
        if request.headers.get("content-type") != "application/json":
            raise HTTPException(415, "send application/json")
        if int(request.headers.get("content-length", _LARGEST_ACTION_BYTES + 1)) > _LARGEST_ACTION_BYTES:
            raise HTTPException(413, f"the limit is {_LARGEST_ACTION_BYTES} bytes")
        try:
            wish = orjson.loads(await request.body())
            return JSONResponse({"id": board_action(wish if isinstance(wish, dict) else {})})
        except (Refusal, orjson.JSONDecodeError) as refusal:
            return JSONResponse({"error": str(refusal)}, 400)

    return [
        Route("/", page),
        *(Route(f"/board/{endpoint.__name__}", guarded(endpoint, settings)) for endpoint in (site, view, roads)),
        *([Route("/board/act", guarded(act, settings), methods=["POST"])] if board_action else []),
        Mount("/static/leaflet", StaticFiles(directory=leaflet.BASE_DIR)),
        Mount("/static", StaticFiles(directory=_STATIC)),
    ]


def _number(request: Request, name: str) -> float:
    try:
        if math.isfinite(value := float(request.query_params.get(name, ""))):
            return value
    except ValueError:
        pass
    raise HTTPException(400, f"{name}: must be a number")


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
