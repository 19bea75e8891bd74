"""The API's paths. The app's routes and the OpenAPI document are both made from this table."""

from collections.abc import Mapping
from typing import NamedTuple

from pydantic import BaseModel

from schemas import api
from schemas.messages import RouteRevised

_DEPOT = "/api/depots/{depot}"
_DAY = {"day": "An earlier day, such as 2026-03-02. Without it, the depot's latest."}


class Operation(NamedTuple):
    name: str
    """That of its method in `Endpoints`."""
    path: str
    summary: str
    answer: type[BaseModel] | str
    """A model, or the media type of another answer."""
    body: type[BaseModel] | None = None
    query: Mapping[str, str] = {}
    status: int = 200

    @property
    def method(self) -> str:
        return "POST" if self.body else "GET"


OPERATIONS = (
    Operation("route", f"{_DEPOT}/workers/{{worker}}/route", "A worker's latest route.", RouteRevised),
    Operation("me", "/api/me", "Who is asking.", api.Me),
    Operation("depots", "/api/depots", "The user's depots.", api.Depots),
    Operation(
        "events", f"{_DEPOT}/events", "Send an event. For dispatchers only.", api.Accepted, api.Action, status=202
    ),
    Operation("preview", f"{_DEPOT}/preview", "What an event would do. Nothing changes.", api.Preview, api.Action),
    Operation("offers", f"{_DEPOT}/offers", "Which windows a task could be promised.", api.Offers, api.OfferRequest),
    Operation("remedies", f"{_DEPOT}/remedies", "What would mend an alert.", api.Remedies, api.RemedyRequest),
    Operation("task", f"{_DEPOT}/tasks/{{task}}", "A task's description and version.", api.CurrentTask),
    Operation(
        "task_by_query",
        f"{_DEPOT}/task",
        "The same, also for the ids . and .., which clients drop from a path.",
        api.CurrentTask,
        query={"task": "The task's id."},
    ),
    Operation("figures", f"{_DEPOT}/figures", "A day's figures.", api.Figures, query=_DAY),
    Operation(
        "figures_csv",
        f"{_DEPOT}/figures.csv",
        "A day's figures, for a spreadsheet.",
        "text/csv",
        query=_DAY | {"lang": "The language of the headings: en or zh."},
    ),
    Operation("openapi", "/api/openapi.json", "This document.", "application/json"),
)
