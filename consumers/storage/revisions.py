"""The revisions that phones may already hold, so that a journal which begins anew can go on above them."""

from collections.abc import Mapping
from contextlib import suppress

import orjson
import structlog

from consumers.errors import Unavailable
from consumers.log import Log, TopicInfo, partitions_of
from consumers.log.reading import read_to_end
from consumers.settings import Topics
from consumers.storage.redis_cache import RedisCache

logger = structlog.get_logger()


async def published_revisions(log: Log, topics: Topics, found: Mapping[str, TopicInfo]) -> dict[str, int]:
    """Each depot's highest on the routes and plans topics."""
    async with log.admin() as admin:
        extents = await admin.extents(partitions_of(found, topics.routes, topics.plans))
    filled = [at for at, extent in extents.items() if extent.stable > extent.first]
    for name in {at.topic for at in filled if not found[at.topic].readable}:
        logger.warning("with no right to read it, revisions cannot go on from those published", topic=name)
    latest: dict[object, bytes] = {}
    if starts := {at: 0 for at in filled if found[at.topic].readable}:
        async for records in read_to_end(log, starts):
            latest |= {(r.topic, r.partition, r.key): r.value for r in records if r.value}
    highest: dict[str, int] = {}
    for message in latest.values():
        with suppress(ValueError, TypeError, KeyError):
            data = orjson.loads(message)["data"]
            raise_to(highest, {str(data["depot"]): int(data["revision"])})
    return highest


async def earlier_revisions(
    log: Log, topics: Topics, found: Mapping[str, TopicInfo], cache: RedisCache
) -> dict[str, int]:
    """Also those that another prefix has left in Redis, whose routes topic the same gateways may have read."""
    highest = await published_revisions(log, topics, found)
    with suppress(Unavailable):
        raise_to(highest, await cache.revisions_elsewhere(None))
    return highest


def raise_to(highest: dict[str, int], revisions: Mapping[str, int]) -> None:
    highest |= {depot: revision for depot, revision in revisions.items() if revision > highest.get(depot, 0)}
