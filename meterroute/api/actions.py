"""An action becomes one event on its inbound topic, however often it is sent and to whichever process."""

import asyncio
import hashlib
import json
import time
import uuid
from contextlib import suppress
from dataclasses import replace
from weakref import WeakValueDictionary

from pydantic_core import to_json

from consumers.day import queries, traffic
from consumers.day.state import Depot
from consumers.errors import Unavailable
from consumers.log import Record
from consumers.planning.what_if import with_events
from consumers.service import Service
from consumers.storage.formats import Applied
from meterroute.api.days import CurrentDays, Day, Simulator, has_seen
from meterroute.api.descriptions import moment, version_of, worker_fields
from meterroute.api.past import Past
from meterroute.api.reading import data_of, type_of
from meterroute.api.recent import RecentAction
from meterroute.api.sending import Sender
from meterroute.api.stamping import stamp
from meterroute.web.errors import RequestError
from schemas.api import Accepted, Action, source_of
from schemas.events import DATA_BY_TYPE, Data, DayOpened, Event, TaskData, TrafficChanged, WorkerData
from schemas.messages import STRUCTURED, cloud_event
from schemas.reading import read_event

RETRY_SECONDS = 60
"""For how long the same body, with no key, is taken for a retry."""
MOST_PENDING = 500
_APPLIED_KEPT = 100
# Another process that is sending the same action gets this long.
_SENDING_SECONDS = 2


class Actions:
    def __init__(self, service: Service, days: CurrentDays, past: Past, simulator: Simulator | None) -> None:
        self._context, self._days, self._past, self._simulator = service.context, days, past, simulator
        self._sender = Sender(service.context.log)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def take(self, depot: str, action: Action, user: str) -> Accepted:
        opens, turn = type_of(action) is DayOpened, self._turns.setdefault(depot, asyncio.Lock())
        try:
            async with asyncio.timeout(2 * self._context.settings.deadline_seconds), turn:
                while not (accepted := await self._attempt(await self._days.get(depot, opens), action, user)):  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
                return accepted
        except TimeoutError:
            raise Unavailable("Kafka or Redis gave no answer in time; send the request again") from None

    async def _attempt(self, day: Day, action: Action, user: str) -> Accepted | None:
        """None if another process came in between."""
        source = source_of(user)
        request = _digest(action.type, action.data, action.merge, action.version)
        event_id = uuid.uuid4().hex if action.id is None else _digest(day.depot.id, user, action.id)
        earlier = _earlier(day, action, source, event_id, request)
        if earlier and earlier.state == "sending" and earlier in day.pending:
            return await self._send(day.depot, earlier) if time.time() > earlier.asked + _SENDING_SECONDS else None
        # A send that failed may have been stored all the same, so the next try keeps its id.
        event_id = earlier.applied.id if earlier else event_id
        seen = has_seen(day.depot, source, event_id)
        if earlier and (seen or earlier.state == "sent"):
            return _accepted(day.depot, earlier)
        if seen:
            return Accepted(id=event_id, time=moment(day.depot, day.now), version=None)
        new = await self._prepare(day, action, user, source, event_id, request)
        applied = [old for old in day.recent.actions if old not in day.pending]
        if not await self._days.recent.add(new, day.recent, applied[:-_APPLIED_KEPT]):
            return None
        return await self._send(day.depot, new)

    async def _prepare(
        self, day: Day, action: Action, user: str, source: str, event_id: str, request: str
    ) -> RecentAction:
        settings, depot = self._context.settings, day.depot
        if len(day.pending) >= MOST_PENDING:
            raise RequestError("too_many", f"{MOST_PENDING} actions are waiting for the depot's owner")
        data = await data_of(action, day, settings, self._past, user)
        event = Event(source, event_id, stamp(day, data, self._simulator is not None), data)
        record = self._record(depot, Applied.of(event))
        # As intake will read it: with the envelope and the merged fields, it may be past a limit.
        event = read_event(record.value, record.headers, settings)
        after = await asyncio.to_thread(with_events, depot, [event], settings, self._context.routers)
        ended = None
        if isinstance(data, TaskData) and after.tasks[data.task].status.final and data.task in depot.tasks:
            ended = None if depot.tasks[data.task].status.final else depot.tasks[data.task].description
        number = max((old.number for old in day.recent.actions), default=0) + 1
        return RecentAction(number, time.time(), request, Applied.of(event), _outcome(after, data), ended)

    async def _send(self, depot: Depot, action: RecentAction) -> Accepted:
        event, outcome = action.applied, replace(action, state="failed")
        try:
            if not self._simulator:
                # An event that arrives before its time is set back, and might then tie with what it corrects.
                await asyncio.sleep(min(1, event.time - time.time()))
            await self._sender.send(self._record(depot, event))
            outcome = replace(action, state="sent")
        finally:
            with suppress(Unavailable):
                await self._days.recent.update(outcome)
        if self._simulator:
            fields = {name: value for name, value in event.data.items() if name != "depot"}
            self._simulator.acted(event.type.removeprefix("meterroute."), fields, event.time)
        return _accepted(depot, action)

    def _record(self, depot: Depot, event: Applied) -> Record:
        message = cloud_event(event.type, event.id, moment(depot, event.time), event.data, event.source)
        topic = getattr(self._context.topics, DATA_BY_TYPE[event.type].TOPIC)
        return Record(topic, to_json(message), depot.id.encode(), [STRUCTURED])


def _earlier(day: Day, action: Action, source: str, event_id: str, request: str) -> RecentAction | None:
    """The action that this request repeats."""
    own = [each for each in day.recent.actions if each.applied.source == source]
    if action.id is not None:
        keyed = next((each for each in own if each.applied.id == event_id), None)
        if keyed and keyed.request != request:
            raise RequestError("id_reused", "was used for another request", "id")
        return keyed
    if not own or (last := own[-1]).request != request or time.time() > last.asked + RETRY_SECONDS:
        return None
    # Once somebody else has changed the same thing, the user means it anew, unless their version is out of date.
    outcome = _outcome(day.depot, last.applied.event.data)
    return last if last.state == "failed" or outcome == last.outcome or action.version not in (None, outcome) else None


def _outcome(depot: Depot, data: Data) -> str:
    """A digest of what the depot holds of the thing that the event is about."""
    if isinstance(data, TaskData):
        return version_of(depot, data.task)
    if isinstance(data, WorkerData) and (worker := depot.workers.get(data.worker)):
        fields = worker.profile and worker_fields(depot, worker.profile._replace(ability=float(worker.profile.ability)))
        return _digest(fields, queries.is_present(depot, worker), float(queries.paused_until(worker)))
    if isinstance(data, TrafficChanged):
        report = (depot.legs if data.to else depot.areas).get(traffic.traffic_key(data))
        return _digest(report and (report.level, report.until, report.speed_kmh, report.distance_km))
    return _digest(depot.opening and (str(depot.opening.day), queries.is_open(depot), queries.time_weight(depot)))


def _accepted(depot: Depot, action: RecentAction) -> Accepted:
    event = action.applied
    return Accepted(
        id=event.id, time=moment(depot, event.time), version=action.outcome if "task" in event.data else None
    )


def _digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]
