"""Sixty simulated days through one process of `serve`, to see what still grows once the audit period has passed."""

import argparse
import asyncio
import csv
import gc
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from redis import Redis

from benchmarks.pages import measured_on, table, write_block
from benchmarks.service.client import Client
from benchmarks.service.processes import Served, eventually, unwind_on_sigterm
from benchmarks.service.servers import Servers, running_servers
from benchmarks.service.trial import PARTITIONS
from benchmarks.service.turnover import DEPOTS, HOURS, Utility
from consumers.log import Partition
from consumers.log.kafka import KafkaLog
from consumers.settings import Settings
from consumers.storage.journal import Item, restore
from consumers.storage.survey import latest_items

DAYS = 60
# A depot keeps ended tasks and pace samples for 30 days of its own clock, so no shorter run would level off.
AUDIT_DAYS = 30
EARLY, LATE = range(AUDIT_DAYS + 1, AUDIT_DAYS + 13), range(DAYS - 11, DAYS + 1)
MOST_GROWTH = 0.05

# A snapshot is due after a tenth of so short an audit period.
_MOST_DAYS_REDONE = 4
_FIGURES = (
    ("the process's resident memory", "MB"),
    ("the memory of the keys in Redis", "kB"),
    ("the size of a snapshot of all partitions", "kB"),
    ("the time to recover from the journal", "ms"),
    ("the CPU time to recover, after the reading", "ms"),
)


@dataclass
class Sample:
    day: float
    depots: float
    process_bytes: float
    redis_bytes: float
    snapshot_bytes: float = 0
    reading_seconds: float = 0
    loading_seconds: float = 0
    redoing_seconds: float = 0
    redone_events: float = 0


class Figure(NamedTuple):
    name: str
    unit: str
    early: float
    late: float

    @property
    def growth(self) -> float:
        return self.late / self.early - 1


class Run:
    def __init__(self, servers: Servers, served: Served, client: Client) -> None:
        self._served, self._client = served, client
        self._redis: Any = Redis.from_url(servers.valkey.connection_url)
        self._settings = Settings(kafka=servers.address, prefix=client.prefix)
        self.samples: list[Sample] = []
        self.sent = 0
        self.findings: list[str] = []
        self._journals: list[tuple[Sample, list[list[Item]]]] = []

    def live(self, day_seconds: float) -> None:
        midnight = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        utility, due = Utility(midnight - timedelta(days=DAYS + 2)), time.monotonic()
        for day in range(1, DAYS + 1):
            for hour in HOURS:
                self._client.send(*(events := utility.events(day, hour)))
                self.sent += len(events)
                due += day_seconds / len(HOURS)
                time.sleep(max(0, due - 0.3 * day_seconds / len(HOURS) - time.monotonic()))
                self._sample(day)
                time.sleep(max(0, due - time.monotonic()))
            if day % 5 == 0:
                last = self.samples[-1]
                memory = f"{last.process_bytes / 1e6:.0f} MB in the process, {last.redis_bytes / 1e3:.0f} kB in Redis"
                print(f"day {day}: {last.depots:.0f} depots known, {memory}", flush=True)
        # The audit period runs by the wall clock, so it would hold fewer days in a run that fell behind.
        if (behind := time.monotonic() - due) > day_seconds:
            self.findings.append(f"the run fell {behind:.0f} s behind; give it a greater --day-seconds")
        self._check_all_was_applied()

    def _check_all_was_applied(self) -> None:
        metric = self._served.metric
        eventually(
            lambda: metric("meterroute_events_total") + metric("meterroute_dead_letters_total") >= self.sent,
            explain=lambda: f"{metric('meterroute_events_total')} of {self.sent} events were applied",
        )
        for name in ("dead_letters", "internal_errors"):
            if count := metric(f"meterroute_{name}_total"):
                self.findings.append(f"meterroute_{name}_total is {count:.0f}")
        if (recoveries := self._served.log.count('"recovered"')) != PARTITIONS:
            self.findings.append(f"{recoveries} recoveries of {PARTITIONS} partitions: a new owner hides a leak")

    def _sample(self, day: int) -> None:
        # Redis's own total would hide the keys behind the megabyte that an empty server takes.
        keys = sum(self._redis.memory_usage(key, samples=0) or 0 for key in self._redis.scan_iter())
        depots, memory = (self._served.metric(name) for name in ("meterroute_depots{", "process_resident_memory_bytes"))
        self.samples.append(sample := Sample(day, depots, memory, keys))
        if day in EARLY or day in LATE:
            began = time.monotonic()
            journals = asyncio.run(self._read_journals())
            sample.reading_seconds = time.monotonic() - began
            self._journals.append((sample, journals))

    def _journal(self, number: int) -> Partition:
        return Partition(self._settings.topics.journal, number)

    async def _read_journals(self) -> list[list[Item]]:
        """As a new owner reads them when Redis is empty. A real takeover would free the memory that is watched."""
        log = KafkaLog(self._settings)
        return await asyncio.gather(*(latest_items(log, self._settings, self._journal(n)) for n in range(PARTITIONS)))

    def time_restoring(self) -> None:
        """Early and late journals take turns, so that a change in the machine's speed is not taken for growth."""
        half = len(self._journals) // 2
        for pair in zip(self._journals[:half], self._journals[half:], strict=True):
            for sample, journals in pair:
                gc.disable()
                try:
                    for number, items in enumerate(journals):
                        _restore(self._journal(number), items, sample)
                finally:
                    gc.enable()
        if max(sample.redone_events for sample in self.samples) > _MOST_DAYS_REDONE * self.sent / DAYS:
            self.findings.append(f"a recovery had to redo the events of over {_MOST_DAYS_REDONE} days")


