"""Small writes, a small owner and the manual's user, for the tests of Redis."""

import asyncio
import re
from datetime import date
from pathlib import Path
from types import SimpleNamespace

from consumers.day.state import Depot, PublishedRoute
from consumers.errors import Unavailable
from consumers.monitoring.health import Health
from consumers.storage import formats
from consumers.storage.cache_writer import CacheWriter
from consumers.storage.formats import Bookkeeping, Decided, Entry, JournalPosition, Snapshot
from consumers.storage.partition_state import PartitionState
from consumers.storage.redis_cache import Outcome, Update
from tests.consumers.running import until

STAMP = "{meterroute:0}:stamp"


def whole(route, history="h", offset=5, generation=0):
    """A partition that holds the depot `d`, whose worker `A` has this route."""
    checkpoint = formats.dump(JournalPosition(history, offset)), 0, formats.dump(Bookkeeping())
    return Update(history, offset, None, {"d/A": route}, {"d": formats.dump(Depot("d"))}, checkpoint, generation)


def manual(pattern):
    """The words that the pattern's group finds in the manual."""
    return re.search(pattern, (Path(__file__).parents[3] / "docs/redis.md").read_text(encoding="utf-8"), re.M)[
        1
    ].split()


def manuals_user():
    return [word.replace("PASSWORD", "secret") for word in manual("^(ACL SETUSER .*)")]


def as_user(url):
    return url.replace("://", "://meterroute:secret@")


async def use_every_command(cache):
    await cache.ping()
    assert await cache.try_write(0, JournalPosition("h")) == await cache.write(0, whole("first")) == Outcome.WRITTEN
    assert await cache.write(0, Update("h", 6, 5, {"d/A": "second", "d/B": ""})) == Outcome.WRITTEN
    assert (await answer(cache), await cache.depots(4), await cache.stamp(0)) == (b"second", ["d"], ("ours", "h", 0))
    assert (await cache.load(0))[0].depots == {"d": formats.load(Depot, await cache.day(0, "d"))}
    await cache.erase(0)
    assert await cache.load(0) is None


async def answer(cache):
    """What the route API would say of the worker: the route, None for 404, or the text of a 503."""
    try:
        return await cache.route(0, "d", "A")
    except Unavailable as error:
        return str(error)


async def answers_until(cache, route):
    """Every 200 and 404 that comes before this route does."""
    earlier = set()

    async def current():
        earlier.add(said := await answer(cache))
        return said == route

    await until(current)
    return {said for said in earlier if not isinstance(said, str)} - {route}


class Owner:
    """Drives a `CacheWriter` as a partition's owner does, with no Kafka and no planner."""

    def __init__(self, cache):
        self.cache, self.health, self.whole_writes = cache, Health(), 0
        self._state, self._position = PartitionState(Snapshot(0, {"d": Depot("d")})), JournalPosition("h")
        self._writer = CacheWriter(cache, 0, self.health)
        self._running = asyncio.create_task(self._run())

    @property
    def cause(self):
        return self.health.problems.get("redis 0", "")

    def publish(self, route):
        routes = self._state.depots["d"].routes
        routes["A"] = PublishedRoute(1, 0, date(2026, 3, 2), (), False, (), 0, route)
        self._commit(Decided("d", SimpleNamespace(routes=routes)))

    def _commit(self, *steps):
        self._position.offset += 1
        self._writer.committed(Entry(0, list(steps)))

    async def _run(self):
        while True:
            if self._writer.wants_commit:
                self.whole_writes += 1
                self._commit()
            self._writer.write_if_due(self._state, self._position)
            await asyncio.sleep(0.01)

    async def close(self):
        self._writer.close()
        self._running.cancel()
        await asyncio.wait([self._running])
        assert self._running.cancelled()
