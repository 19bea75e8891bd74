"""The simulated day in the terminal."""

import statistics
from collections import Counter, deque
from collections.abc import Iterable
from datetime import timedelta

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from meterroute.simulation.phones import Phones
from meterroute.simulation.world import Report, Van, World
from meterroute.terminal import plain
from schemas import events

_LEVELS = ["", "clear", "slow", "congested", "severe"]
_WORKERS_SHOWN = 16


def _clock(world: World) -> str:
    return f"{world.scenario.begins + timedelta(minutes=world.minute):%H:%M}"


def _news(data: events.Data) -> str | None:
    match data:
        case events.TaskAdded():
            return f"new task {plain(data.task)}"
        case events.TaskCancelled():
            return f"task {plain(data.task)} is cancelled"
        case events.WorkerLeft():
            return f"{data.worker} leaves"
        case events.WorkerJoined():
            return f"{data.worker} joins"
        case events.WorkerPaused():
            return f"{data.worker} pauses until {data.until:%H:%M}"
        case events.TrafficChanged():
            return f"traffic turns {_LEVELS[data.level]}" + (f" until {data.until:%H:%M}" if data.until else "")
        case events.WeightsChanged():
            return f"weights change to time {data.time:g}, energy {data.energy:g}"
    return None


class Screen:
    """A table that redraws itself on a terminal, and plain lines anywhere else."""

    def __init__(self, console: Console, world: World, phones: Phones) -> None:
        self._console, self._world, self._phones = console, world, phones
        self._feed: deque[str] = deque(maxlen=6)
        self._revisions = 0

    def tell(self, reports: Iterable[Report]) -> None:
        world, phones = self._world, self._phones
        revised, self._revisions = phones.revisions - self._revisions, phones.revisions
        news = [text for report in reports if (text := _news(report.event.data))]
        if world.minute == 0:
            news = [f"the day opens with {len(world.open)} tasks and {len(world.vans)} workers"]
        if news:
            self._feed.append(f"{_clock(world)}  {'; '.join(news)}  (routes revised: {revised})")
            if not self._console.is_terminal:
                self._console.print(
                    Text(f"{self._feed[-1]}  [{world.done} done, {len(world.open)} open]"), soft_wrap=True
                )

    def picture(self) -> RenderableType:
        world, phones = self._world, self._phones
        figures = f"{world.done} done, {len(world.open)} open, {world.km:.0f} km, {phones.revisions} revisions"
        title = f"{_clock(world)}   {figures}"
        table = Table(
            "worker", "now", "progress", "next", title=title, title_justify="left", title_style="bold", box=None
        )
        for column in table.columns:
            column.no_wrap = True
        for name, van in list(world.vans.items())[:_WORKERS_SHOWN]:
            tasks = phones.lists.get(name, [])
            filled = round(20 * van.done / max(1, van.done + len(tasks)))
            bar = Text.assemble(
                ("━" * filled, "green"), ("━" * (20 - filled), "grey30"), f" {van.done}/{van.done + len(tasks)}"
            )
            following = " ".join(tasks[bool(van.trip) :][:3])
            table.add_row(name, Text(plain(self._doing(van)).ljust(16)), bar, Text(plain(following), "dim"))
        return Group(table, Text(), *(Text(line, no_wrap=True, overflow="ellipsis") for line in self._feed))

    def _doing(self, van: Van) -> str:
        if van.trip:
            return f"{'at' if van.trip.reached else 'to'} {van.trip.task}"
        return "away" if not van.present else "paused" if van.rests_until > self._world.minute else "free"


def summary(world: World, fixed: World, phones: Phones) -> str:
    def row(name: str, ours: object, theirs: object = "") -> str:
        return f"  {name:<22}{ours:>12}{theirs:>18}".rstrip()

    lines = [
        f"The day is over: {len(world.ordered)} orders, {world.done} done, {len(world.open)} left"
        + (f", {len(world.cancelled)} cancelled." if world.cancelled else "."),
        row("", "re-planned", "never re-planned"),
        row("tasks done", world.done, fixed.done),
        row("tasks left", len(world.open), len(fixed.open)),
        row("appointments missed", world.missed, fixed.missed),
        row("km driven", f"{world.km:.1f}", f"{fixed.km:.1f}"),
        row("cost", f"{world.cost:.1f}", f"{fixed.cost:.1f}"),
        row("day ends", _clock(world), _clock(fixed)),
        row("revisions published", phones.revisions),
    ]
    lines.append("  cost is in km-equivalents: a km at 60 km/h costs 1, and a slower one more")
    if times := sorted(1000 * seconds for seconds in phones.latencies):
        lines.append(
            f"  event to route: median {statistics.median(times):.0f} ms, "
            f"90th percentile {times[len(times) * 9 // 10]:.0f} ms"
        )
    if reasons := Counter(phones.unassigned.values()):
        lines.append("  left for: " + ", ".join(f"{reason} ({count})" for reason, count in reasons.items()))
    if phones.refusals:
        lines.append(f"  {len(phones.refusals)} events were refused; the first: {phones.refusals[0]}")
    return "\n".join(lines)
