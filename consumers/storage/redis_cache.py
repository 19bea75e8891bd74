"""Redis: each partition's depots and current routes, stamped with the journal offset that they reflect."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import Redis
from redis.exceptions import RedisError

from consumers.day.state import Depot
from consumers.errors import CannotServe, Unavailable, brief
from consumers.settings import Settings
from consumers.storage import formats
from consumers.storage.formats import JournalPosition, Snapshot
from schemas.messages import route_key

_DEADLINE_SECONDS = 5

# Compare and set. Sending one write twice does no harm, as a client that lost the reply may do.
# KEYS: stamp, days, routes. ARGV: history, expected offset ('' for a whole write), offset, lifetime, then triples of
# key index, field and value ('' to delete).
_WRITE = """
local history, offset = unpack(redis.call('HMGET', KEYS[1], 'history', 'offset'))
local ours = history == ARGV[1]
if ours and tonumber(offset) > tonumber(ARGV[3]) then return 2 end
if ARGV[2] == '' then
  redis.call('DEL', unpack(KEYS))
else
  if not ours or (offset ~= ARGV[2] and offset ~= ARGV[3]) then return 1 end
  local days, routes = unpack(redis.call('HMGET', KEYS[1], 'days', 'routes'))
  if tonumber(days) ~= redis.call('HLEN', KEYS[2]) or tonumber(routes) ~= redis.call('HLEN', KEYS[3]) then return 1 end
end
for i = 5, #ARGV, 3 do
  local key, name, value = KEYS[tonumber(ARGV[i])], ARGV[i + 1], ARGV[i + 2]
  if value == '' then redis.call('HDEL', key, name) else redis.call('HSET', key, name, value) end
end
redis.call('HSET', KEYS[1], 'history', ARGV[1], 'offset', ARGV[3],
  'days', redis.call('HLEN', KEYS[2]), 'routes', redis.call('HLEN', KEYS[3]))
for _, key in ipairs(KEYS) do redis.call('EXPIRE', key, ARGV[4]) end
return 0
"""


class Outcome(IntEnum):
    WRITTEN = 0
    BEHIND = 1
    """Redis does not hold what the write builds on: it was emptied, restarted or rolled back."""
    AHEAD = 2
    """A later owner has written."""


@dataclass
class Update:
    history: str
    offset: int
    expected: int | None
    """The offset that Redis should hold now. None replaces whatever it holds, unless that is later."""
    routes: dict[str, str] = field(default_factory=dict)
    """Messages by route key; an empty one deletes."""
    days: dict[str, bytes] = field(default_factory=dict)
    checkpoint: tuple[bytes, int] | None = None
    """The journal's mark and the next offset of the events, when `days` brings every depot up to date."""


class RedisCache:
    def __init__(self, settings: Settings) -> None:
        url = settings.redis.get_secret_value() if settings.redis else ""
        options: dict[str, Any] = {"socket_connect_timeout": _DEADLINE_SECONDS}
        if settings.redis_password:
            options["password"] = settings.redis_password.get_secret_value()
        if settings.redis_ca_file and url.startswith("rediss:"):
            options["ssl_ca_certs"] = str(settings.redis_ca_file)
        try:
            parts = urlsplit(url)
            self._address = f"{parts.hostname}:{parts.port or 6379}" if parts.hostname else parts.path
            self._redis: Any = Redis.from_url(url, **options)
        except ValueError:
            raise CannotServe("redis: must be a URL such as redis://HOST:6379/0, or rediss:// for TLS") from None
        self._write = self._redis.register_script(_WRITE)
        self._prefix, self._lifetime = settings.prefix, max(60, round(settings.audit_seconds))

    def _keys(self, partition: int) -> list[str]:
        """They share a hash tag, as keys of one script must. Users' ids are only ever fields."""
        return [f"{{{self._prefix}:{partition}}}:{name}" for name in ("stamp", "days", "routes")]

    @asynccontextmanager
    async def _guarded(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(_DEADLINE_SECONDS):
                yield
        except (RedisError, OSError) as error:
            raise Unavailable(f"Redis at {self._address}: {brief(error)}") from error

    async def ping(self) -> None:
        async with self._guarded():
            await self._redis.ping()

    async def close(self) -> None:
        await self._redis.aclose()

    async def write(self, partition: int, update: Update) -> Outcome:
        expected = "" if update.expected is None else update.expected
        arguments: list[Any] = [update.history, expected, update.offset, self._lifetime]
        if update.checkpoint:
            position, next_offset = update.checkpoint
            arguments += [1, "version", formats.VERSION, 1, "mark", position, 1, "next_offset", next_offset]
        for index, fields in ((2, update.days), (3, update.routes)):
            for name, value in fields.items():
                arguments += [index, name, value]
        async with self._guarded():
            return Outcome(await self._write(self._keys(partition), arguments))

    async def load(self, partition: int) -> tuple[Snapshot, JournalPosition] | None:
        """None unless Redis holds the whole partition: eviction takes one key at a time."""
        stamp_key, days_key, _ = self._keys(partition)
        async with self._guarded():
            stamp, days = await self._redis.pipeline().hgetall(stamp_key).hgetall(days_key).execute()
        if not stamp:
            return None
        formats.check_version(stamp.get(b"version"), f"the Redis key {stamp_key}")

        def decode() -> tuple[Snapshot, JournalPosition] | None:
            try:
                depots = {name.decode(): formats.load(Depot, raw) for name, raw in days.items()}
                whole = len(depots) == int(stamp[b"days"])
                return (
                    (Snapshot(int(stamp[b"next_offset"]), depots), formats.load(JournalPosition, stamp[b"mark"]))
                    if whole
                    else None
                )
            except (KeyError, ValueError):
                return None

        return await asyncio.to_thread(decode)

    async def route(self, partition: int, depot: str, worker: str) -> bytes | None:
        """A worker's latest route message."""
        return await self._field(partition, 2, route_key(depot, worker))

    async def day(self, partition: int, depot: str) -> bytes | None:
        return await self._field(partition, 1, depot)

    async def depots(self, partitions: int) -> list[str]:
        async with self._guarded():
            asking = self._redis.pipeline(transaction=False)
            for partition in range(partitions):
                asking.hkeys(self._keys(partition)[1])
            return sorted(name.decode() for names in await asking.execute() for name in names)

    async def _field(self, partition: int, key: int, name: str) -> bytes | None:
        keys = self._keys(partition)
        async with self._guarded():
            value, stamped = await self._redis.pipeline().hget(keys[key], name).exists(keys[0]).execute()
        if not stamped:
            raise Unavailable(f"Redis at {self._address} is being rebuilt from the journal")
        return bytes(value) if value else None
