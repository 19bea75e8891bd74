"""A depot's latest actions, in Redis, where every process sees them at once.

An action takes a moment to reach the depot's owner, and another to show in Redis's copy of the day. This list bridges
that: it shows a retry for what it is, and lets the next action build on the last.
"""

import hashlib
import math
import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from consumers.day.state import TaskDescription
from consumers.service import Service
from consumers.storage import formats
from consumers.storage.formats import Applied
from consumers.storage.redis_topology import pairs

KEPT_SECONDS = 300
_TOKEN = b"-"

# Compare and set. Sending it twice does no harm.
# ARGV: the expected token or '*', the new one, the lifetime, the action's id and record, then the ids to delete.
_WRITE = """
local held = redis.call('HGET', KEYS[1], '-') or ''
if ARGV[1] ~= '*' then
  if held == ARGV[2] then return 1 end
  if held ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], '-', ARGV[2])
end
redis.call('HSET', KEYS[1], ARGV[4], ARGV[5])
for i = 6, #ARGV do redis.call('HDEL', KEYS[1], ARGV[i]) end
redis.call('EXPIRE', KEYS[1], ARGV[3])
return 1
"""


@dataclass(frozen=True)
class RecentAction:
    number: int
    """Its place among the depot's actions."""
    asked: float
    """By the wall clock."""
    request: str
    """A digest of the request's body."""
    applied: Applied
    outcome: str
    """A digest of what the event is about, as the event leaves it."""
    ended: TaskDescription | None
    """The description of the task that the event ends, with the details that the day then drops."""
    state: Literal["sending", "sent", "failed"] = "sending"


class Recent(NamedTuple):
    actions: list[RecentAction]
    """Oldest first."""
    expired: list[RecentAction]
    token: bytes
    """It changes with every action that is added."""


@lru_cache(maxsize=1024)
def _decoded(record: bytes) -> RecentAction:
    return formats.load(RecentAction, record)


class RecentActions:
    def __init__(self, service: Service) -> None:
        self._service, self._client = service, service.cache.client
        self._lifetime = math.ceil(min(KEPT_SECONDS, service.context.settings.audit_seconds))

    def _key(self, depot: str) -> str:
        service = self._service
        name = hashlib.sha256(f"{service.cache.deployment}/{depot}".encode()).hexdigest()[:32]
        return f"{{{service.context.settings.prefix}:{service.partition_of(depot)}}}:actions:{name}"

    async def read(self, depot: str) -> Recent:
        key = self._key(depot)
        records = pairs(await self._client.call(key, "HGETALL", key))
        token, oldest = records.pop(_TOKEN, b""), time.time() - self._lifetime
        every = sorted(map(_decoded, records.values()), key=lambda action: action.number)
        return Recent([a for a in every if a.asked >= oldest], [a for a in every if a.asked < oldest], token)

    async def add(self, action: RecentAction, read: Recent, dropped: Iterable[RecentAction]) -> bool:
        """False, and nothing is added, if another action has been since the list was `read`."""
        others = [old.applied.id for old in (*read.expired, *dropped) if old.applied.id != action.applied.id]
        return await self._write(action, read.token, others)

    async def update(self, action: RecentAction) -> None:
        await self._write(action, b"*", [])

    async def _write(self, action: RecentAction, expected: bytes, dropped: list[str]) -> bool:
        arguments = [expected, uuid.uuid4().hex, self._lifetime, action.applied.id, formats.dump(action), *dropped]
        return bool(await self._client.run(_WRITE, [self._key(action.applied.depot)], arguments, writes=True))
