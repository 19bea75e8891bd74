"""Redis: each partition's depots and current routes, stamped with the journal offset that they reflect."""

import asyncio
import math
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from consumers.day.state import Depot
from consumers.errors import Unavailable
from consumers.settings import Settings
from consumers.storage import formats, redis_revisions
from consumers.storage.formats import Bookkeeping, JournalPosition, Snapshot
from consumers.storage.redis_batches import BatchedReads
from consumers.storage.redis_client import RedisClient
from consumers.storage.redis_scripts import DAYS, READ, ROUTES, TRIAL, WHOLE, WRITE, Outcome, keys_of
from consumers.storage.redis_topology import pairs
from schemas.messages import route_key

__all__ = ["Outcome", "RedisCache", "Stamp", "Update"]

# An owner renews the keys every second, and a slow commit may hold it up for a few.
_SHORTEST_LIFETIME_SECONDS = 5
_LOAD_ATTEMPTS = 3


class Stamp(NamedTuple):
    """Whose a partition's keys are."""

    deployment: str | None
    """None where a release of format 1 wrote them."""
    history: str
    generation: int


@dataclass
class Update:
    history: str
    offset: int
    expected: int | None
    """The offset that Redis should hold now. None replaces whatever it holds, unless that is later."""
    routes: dict[str, str] = field(default_factory=dict)
    """Messages by route key; an empty one deletes."""
    days: dict[str, bytes] = field(default_factory=dict)
    checkpoint: tuple[bytes, int, bytes] | None = None
    """The journal's mark, the events' next offset and the bookkeeping, when `days` brings every depot up to date."""
    generation: int = 0


