"""A depot of the site file: when its days open and close, and the events that say so."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from urllib.parse import quote
from zoneinfo import ZoneInfo

from consumers.day import duplicates, queries, rules
from consumers.day.state import Depot, Opening
from schemas.events import DayClosed, DayOpened, Event
from schemas.reading import read_data

_SOURCE = "/meterroute/calendar"

CloudEvent = dict[str, Any]


class SiteDepot(NamedTuple):
    name: str
    fields: Mapping[str, Any]
    """Those of `day.opened` that the file gives."""
    opens: time | None
    closes: time | None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.fields["timezone"])

    def opening_time(self, day: date) -> float:
        """A time that the clocks skip is an hour later, and of one that comes twice the first counts."""
        return datetime.combine(day, self.opens or time(), self.zone).timestamp()

    def closing_time(self, day: date) -> float | None:
        if self.closes is None:
            return None
        overnight = self.closes <= (self.opens or time())
        closes = datetime.combine(day + timedelta(days=overnight), self.closes, self.zone).timestamp()
        return max(closes, self.opening_time(day))

    def opening(self, day: date, amends: int = 0) -> CloudEvent:
        """Stamped with the file's time however late it is sent, so that whatever a person has done since counts."""
        name = f"{day}/opened/{amends}" if amends else f"{day}/opened"
        return self._event(DayOpened.TYPE, name, day, self.opening_time(day), self.fields)

    def due(self, depot: Depot, now: float, amend: bool = True) -> list[CloudEvent]:
        """What the depot's state lacks by now, in order. To `amend` is to pass on an edit of the file."""
        events, opening = [], depot.opening
        if opening and queries.is_open(depot):
            events += self._closing(opening.day, opening.time, now)
        day = self._day_at(now)
        if day is None or (depot.closing and depot.closing[0] >= day):
            return events
        if opening is None or opening.day < day:
            return [*events, self.opening(day), *self._closing(day, self.opening_time(day), now)]
        if amend and (opening.day, opening.time) == (day, self.opening_time(day)) and self._was_edited(depot, opening):
            return [self.opening(day, amends=depot.applied), *events]
        return events

    def _day_at(self, now: float) -> date | None:
        """Today once it has opened, and before that a night that has not closed."""
        if self.opens is None:
            return None
        today = datetime.fromtimestamp(now, self.zone).date()
        if now >= self.opening_time(today):
            return today
        yesterday = today - timedelta(days=1)
        return yesterday if now < (self.closing_time(yesterday) or 0) else None

    def _closing(self, day: date, opened: float, now: float) -> list[CloudEvent]:
        closes = self.closing_time(day)
        if closes is None or not opened <= closes <= now:
            return []
        return [self._event(DayClosed.TYPE, f"{day}/closed/{self.closes}", day, closes, {})]

    def _was_edited(self, depot: Depot, opening: Opening) -> bool:
        """Whether the file opened this day, and would now open it otherwise."""
        message, fresh = self.opening(opening.day), Depot(self.name)
        event = Event(message["source"], message["id"], opening.time, read_data(DayOpened.TYPE, message["data"]))
        rules.apply(fresh, event)
        return duplicates.is_duplicate(depot, event) and fresh.opening != opening._replace(
            begins=queries.day_begins(fresh)
        )

    def _event(self, kind: str, name: str, day: date, at: float, fields: Mapping[str, Any]) -> CloudEvent:
        stamp = datetime.fromtimestamp(at, self.zone).isoformat()
        source, data = f"{_SOURCE}/{quote(self.name, safe='')}", {"depot": self.name, "day": day.isoformat(), **fields}
        return {"specversion": "1.0", "id": name, "source": source, "type": kind, "time": stamp, "data": data}
