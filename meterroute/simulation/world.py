"""Crews who work by the routes on their phones, in continuous time, and report what they do."""

import math
import random
from bisect import insort
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import orjson

from consumers.travel import Leg
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.simulation.days import WINDOW_MINUTES
from meterroute.simulation.faults import Handset, Message, handsets_of
from meterroute.simulation.published import Published
from meterroute.simulation.scenario import Scenario, ScriptedEvent
from meterroute.simulation.traffic import TrueTraffic
from meterroute.simulation.vans import Departure, Lunch, Trip, Van
from schemas.events import Event, TaskAdded, TaskReopened, WorkerJoined
from schemas.limits import Limits
from schemas.messages import cloud_event
from schemas.reading import read_data, read_event

LONGEST_DAY_MINUTES = 11 * 60
"""For a worker with no shift."""
_SOURCE = "/meterroute/demo"
_KNOCKING_MINUTES, _REBOOKING_MINUTES, _CORRECTING_MINUTES = 5, 20, 3


class Report(NamedTuple):
    event: Event
    structured: bytes


@dataclass
class Appointment:
    task: str
    opens: float
    closes: float
    begun: float | None = None


class Move(NamedTuple):
    minute: float
    make: Callable[[], None]
    is_work: bool = True


class World:
    """One day. Call `step`, have its reports answered, and pass the answers to `hear`, until it is `over`."""

    def __init__(
        self, scenario: Scenario, routers: RouterFactory, carried: Iterable[TaskAdded] = (), grain: float = 0
    ) -> None:
        """`carried` are the tasks left from the day before.

        With a `grain`, steps end on its multiples and each brings all that happened since the last. That takes far
        fewer round trips, and costs no idle time, since a worker still sets out at the moment they became free.
        """
        self.scenario, self._grain = scenario, grain
        self.minute = 0.0
        self.over = False
        self.vans: dict[str, Van] = {}
        self.published = Published(scenario)
        self.open = {order.task: order for order in carried}
        self.ordered = dict(self.open)
        self.cancelled: set[str] = set()
        self.appointments: dict[str, list[Appointment]] = {}
        """By task. There is a second after a rebooking."""
        self.begun: dict[str, float] = {}
        """When a worker was first at each task's door, with its window open."""
        self.wasted_trips = 0
        """To a task that a colleague had taken, or that was cancelled, unknown to a phone that was off."""
        self.cost = 0.0
        self._script = sorted(scenario.script, key=lambda event: event.minute)
        self._traffic = TrueTraffic(scenario, routers)
        self._seed = f"{scenario.seed}/{scenario.begins.date()}"
        crew = sorted({data["worker"] for _, kind, data in scenario.script if kind == "worker.joined"})
        self._handsets = handsets_of(scenario.faults, crew, self._seed)
        self._overtime_minutes = next(
            (data.get("overtime_minutes", 0) for _, kind, data in scenario.script if kind == "day.opened"), 0
        )
        self._taken: dict[str, Van] = {}
        self._next_positions = scenario.position_minutes or math.inf
        self._reports: list[Report] = []
        self._sent = self._steps = 0
        self._limits = Limits()

    @property
    def done(self) -> int:
        return sum(van.done for van in self.vans.values())

    @property
    def km(self) -> float:
        return sum(van.km for van in self.vans.values())

    def hear(self, data: Mapping[str, Any]) -> None:
        """Takes the `data` of one of the planner's messages."""
        self.published.hear(self.minute, data)

    def step(self) -> list[Report]:
        """Goes on to the next thing that happens. Workers decide nothing until all that has happened is answered."""
        self._steps += 1
        if self._steps <= 2:
            # Over a bus the morning's events may be answered in several plans, which no worker has yet acted on.
            self.published.handovers = 0
        moves = self._moves()
        happens = min(self._happenings(), default=math.inf)
        if happens == math.inf and not self._reports and not any(move.is_work for move in moves):
            self._end_day()
        else:
            first = min([happens, self._next_positions, *(move.minute for move in moves)])
            if first > self.minute and not self._reports:
                self.minute = self.minute + self._grain if self._grain else first
            if happens <= self.minute or self._next_positions <= self.minute:
                self._let_happen()
            else:
                for move in moves:
                    if move.minute <= self.minute:
                        move.make()
        reports, self._reports = self._reports, []
        return reports

    def _happen(self, minute: float, kind: str, data: dict[str, Any]) -> None:
        if kind.startswith("worker.") and data["worker"] in self.vans:
            self.vans[data["worker"]].told.append((kind, data))
            return
        if kind == "task.cancelled":
            if data["task"] not in self.open or any(v.trip and v.trip.task == data["task"] for v in self.vans.values()):
                return
            del self.open[data["task"]]
            self.cancelled.add(data["task"])
        said = self._report(minute, Message(minute, kind, data)).data
        is_back = kind == "task.reopened" and said.subject in self.cancelled
        if isinstance(said, TaskAdded) and (is_back or (kind == "task.added" and self._may_be_ordered(said.task))):
            self._take_order(said)
        elif isinstance(said, WorkerJoined):
            self.vans[said.worker] = self._van_of(said, minute)
        elif kind == "weights.changed":
            self._traffic.add(minute, kind, data)

    def obey(self, kind: str, data: dict[str, Any]) -> None:
        """A dispatcher has put this on the bus. The scenario keeps it, for any other world that works the same day."""
        said = read_data(f"meterroute.{kind}", data | {"depot": self.scenario.depot})
        van = self.vans.get(said.subject) if kind.startswith("worker.") else None
        if isinstance(said, TaskAdded):
            if kind == "task.added" and not self._may_be_ordered(said.task):
                return
            self._call_off(said.task, lambda holder, trip: said.worker not in (None, holder.name) and not trip.reached)
            self._take_order(said)
        elif kind in ("task.cancelled", "task.completed") and said.subject in self.open:
            del self.open[said.subject]
            self._call_off(said.subject, lambda *_: True)
            self.cancelled.add(said.subject)
            kind, data = "task.cancelled", {"task": said.subject}
        elif kind in ("traffic.changed", "weights.changed"):
            self._traffic.add(self.minute, kind, data)
        elif isinstance(said, WorkerJoined):
            self._rejoin(van, self._van_of(said, self.minute))
            data = {name: value for name, value in data.items() if name != "location"}
        elif van and kind == "worker.paused":
            van.rests_until = self.scenario.minute_of(data["until"])
        elif van and kind == "worker.left":
            self._stop(van)
            van.told = []
            self._go_home(van, self.minute)
        else:
            return
        self.scenario.add(self.minute, kind, **data)

    def _call_off(self, task: str, applies: Callable[[Van, Trip], bool]) -> None:
        for van in self.vans.values():
            if van.trip and van.trip.task == task and applies(van, van.trip):
                self._stop(van)

    def _stop(self, van: Van) -> None:
        """At once, whatever they are in the middle of."""
        if van.trip:
            van.place = van.trip.position(self.minute)
            if self._taken.get(van.trip.task) is van:
                del self._taken[van.trip.task]
        van.trip, van.activity, van.due, van.free_since, van.leaves_for_home = None, None, math.inf, self.minute, None

    def _rejoin(self, van: Van | None, described: Van) -> None:
        if van is None:
            self.vans[described.name] = described
            return
        van.shift, van.last_departure, van.leaves_for_home = described.shift, described.last_departure, None
        van.rests_until = min(van.rests_until, self.minute)
        if not van.present:
            van.present, van.free_since = True, max(self.minute, van.home_at)

    def _may_be_ordered(self, task: str) -> bool:
        return task in self.open or task not in self.ordered

    def _take_order(self, order: TaskAdded) -> None:
        self.cancelled.discard(order.task)
        self.open[order.task] = self.ordered[order.task] = order
        if self._taken.pop(order.task, None) or isinstance(order, TaskReopened):
            for van in self.vans.values():
                van.finished.discard(order.task)
        if order.window:
            visited = [old for old in self.appointments.get(order.task, ()) if old.begun is not None]
            opens, closes = map(self.scenario.minute_of, (order.window.start, order.window.end))
            self.appointments[order.task] = [*visited, Appointment(order.task, opens, closes)]

    def _van_of(self, joined: WorkerJoined, minute: float) -> Van:
        minute_of, lunch = self.scenario.minute_of, None
        if joined.break_:
            start, minutes = minute_of(joined.break_.start), joined.break_.minutes
            lunch = Lunch(start, max(start, minute_of(joined.break_.end) - minutes), minutes)
        shift = (minute_of(joined.shift.start), minute_of(joined.shift.end)) if joined.shift else (minute, math.inf)
        overtime = self._overtime_minutes if joined.overtime_minutes is None else joined.overtime_minutes
        last = shift[1] + overtime if joined.shift else LONGEST_DAY_MINUTES
        handset = self._handsets.get(joined.worker, Handset())
        return Van(joined.worker, self.scenario.home, handset, shift, last, lunch, free_since=minute)

    def _happenings(self) -> Iterator[float]:
        """When things happen that no route can change."""
        if self._script:
            yield self._script[0].minute
        for van in self.vans.values():
            if van.activity:
                yield van.due
            elif van.told:
                yield self.minute
            if van.handset.held or van.handset.is_off(self.minute):
                yield van.handset.outage[1]

    def _let_happen(self) -> None:
        while self._script and self._script[0].minute <= self.minute:
            self._happen(*self._script.pop(0))
        for van in self.vans.values():
            if van.handset.held and van.handset.outage[1] <= self.minute:
                for message in van.handset.upload():
                    self._report(van.handset.outage[1], message)
            while van.activity and van.due <= self.minute:
                van.due = next(van.activity, math.inf)
                if van.due == math.inf:
                    van.activity = None
            while van.told and not van.activity:
                self._do_as_told(van, *van.told.pop(0))
        if self.scenario.position_minutes and self._next_positions <= self.minute:
            self._next_positions += self.scenario.position_minutes
            for van in self.vans.values():
                # On a grain they only serve the board, which has no use for those of a van that stands.
                if van.present and (not self._grain or (van.trip and not van.trip.reached)):
                    place = van.handset.fix(self.minute, van.trip.position(self.minute) if van.trip else van.place)
                    self._say(van, self.minute, "worker.moved", location=place.as_location())

    def _moves(self) -> list[Move]:
        """What each free worker would do next, by the route that they now have."""
        moves, now = [], max(0, self.minute - self._grain)
        for van in self.vans.values():
            if not van.handset.is_off(self.minute):
                van.route = self.published.routes.get(van.name, van.route)
            if van.activity or not van.present:
                continue
            if departure := van.next_departure(now, partial(self._visit_as_booked, van)):
                moves.append(Move(departure.minute, partial(self._depart, van, departure)))
            elif van.shift[1] < math.inf:
                leaves = max(now, van.free_since, self._time_to_go_home(van))
                moves.append(Move(leaves, partial(self._leave, van, leaves), is_work=False))
        return moves

    def _visit_as_booked(self, van: Van, task: str, minute: float) -> tuple[float, float]:
        order = self.ordered[task]
        return self._traffic.leg(van.place, Point.of(order.location), minute).minutes, order.service_minutes

    def _time_to_go_home(self, van: Van) -> float:
        """A worker with an empty list stays where they are, for new orders, as long as they can be home in time."""
        if van.leaves_for_home is None:
            end, home = van.shift[1], self.scenario.home
            early, late = min(van.free_since, end), end
            while late - early > 0.05:
                middle = (early + late) / 2
                in_time = middle + self._traffic.leg(van.place, home, middle).minutes <= end
                early, late = (middle, late) if in_time else (early, middle)
            van.leaves_for_home = early
        return van.leaves_for_home

    def _depart(self, van: Van, departure: Departure) -> None:
        if departure.task is None:
            assert departure.break_ is not None
            van.rests_until, van.lunch = departure.break_[1], None
        else:
            van.note_rest(van.free_since, departure.minute)
            van.activity = self._visit(van, self.ordered[departure.task], departure)
            van.due = next(van.activity)

    def _visit(self, van: Van, order: TaskAdded, departure: Departure) -> Iterator[float]:
        task, origin = order.task, van.place
        leg = self._drive(van, Point.of(order.location), departure.minute)
        van.trip = trip = Trip(task, leg, departure.minute, origin)
        self._say(van, departure.minute, "task.started", task=task)
        now = departure.minute + leg.minutes
        if van.lunch and departure.break_:
            # Between jobs a break shows as a gap in the reports. On the way to one, only a report can tell of it.
            start, end = departure.break_
            yield start
            self._say(van, start, "worker.paused", until=self.scenario.at(end))
            van.lunch, van.rests_until, now = None, end, end + max(0, now - start)
        yield now
        at_door = self.scenario.reports_arrival == "door"
        if at_door:
            self._say(van, now, "task.arrived", task=task)
        trip.reached = True
        if order.window and (opens := self.scenario.minute_of(order.window.start)) > now:
            van.note_rest(now, opens)
            yield (now := opens)
        if task not in self.open or self._taken.setdefault(task, van) is not van:
            self.wasted_trips += 1
        else:
            nobody_home = self._begin(task, now)
            if not at_door:
                self._say(van, now, "task.arrived", task=task)
            minutes = _KNOCKING_MINUTES if nobody_home else self.scenario.job_times.minutes(order, van.name)
            van.working_minutes += minutes
            yield (now := now + minutes)
            if nobody_home:
                self._say(van, now, "task.failed", task=task, reason="nobody at home")
                self._rebook(order, now + _REBOOKING_MINUTES, van.shift[1])
            else:
                self._say(van, now, "task.completed", task=task)
                del self.open[task]
                van.done += 1
                self._press_wrong_button(van, task, now)
        van.finished.add(task)
        van.trip, van.free_since = None, now

    def _begin(self, task: str, minute: float) -> bool:
        """Returns whether nobody is at home, which happens to a customer at most once a day."""
        for appointment in self.appointments.get(task, ())[-1:]:
            appointment.begun = minute if appointment.begun is None else appointment.begun
        if task in self.begun:
            return False
        self.begun[task], share = minute, self.scenario.faults.nobody_home
        return bool(share) and random.Random(f"{self._seed}/home/{task}").random() < share

    def _press_wrong_button(self, van: Van, done: str, minute: float) -> None:
        rng = random.Random(f"{self._seed}/button/{done}")
        others = [stop.task for stop in van.route.stops if stop.task in self.open and stop.task not in self._taken]
        if rng.random() >= self.scenario.faults.wrong_buttons or not others or van.handset.is_off(minute):
            return
        task, corrected = rng.choice(others), minute + _CORRECTING_MINUTES
        if rng.random() < 0.5:
            self._say(van, minute, "task.completed", task=task)
            correction = ScriptedEvent(
                corrected, "task.reopened", self.open[task].model_dump(mode="json", exclude_unset=True)
            )
        else:
            self._say(van, minute, "task.started", task=task)
            correction = ScriptedEvent(corrected, "task.released", {"task": task})
        # The worker rings the office, and waits for their list to be put right.
        van.rests_until = max(van.rests_until, corrected)
        insort(self._script, correction, key=lambda event: event.minute)

    def _rebook(self, order: TaskAdded, minute: float, shift_end: float) -> None:
        """The office rings the customer, and books a later window if the day has one. Otherwise it waits a day."""
        opens = 60 * math.ceil(minute / 60 + 1)
        if opens + WINDOW_MINUTES <= min(shift_end, LONGEST_DAY_MINUTES):
            data = order.model_dump(mode="json", exclude_unset=True)
            data["window"] = self.scenario.period(opens, opens + WINDOW_MINUTES)
            insort(self._script, ScriptedEvent(minute, "task.added", data), key=lambda event: event.minute)

    def _do_as_told(self, van: Van, kind: str, data: dict[str, Any]) -> None:
        if kind == "worker.left":
            self._leave(van, self.minute)
        elif kind == "worker.joined":
            van.present, van.free_since = True, max(self.minute, van.home_at)
            self._say(van, self.minute, kind, **data, location=self.scenario.home.as_location())
        elif (until := self.scenario.minute_of(data["until"])) > self.minute:
            van.rests_until = max(van.rests_until, until)
            self._say(van, self.minute, kind, **data)

    def _leave(self, van: Van, minute: float) -> None:
        self._say(van, minute, "worker.left")
        self._go_home(van, minute)

    def _go_home(self, van: Van, minute: float) -> None:
        if van.present:
            van.note_rest(van.free_since, minute)
            van.missed_break = van.lunch is not None and van.free_since > van.lunch.latest
            van.present, van.home_at = False, minute + self._drive(van, self.scenario.home, minute).minutes

    def _drive(self, van: Van, to: Point, minute: float) -> Leg:
        leg = self._traffic.leg(van.place, to, minute)
        van.place, van.leaves_for_home = to, None
        van.km += leg.km
        van.working_minutes += leg.minutes
        self.cost += leg.cost
        return leg

    def _end_day(self) -> None:
        """No order is to come and no route has a stop left, so nobody waits for the end of their shift."""
        for van in self.vans.values():
            self._go_home(van, self.minute)
        self.minute = max([self.minute, *(van.home_at for van in self.vans.values())])
        self._report(self.minute, Message(self.minute, "day.closed", {"day": self.scenario.begins.date().isoformat()}))
        self.over = True

    def _say(self, van: Van, minute: float, kind: str, /, **data: Any) -> None:
        for message in van.handset.send(minute, kind, data | {"worker": van.name}):
            self._report(minute, message)

    def _report(self, minute: float, message: Message) -> Event:
        """`minute` is when it reaches the bus."""
        scenario, self._sent = self.scenario, self._sent + 1
        name, data = f"{scenario.begins:%m%d}-{self._sent}", message.data | {"depot": scenario.depot}
        envelope = cloud_event(f"meterroute.{message.kind}", name, scenario.time(message.stamp), data, _SOURCE)
        structured = orjson.dumps(envelope | {"recordedtime": scenario.at(minute)})
        event = read_event(structured, (), self._limits)
        self._reports.append(Report(event, structured))
        return event
