"""A steady stream of events with duplicates, and the judge's reading, on a thread of their own."""

import random
import threading
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

from benchmarks.service.client import Client, Json, event
from benchmarks.service.judge import Judge, Truth
from benchmarks.service.processes import eventually

DEPOTS = [f"depot-{number}" for number in range(8)]
_WORKERS = ["A", "B", "C", "D"]
_USUAL_TASKS = 25
_EVENTS_A_SECOND = 12
_DUPLICATES = 0.1


class Stream(threading.Thread):
    """A task is ended only after it has been seen on the outbound topics, so no lost event can hide behind another."""

    def __init__(self, client: Client, seed: int, transcript: Path, positions: int = 0) -> None:
        """`transcript` gets all that is read. `positions` is how many more position reports come a second."""
        super().__init__(daemon=True)
        self.judge, self.lock = Judge(), threading.Lock()
        self.truths = {depot: Truth() for depot in DEPOTS}
        self._sending = self._reading = True
        self.sent = 0
        self._client, self._rng = client, random.Random(seed)
        self._transcript, self._positions = transcript, positions
        self._recent: deque[Json] = deque(maxlen=500)
        self._unpublished: dict[tuple[str, str], float] = {}
        self._waits: list[tuple[float, float]] = []
        """When each task was sent, and when it was first read back, by the monotonic clock."""

    def start(self) -> None:
        """The service must have made the topics."""
        for depot in DEPOTS:
            self._send(depot, "day.opened", day="2026-03-02", timezone="UTC", location=self._place())
            for worker in _WORKERS:
                self._toggle(depot, worker)
        super().start()

    def run(self) -> None:
        try:
            with self._transcript.open("wb") as transcript:
                self._send_and_read(transcript)
        except Exception as error:
            self.judge.faults.append(f"the stream broke off: {error!r}")
            raise

    def _send_and_read(self, transcript: BinaryIO) -> None:
        due = time.monotonic()
        while self._reading:
            records = self._client.poll(0.01)
            with self.lock:
                for record in records:
                    transcript.write(b"%b\n" % (record.value() or b""))
                    self.judge.hear(record.topic() or "", record.value() or b"")
                if records:
                    self._note_published()
                while self._sending and due < time.monotonic():
                    due += 1 / _EVENTS_A_SECOND
                    self._next(self._rng.choice(DEPOTS))
                    for _ in range(self._positions // _EVENTS_A_SECOND):
                        self._report_position()

    def _note_published(self) -> None:
        for depot, task in list(self._unpublished):
            if task in self.judge.depots[depot].tasks:
                self._waits.append((self._unpublished.pop((depot, task)), time.monotonic()))

    def probe(self) -> None:
        """Adds a task to every depot."""
        with self.lock:
            for depot in DEPOTS:
                self._add(depot)

    def unpublished(self, sent_before: float) -> list[tuple[str, str]]:
        """The depot and id of each task that was sent by then, and is on no route and in no plan yet."""
        with self.lock:
            return [task for task, sent in self._unpublished.items() if sent <= sent_before]

    def longest_wait(self, since: float) -> float:
        """The most seconds that a new task took to be published, not counting the time before `since`."""
        with self.lock:
            return max((read - max(sent, since) for sent, read in self._waits if read > since), default=0)

    def routes(self) -> list[Json]:
        """What the phones hold now."""
        with self.lock:
            return [route for seen in self.judge.depots.values() for route in seen.routes.values()]

    def conclude(self) -> list[str]:
        """Sends no more, and returns what is still wrong on the phones when the service has had its time."""
        with self.lock:
            self._sending = False
        self._client.flush()
        with suppress(TimeoutError):
            eventually(lambda: self.judge.faults or not self.differences())
        return self.differences()

    def close(self) -> None:
        self._reading = False
        if self.is_alive():
            self.join()

    def differences(self) -> list[str]:
        with self.lock:
            return self.judge.differences(self.truths)

    def _place(self) -> dict[str, float]:
        return {"x": self._rng.uniform(0, 20), "y": self._rng.uniform(0, 20)}

    @property
    def _now(self) -> datetime:
        return datetime(2026, 3, 2, 8, tzinfo=UTC) + timedelta(seconds=self.sent)

    def _report_position(self) -> None:
        depot, worker = self._rng.choice(DEPOTS), self._rng.choice(_WORKERS)
        self._client.queue(event("worker.moved", self._now, depot=depot, worker=worker, location=self._place()))

    def _send(self, depot: str, kind: str, **data: Any) -> None:
        self.sent += 1
        self._recent.append(event(kind, self._now, depot=depot, **data))
        self._client.queue(self._recent[-1])
        if kind != "worker.moved":
            self.truths[depot].events.add(self._recent[-1]["id"])
        if self._rng.random() < _DUPLICATES:
            self._client.queue(self._rng.choice(self._recent))

    def _add(self, depot: str) -> str:
        task = f"t{self.sent}"
        self.truths[depot].open.add(task)
        self._unpublished[depot, task] = time.monotonic()
        self._send(depot, "task.added", task=task, location=self._place())
        return task

    def _toggle(self, depot: str, worker: str) -> None:
        truth = self.truths[depot]
        truth.present ^= {worker}
        truth.started.pop(worker, None)
        self._send(depot, "worker.joined" if worker in truth.present else "worker.left", worker=worker)

    def _next(self, depot: str) -> None:
        truth, rng = self.truths[depot], self._rng
        free = sorted((truth.open & self.judge.depots[depot].tasks) - set(truth.started.values()))
        worker, dice = rng.choice(_WORKERS), rng.random()
        if dice < 0.3:
            self._send(depot, "worker.moved", worker=worker, location=self._place())
        elif dice < 0.35 or worker not in truth.present:
            self._toggle(depot, worker)
        elif dice < 0.38:
            self._send(
                depot, "traffic.changed", level=rng.randint(1, 4), area={"center": self._place(), "radius_km": 2}
            )
        elif not free or dice < (0.8 if len(truth.open) < _USUAL_TASKS else 0.55):
            self._add(depot)
        elif worker in truth.started:
            task = truth.started.pop(worker)
            truth.open.remove(task)
            self._send(depot, "task.completed", task=task, worker=worker)
        elif dice < 0.9:
            truth.started[worker] = rng.choice(free)
            self._send(depot, "task.started", task=truth.started[worker], worker=worker)
        else:
            truth.open.remove(task := rng.choice(free))
            self._send(depot, "task.cancelled", task=task)