class RedisCache:
    def __init__(self, settings: Settings) -> None:
        self.client = RedisClient(settings)
        self.deployment = ""
        """Whose days it may hold: see `deployment_of`. It is set once Kafka has answered."""
        self._prefix, self._keys = settings.prefix, partial(keys_of, settings.prefix)
        self._lifetime = max(_SHORTEST_LIFETIME_SECONDS, math.floor(round(settings.audit_seconds, 3)))
        self._reads: dict[tuple[int, int], BatchedReads] = {}

    async def ping(self) -> None:
        """A read, since a replica answers PING too."""
        await self.client.run(READ, self._keys(0), [self.deployment, ROUTES, ""])

    async def close(self) -> None:
        await self.client.close()

    async def write(self, partition: int, update: Update) -> Outcome:
        expected = WHOLE if update.expected is None else update.expected
        arguments: list[Any] = [update.history, update.generation, expected, update.offset, self._lifetime]
        if update.checkpoint:
            position, next_offset, bookkeeping = update.checkpoint
            arguments += [1, "bookkeeping", bookkeeping]
            arguments += [1, "version", formats.VERSION, 1, "mark", position, 1, "next_offset", next_offset]
        for index, fields in ((DAYS, update.days), (ROUTES, update.routes)):
            for name, value in fields.items():
                arguments += [index, name, value]
        return await self._write(partition, arguments)

    async def try_write(self, partition: int, position: JournalPosition) -> Outcome:
        """How a whole write would end, at little cost. Keys that are behind `position` are no longer served."""
        return await self._write(
            partition, [position.history, position.generation, TRIAL, position.offset, self._lifetime]
        )

    async def _write(self, partition: int, arguments: list[Any]) -> Outcome:
        (outcome,) = await self.client.run(WRITE, self._keys(partition), [self.deployment, *arguments], writes=True)
        return Outcome(outcome)

    def cause(self, partition: int, outcome: Outcome) -> str:
        """Why the partition's keys are not written or not served, and what to do."""
        keys = self._keys(partition)
        held = f"{self.client.name} holds the keys {keys[0].removesuffix('stamp')}*"
        match outcome:
            case Outcome.OTHER_DEPLOYMENT:
                return f"{held} of another deployment; give this one another prefix or another Redis database"
            case Outcome.OTHER_HISTORY:
                return (
                    f"{held} of another journal, and they may be its last copy; bring those days back with "
                    f"`meterroute restore --from-redis`, or give them up with `redis-cli DEL {shlex.join(keys[:3])}`"
                )
            case Outcome.FULL:
                return f"{self.client.name} is full; raise its maxmemory"
        return f"{self.client.name} is being rebuilt from the journal"

    async def stamp(self, partition: int) -> Stamp | None:
        key = self._keys(partition)[0]
        deployment, history, generation = await self.client.call(key, "HMGET", key, *Stamp._fields)
        if history is None:
            return None
        return Stamp(None if deployment is None else deployment.decode(), history.decode(), int(generation or 0))

    async def erase(self, partition: int) -> None:
        """Deletes the partition's keys, whoever wrote them."""
        keys = self._keys(partition)
        await self.client.call(keys[0], "DEL", *keys)

    async def load(self, partition: int) -> tuple[Snapshot, JournalPosition] | None:
        """Whoever wrote it. None unless Redis holds the whole partition: eviction takes one key at a time."""
        stamp_key, days_key, *_ = self._keys(partition)
        # A full Redis may refuse MULTI, so the mark is read again to show that no write came in between.
        commands = [("HGETALL", stamp_key), ("HGETALL", days_key), ("HGET", stamp_key, "mark")]
        for _attempt in range(_LOAD_ATTEMPTS):
            *hashes, mark = await self.client.send(stamp_key, commands)
            stamp, days = map(pairs, hashes)
            if stamp.get(b"mark") == mark:
                break
        else:
            raise Unavailable(f"{self.client.name}: {days_key} changes faster than it can be read")
        if not stamp:
            return None
        formats.check_version(stamp.get(b"version"), f"the Redis key {stamp_key}")

        def decode() -> tuple[Snapshot, JournalPosition] | None:
            try:
                depots = {name.decode(): formats.load(Depot, raw) for name, raw in days.items()}
                whole = len(depots) == int(stamp[b"days"])
                bookkeeping = formats.load(Bookkeeping, stamp.get(b"bookkeeping", b"{}"))
                snapshot = Snapshot(int(stamp[b"next_offset"]), depots, bookkeeping)
                return (snapshot, formats.load(JournalPosition, stamp[b"mark"])) if whole else None
            except (KeyError, ValueError):
                return None

        return await asyncio.to_thread(decode)

    async def revisions_elsewhere(self, depots: Iterable[str] | None) -> dict[str, int]:
        """The highest revisions that other prefixes hold of these depots, or of all. It never fails."""
        return await redis_revisions.elsewhere(self.client, self._prefix, depots)

    async def route(self, partition: int, depot: str, worker: str) -> bytes | None:
        """A worker's latest route message."""
        return await self._field(partition, ROUTES, route_key(depot, worker))

    async def day(self, partition: int, depot: str) -> bytes | None:
        return await self._field(partition, DAYS, depot)

    async def depots(self, partitions: int) -> list[str]:
        """Those of a partition that is being rebuilt are left out."""
        asked = (self.client.run(READ, self._keys(number), [self.deployment, DAYS]) for number in range(partitions))
        names: list[bytes] = []
        for partition, (outcome, *found) in enumerate(await asyncio.gather(*asked)):
            if outcome not in (Outcome.WRITTEN, Outcome.BEHIND):
                raise Unavailable(self.cause(partition, Outcome(outcome)))
            names += found[0] if found else []
        return sorted(name.decode() for name in names)

    async def _field(self, partition: int, key: int, name: str) -> bytes | None:
        if (partition, key) not in self._reads:
            self._reads[partition, key] = BatchedReads(partial(self._fields, partition, key))
        return await self._reads[partition, key].get(name)

    async def _fields(self, partition: int, key: int, names: list[str]) -> list[bytes | None]:
        outcome, *found = await self.client.run(READ, self._keys(partition), [self.deployment, key, *names])
        if outcome != Outcome.WRITTEN:
            raise Unavailable(self.cause(partition, Outcome(outcome)))
        return list(found[0])
