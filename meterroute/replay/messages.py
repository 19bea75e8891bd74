"""The routes and plans of the outbound topics, and the tombstones that withdrew some."""

import sys
from collections import defaultdict
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from consumers.log import Record
from consumers.owner.routes_topic import REPUBLISHED
from schemas.messages import parse_route_key


class Message(NamedTuple):
    """A route or a plan, as it was published."""

    time: float
    revision: int
    day: str
    worker: str | None
    """None for a plan."""
    tasks: tuple[str, ...]
    """The stops, or the unassigned tasks."""
    started: tuple[str, ...]
    text: str
    written: float = 0
    """By the wall clock."""

    @classmethod
    def of(cls, raw: bytes, written: float = 0) -> tuple[str, "Message"]:
        """With its depot. Raises `ValueError` for anything else."""
        try:
            event = orjson.loads(raw)
            data, time = event["data"], datetime.fromisoformat(event["time"]).timestamp()
            items = data["stops" if "worker" in data else "unassigned"]
            tasks = tuple(sys.intern(str(item["task"])) for item in items)
            started = tuple(str(item["task"]) for item in items if item.get("started"))
            worker = str(data["worker"]) if "worker" in data else None
            message = cls(time, int(data["revision"]), str(data["day"]), worker, tasks, started, raw.decode(), written)
            return str(data["depot"]), message
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(repr(error)) from None

    @property
    def data(self) -> dict[str, Any]:
        data: dict[str, Any] = orjson.loads(self.text)["data"]
        return data


class DepotMessages:
    """One depot's. A topic that was given more partitions has a worker's routes in two of them."""

    def __init__(self) -> None:
        self._copies: list[tuple[Message, bool]] = []
        self._last: dict[tuple[str | None, int | None], Message] = {}
        """Of each worker in each partition, unless a tombstone has followed."""
        self._tombstoned: dict[int, float] = {}
        self._superseded: set[int] = set()

    def add(self, message: Message, partition: int | None, republished: bool) -> None:
        self._copies.append((message, republished))
        last = self._last.get((message.worker, partition))
        if last and last.revision != message.revision:
            self._superseded.add(last.revision)
        self._last[message.worker, partition] = message

    def add_tombstone(self, worker: str, partition: int | None, written: float) -> None:
        if last := self._last.pop((worker, partition), None):
            self._tombstoned[last.revision] = max(written, self._tombstoned.get(last.revision, 0))

    def in_order(self) -> list[Message]:
        """As they were written, without those that the service only published again."""
        messages, texts = [], set()
        for message, republished in sorted(self._copies, key=lambda copy: copy[0].written):
            if not (republished and message.text in texts):
                messages.append(message)
                texts.add(message.text)
        return messages

    def withdrawn(self) -> dict[int, float]:
        """A tombstone in a route's former partition withdraws nothing if the route went on in its new one."""
        went_on = self._superseded | {message.revision for message in self._last.values()}
        return {revision: time for revision, time in self._tombstoned.items() if revision not in went_on}

    @property
    def refilled(self) -> float:
        """When the oldest route was written, if it is one that was published again; else 0."""
        routes = ((message.written, again) for message, again in self._copies if message.worker is not None)
        written, again = min(routes, default=(0, False))
        return written if again else 0


class Outbound:
    def __init__(self, wanted: str | None) -> None:
        self._wanted = wanted
        self.depots: dict[str, DepotMessages] = defaultdict(DepotMessages)
        self.unreadable: list[str] = []
        """The places of records that are no message of the service's."""
        self.texts: dict[str, str] = {}
        """Each message's text, under itself."""
        self._latest: dict[tuple[str, int | None], float] = {}

    def add(self, record: Record) -> None:
        # Writers' clocks differ, and must not reorder a partition.
        at = (record.topic, record.partition)
        written = self._latest[at] = max(record.time, self._latest.get(at, 0))
        if record.value is None:
            depot, worker = parse_route_key((record.key or b"").decode(errors="replace"))
            if depot in self.depots:
                self.depots[depot].add_tombstone(worker, record.partition, written)
            return
        try:
            depot, message = Message.of(record.value, written)
        except ValueError:
            self.unreadable.append(f"{record.topic}[{record.partition}]@{record.offset}")
            return
        if self._wanted in (None, depot):
            self.texts[message.text] = message.text
            self.depots[depot].add(message, record.partition, REPUBLISHED in record.headers)
