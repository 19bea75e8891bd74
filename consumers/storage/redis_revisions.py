"""The revisions that depots reached under other prefixes, so that a new prefix can go on above them."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from consumers.errors import Unavailable
from consumers.storage.redis_access import Address
from consumers.storage.redis_client import RedisClient
from consumers.storage.redis_scripts import keys_of
from schemas.messages import route_key

_DEADLINE_SECONDS = 5
_KEY = re.compile(rb"\{([\w.-]+):(\d+)\}:(?:days|routes|stamp)")


class _Day(BaseModel):
    revision: int


class _Route(BaseModel):
    class Data(BaseModel):
        depot: str
        revision: int

    data: Data


class _Bookkeeping(BaseModel):
    revisions: dict[str, int]


async def elsewhere(client: RedisClient, prefix: str, depots: Iterable[str] | None) -> dict[str, int]:
    """What it has found when its time is up, or when Redis fails or refuses."""
    wanted, highest = None if depots is None else set(depots), dict[str, int]()
    with suppress(Unavailable, TimeoutError):
        async with asyncio.timeout(_DEADLINE_SECONDS):
            async for keys in _partitions(client, prefix):
                # The user may have the right to read some prefixes only, and other programs may use such names.
                with suppress(Unavailable, ValueError):
                    async for depot, revision in _revisions(client, keys, wanted):
                        if revision > highest.get(depot, 0) and (wanted is None or depot in wanted):
                            highest[depot] = revision
    return highest


async def _partitions(client: RedisClient, own_prefix: str) -> AsyncIterator[list[str]]:
    seen = set()
    for address in (await client.topology()).addresses:
        async for page in _scan(client, address, ["SCAN"], "{*:*}:*"):
            for found in filter(None, map(_KEY.fullmatch, page)):
                partition = found[1].decode(), int(found[2])
                if partition[0] != own_prefix and partition not in seen:
                    seen.add(partition)
                    yield keys_of(*partition)


async def _revisions(client: RedisClient, keys: list[str], wanted: set[str] | None) -> AsyncIterator[tuple[str, int]]:
    stamp, days, routes, _ = keys
    if bookkeeping := await client.call(stamp, "HGET", stamp, "bookkeeping"):
        for forgotten in _Bookkeeping.model_validate_json(bookkeeping).revisions.items():
            yield forgotten
    # Routes are written at once, and so may be ahead of their day. They are also the quicker to read.
    pattern = "*"
    if wanted and len(wanted) == 1:
        pattern = re.sub(r"[*?\[\]\\]", r"\\\g<0>", route_key(min(wanted), "")) + "*"
    async for page in _scan(client, routes, ["HSCAN", routes], pattern):
        for message in page[1::2]:
            route = _Route.model_validate_json(message).data
            yield route.depot, route.revision
    for depot in map(bytes.decode, await client.call(days, "HKEYS", days)):
        if (wanted is None or depot in wanted) and (day := await client.call(days, "HGET", days, depot)):
            yield depot, _Day.model_validate_json(day).revision


async def _scan(client: RedisClient, place: str | Address, start: list[str], pattern: str) -> AsyncIterator[list[Any]]:
    cursor = None
    while cursor != b"0":
        cursor, page = await client.call(
            place, *start, cursor or 0, "MATCH", pattern, "COUNT", 1000 if isinstance(place, Address) else 100
        )
        yield page