def _restore(at: Partition, items: list[Item], sample: Sample) -> None:
    began = time.thread_time()
    state, journal = restore(at, PARTITIONS, items[:1], None)
    loaded, snapshot = time.thread_time(), state.snapshot()
    state, journal = restore(at, PARTITIONS, items[1:], (snapshot, journal.position))
    sample.loading_seconds += loaded - began
    sample.redoing_seconds += time.thread_time() - loaded
    sample.redone_events += state.next_offset - snapshot.next_offset
    # The stored snapshots' size depends on the time of day at which they happened to fall due.
    sample.snapshot_bytes += sum(len(record.value or b"") for record in journal.write_snapshot(state.snapshot())[0])


def figures(samples: Sequence[Sample], events_a_day: float) -> list[Figure]:
    """A recovery redoes more the older its snapshot is, so it is reckoned for one that is a day old."""

    def means(days: range) -> list[float]:
        window = [astuple(sample) for sample in samples if sample.day in days]
        mean = Sample(*map(fmean, zip(*window, strict=True)))
        cpu = mean.loading_seconds + mean.redoing_seconds / mean.redone_events * events_a_day
        sizes = [mean.process_bytes / 1e6, mean.redis_bytes / 1e3, mean.snapshot_bytes / 1e3]
        return [*sizes, 1e3 * (mean.reading_seconds + cpu), 1e3 * cpu]

    return [Figure(*named, early, late) for named, early, late in zip(_FIGURES, means(EARLY), means(LATE), strict=True)]


def grown(measured: Sequence[Figure]) -> list[str]:
    return [f"{figure.name} grew by {figure.growth:.1%}" for figure in measured if figure.growth >= MOST_GROWTH]


def run(servers: Servers, folder: Path, day_seconds: float, **settings: object) -> tuple[str, list[str]]:
    """Returns the table and the findings. `folder` gets the process's log and every sample."""
    folder.mkdir(parents=True, exist_ok=True)
    client, audit_days = Client(servers.address), AUDIT_DAYS * day_seconds / timedelta(days=1).total_seconds()
    usual = {"kafka": servers.address, "redis": servers.valkey.connection_url, "prefix": client.prefix}
    served = Served(folder / "serve.log", "meterroute", None, audit_days=audit_days, **usual | settings)
    try:
        (days := Run(servers, served.ready(), client)).live(day_seconds)
    finally:
        served.kill()
    days.time_restoring()
    with (folder / "samples.csv").open("w", newline="") as file:
        csv.writer(file).writerows([[field.name for field in fields(Sample)], *map(astuple, days.samples)])
    measured = figures(days.samples, days.sent / DAYS)
    head = ("mean of", *(f"days {window[0]} to {window[-1]}" for window in (EARLY, LATE)), "growth")
    rows = [(f.name, f"{f.early:.0f} {f.unit}", f"{f.late:.0f} {f.unit}", f"{f.growth:+.1%}") for f in measured]
    about = f"{DAYS} days of {DEPOTS} depots, at {day_seconds:g} s a day: {days.sent:,} events."
    return f"{about}\n\n{table(head, rows)}", days.findings + grown(measured)


def main() -> None:
    unwind_on_sigterm()
    parser = argparse.ArgumentParser("python -m benchmarks.service.growth", description=__doc__)
    parser.add_argument("--day-seconds", type=float, default=5, help="how long a simulated day takes")
    parser.add_argument("--dir", type=Path, default=Path("build/growth"), help="of the log and the samples")
    parser.add_argument("--page", type=Path, help="write the table into this page, such as docs/faults.md")
    parser.add_argument("--no-idle-search", action="store_true", help="for a machine that is short of CPU")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch)) as servers:
        text, findings = run(servers, arguments.dir, arguments.day_seconds, idle_search=not arguments.no_idle_search)
    text = "\n\n".join([text, *(f"FAILS: {finding}." for finding in findings)])
    print(f"\n{text}")
    if arguments.page:
        write_block(arguments.page, "growth", f"{text}\n\n{measured_on()}")
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
