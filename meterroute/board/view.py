"""A depot as the page draws it, in named parts, so that a change redraws and sends only the parts that it touches.

Points are [x, y] or [lon, lat], in the depot's datum, and times are seconds since 1970.
"""

from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import partial

import orjson

from consumers.day import learning, queries
from consumers.day.state import Depot, Opening, TaskStage
from consumers.travel.routers import RouterFactory
from meterroute.api.descriptions import moment
from meterroute.board.activity import activity_of
from meterroute.board.alerts import alerts_of
from meterroute.board.changes import change_of, handed_over
from meterroute.board.jams import jams_of
from meterroute.board.tasks import Json, route_of, task_of, visit_of

Parts = dict[str, bytes]
"""JSON by name: `day`, `crew`, `alerts`, `jams`, `learned`, `route/WORKER`, `done/WORKER`, `task/TASK` for a task that
is on no route, and `change/REVISION`."""

_CHANGES_SHOWN = 200


class Viewer:
    """Of one depot. It keeps each part with the facts that it was drawn from, and draws it again when they differ."""

    def __init__(self, routers: RouterFactory) -> None:
        self._routers = routers
        self._drawn: dict[str, tuple[object, Json, bytes]] = {}
        self._last: dict[str, tuple[object, Json, bytes]] = {}

    def parts(self, depot: Depot) -> Parts:
        self._last, self._drawn = self._drawn, {}
        if (opening := depot.opening) is None:
            return {"day": orjson.dumps({"depot": depot.id, "day": None})}
        crew = [self._worker(depot, opening, name) for name, worker in sorted(depot.workers.items()) if worker.profile]
        cancelled = TaskStage.CANCELLED
        withdrawn = (name for name, task in depot.tasks.items() if task.status.stage == cancelled and task.description)
        for name in (*depot.unassigned, *withdrawn):
            facts = (depot.unassigned.get(name), _facts(depot, [name]))
            self._part(f"task/{name}", facts, partial(_off_route, depot, name))
        for item in depot.feed[-_CHANGES_SHOWN:]:
            self._part(f"change/{item.revision}", item.time, partial(change_of, depot, item, self._routers))
        # The clock alone begins and ends a jam.
        traffic = (opening, depot.clock // 10, dict(depot.legs), dict(depot.areas))
        self._part("jams", traffic, lambda: {"jams": jams_of(depot, opening, self._routers)})
        self._part("learned", (opening, depot.samples), lambda: {"learned": _learned(depot) if opening.learn else None})
        fresh = {"day": self._day(depot, opening), "crew": {"crew": crew}, "alerts": {"alerts": alerts_of(depot)}}
        kept = {name: text for name, (_, _, text) in self._drawn.items()}
        return kept | {name: orjson.dumps(part) for name, part in fresh.items()}

    def _part(self, name: str, facts: object, draw: Callable[[], Json]) -> Json:
        known = self._last.get(name)
        if known is None or known[0] != facts:
            known = (facts, drawn := draw(), orjson.dumps(drawn))
        self._drawn[name] = known
        return known[1]

    def _day(self, depot: Depot, opening: Opening) -> Json:
        return {
            "depot": depot.id,
            "day": opening.day,
            "closed": not queries.is_open(depot),
            "timezone": opening.timezone,
            "offset": (moment(depot, depot.clock).utcoffset() or timedelta()).total_seconds(),
            "clock": depot.clock,
            "home": opening.location[:2],
            "geo": opening.location.geo,
            "datum": opening.datum,
            "roads": self._routers.map_for(opening.location, opening.datum) is not None,
            "time_weight": queries.time_weight(depot),
        }

    def _worker(self, depot: Depot, opening: Opening, name: str) -> Json:
        worker, published = depot.workers[name], depot.routes.get(name)
        assert worker.profile is not None
        stops = published and (published.revision, published.published, _facts(depot, published.tasks))
        route = self._part(f"route/{name}", stops, partial(route_of, depot, published))
        begins = queries.day_begins_for(depot, worker)
        visits = sorted([(visit.time, task) for task, visit in worker.visits.items() if visit.time >= begins])
        facts = (visits, _facts(depot, [task for _, task in visits]))
        self._part(f"done/{name}", facts, lambda: {"done": [visit_of(depot, name, t, time) for time, t in visits]})

        position = worker.position
        is_recent = position and position.time >= queries.on_duty_since(depot, worker)
        point = (position and is_recent and queries.locate(depot, position)) or opening.location
        doing, until = activity_of(depot, name, route.get("leave_at"), route.get("break"))
        return {
            "id": name,
            "doing": doing,
            "until": until,
            "at": point[:2] if doing != "away" and point.geo == opening.location.geo else None,
            "pause": (worker.pause[0], queries.paused_until(worker)) if queries.paused_until(worker) else None,
            "shift": worker.profile.shift,
            "skills": worker.profile.skills,
            "handed_over": handed_over(depot, name) if doing == "away" else 0,
        }


def _facts(depot: Depot, names: Iterable[str]) -> list[object]:
    """Tasks change in place, and these values do not."""
    return [(task := depot.tasks.get(name)) and (task.description, task.status, task.trip) for name in names]


def _off_route(depot: Depot, name: str) -> Json:
    return task_of(depot, name) | {"reason": depot.unassigned.get(name)}


def _learned(depot: Depot) -> Json:
    durations = learning.learn(depot.samples)
    return {
        "kinds": [
            {"kind": kind, "booked": booked, "minutes": booked * factor, "visits": samples}
            for kind, (factor, samples, booked) in sorted(durations.kinds.items(), key=lambda item: item[0] or "")
        ],
        "workers": [
            {"worker": worker, "pace": factor, "visits": samples}
            for worker, (factor, samples, _) in sorted(durations.workers.items())
        ],
    }
