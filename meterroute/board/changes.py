"""The feed as the page tells it, and from it who held a task when."""

from typing import Any

from consumers.day.state import Depot, FeedItem, TrafficNews
from consumers.travel.routers import RouterFactory
from meterroute.board.jams import way_lines

_MOST_LISTED = 30


def change_of(depot: Depot, item: FeedItem, routers: RouterFactory) -> dict[str, Any]:
    # Those with a cause of their own say most.
    handovers = sorted(item.handovers, key=lambda each: each.why == "replanned")
    return {
        "revision": item.revision,
        "time": item.time,
        "events": [
            ("task.edited" if kind == "task.added" and s in item.edited else kind, s) for kind, s in item.events
        ],
        "event_count": item.event_count,
        "first_of_day": item.first_of_day,
        "handovers": [each._asdict() for each in handovers[:_MOST_LISTED]],
        "handover_count": len(handovers),
        "reordered": [change.worker for change in item.changes if change.reordered],
        "alerts": [alert._asdict() for alert in item.alerts[:_MOST_LISTED]],
        "traffic": item.traffic and _traffic(depot, item.traffic, routers),
    }


def _traffic(depot: Depot, news: TrafficNews, routers: RouterFactory) -> dict[str, Any]:
    place: dict[str, Any] = {"points": [news.point[:2]]} if news.point else {"lines": []}
    if news.osm_way is not None and depot.opening:
        place = {"lines": way_lines(depot.opening, news.osm_way, routers)}
    return {"level": news.level, "starts": news.starts, "leg": news.leg, **place}


def holders_of(depot: Depot, task: str) -> list[dict[str, Any]]:
    """Each handover that the feed still holds, oldest first, with the events that came with it."""
    return [
        each._asdict() | {"time": item.time, "events": item.events}
        for item in depot.feed
        for each in item.handovers
        if each.task == task
    ]


def handed_over(depot: Depot, worker: str) -> int:
    """How many tasks went to others or to nobody when the worker last left."""
    counts = (sum((each.giver, each.why) == (worker, "left") for each in item.handovers) for item in depot.feed[::-1])
    return next(filter(None, counts), 0)
