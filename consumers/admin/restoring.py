"""Putting a backup in the journal's place, and sharing the journal's depots among another number of partitions."""

import time
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from typing import Literal

import structlog

from consumers.admin import backup as backups
from consumers.admin.backup import Backup
from consumers.admin.rewriting import rewrite, share_out, sole_writer
from consumers.errors import CannotServe, Unavailable
from consumers.log import Log, Partition, TopicInfo, Writer, policies, topics
from consumers.log.topics import INTAKE, partition_of
from consumers.settings import Settings
from consumers.storage import survey
from consumers.storage.formats import IntakeCheckpoint, Snapshot
from consumers.storage.journal import JournalLost
from consumers.storage.partition_state import keep_revisions
from consumers.storage.redis_cache import RedisCache
from consumers.storage.revisions import earlier_revisions, raise_to

logger = structlog.get_logger()

Source = Backup | Literal["redis", "events"]

# Where no topic shows how far a depot's revisions had got, they go on from above any that it could have reached.
_SKIPPED_REVISIONS, _SKIPPED_PER_SECOND = 10_000, 10


async def repartition(log: Log, settings: Settings, cache: RedisCache, in_use: int) -> Backup:
    """Returns what the journal now holds."""
    async with sole_writer(log, settings) as writer:
        before = await backups.from_journal(log, settings)
        found = await _prepared(log, settings, in_use)
        return await _install(log, settings, cache, writer, _shared_out(before, in_use, found, settings))


async def restore(log: Log, settings: Settings, cache: RedisCache, source: Source, may_replace: bool) -> Backup:
    """Returns what the journal now holds. The service then applies again the events that came after it."""
    cache.deployment = await topics.deployment_of(log, settings)
    async with sole_writer(log, settings) as writer:
        recorded = await survey.partitions_in_use(log, settings.topics.journal)
        if not may_replace:
            await _refuse_to_destroy(log, settings, cache, recorded, keeps_redis=source == "redis")
        if source == "redis":
            source = await backups.from_redis(cache, least=1)
        elif source == "events":
            source = Backup(time.time(), 0, [])
        wanted = settings.partitions if "partitions" in settings.model_fields_set else recorded or source.in_use
        found = await _prepared(log, settings, wanted)
        restored = _shared_out(source, wanted or found[settings.topics.events].partitions, found, settings)
        await _raise_revisions(log, settings, cache, found, restored)
        await _rewind_intake(log, settings, writer, found, restored.snapshots[0].bookkeeping.intake)
        return await _install(log, settings, cache, writer, restored)


async def _prepared(log: Log, settings: Settings, in_use: int) -> dict[str, TopicInfo]:
    names = settings.topics
    found = await topics.prepare(log, settings.model_copy(update={"partitions": in_use or settings.partitions}))
    policies.refuse_harmful(found, settings)
    async with log.admin() as admin:
        # The journal records how far each partition of the events was read, also one that is not in use.
        for name, least in ((names.events, in_use), (names.journal, max(in_use, found[names.events].partitions))):
            if found[name].partitions < least:
                await admin.grow(name, least)
        return await admin.describe(names)


def _shared_out(source: Backup, in_use: int, found: Mapping[str, TopicInfo], settings: Settings) -> Backup:
    journal, events = found[settings.topics.journal], found[settings.topics.events]
    return Backup(source.taken, in_use, share_out(source.snapshots, in_use, journal.partitions, events.id))


async def _install(log: Log, settings: Settings, cache: RedisCache, writer: Writer, state: Backup) -> Backup:
    await rewrite(log, settings, writer, state.snapshots, state.in_use)
    try:
        # Left as it is, Redis would answer by the old partitions until each owner has written.
        for number in count():
            if number >= len(state.snapshots) and await cache.stamp(number) is None:
                break
            await cache.erase(number)
    except Unavailable as error:
        logger.warning("Redis was not emptied; the service replaces its keys when it can", cause=str(error))
    return state


async def _refuse_to_destroy(
    log: Log, settings: Settings, cache: RedisCache, in_use: int | None, keeps_redis: bool
) -> None:
    def refuse(what: str) -> CannotServe:
        return CannotServe(f"{what}; nothing was changed. Add --replace to go on in spite of that")

    stamps = [await cache.stamp(number) for number in range(in_use or 1)]
    if other := next((s.deployment for s in stamps if s and s.deployment not in (None, cache.deployment)), None):
        raise refuse(f"Redis holds the days of another deployment ({other})")
    if held := await _depots_if_whole(log, settings, cache, in_use):
        raise refuse(f"the journal {settings.topics.journal} is whole, and holds {held} depots")
    if not keeps_redis:
        try:
            in_redis = await backups.from_redis(cache, least=in_use or 1)
        except CannotServe:
            return
        if any(snapshot.depots for snapshot in in_redis.snapshots):
            raise refuse("Redis holds the last state of the depots, which --from-redis would keep")


async def _depots_if_whole(log: Log, settings: Settings, cache: RedisCache, in_use: int | None) -> int:
    held = 0
    for number in range(in_use or 0):
        try:
            stored = await survey.read_partition(log, settings, number)
        except JournalLost:
            return 0
        cached = await cache.load(number)
        if stored is None:
            return 0
        position = stored[1].position
        if cached and cached[1].history == position.history and cached[1].records > position.records:
            return 0
        held += len(stored[0].depots)
    return held


async def _raise_revisions(
    log: Log, settings: Settings, cache: RedisCache, found: Mapping[str, TopicInfo], restored: Backup
) -> None:
    """The phones hold later routes than the backup does, and ignore any of a lower revision."""
    published = await earlier_revisions(log, settings.topics, found, cache)
    shown = dict(published)
    for number in range(len(restored.snapshots)):
        with suppress(Unavailable):
            if cached := await cache.load(number):
                raise_to(published, {name: depot.revision for name, depot in cached[0].depots.items()})
    skipped = _SKIPPED_REVISIONS + round(_SKIPPED_PER_SECOND * max(0, time.time() - restored.taken))
    depots = {name: depot for snapshot in restored.snapshots for name, depot in snapshot.depots.items()}
    for name, depot in depots.items():
        unsure = shown.get(name, 0) < depot.revision
        depot.revision = max(depot.revision, published.pop(name, 0)) + unsure * skipped
        depot.outdated = depot.opening is not None
    for name, revision in published.items():
        keep_revisions(restored.snapshots[partition_of(name, restored.in_use)].bookkeeping, {name: revision})
    if depots and not shown:
        for snapshot in restored.snapshots:
            _skip_for_unknown_depots(snapshot, skipped)


def _skip_for_unknown_depots(snapshot: Snapshot, skipped: int) -> None:
    kept = snapshot.bookkeeping
    kept.revision_floor += skipped
    kept.revisions = {name: max(revision + skipped, kept.revision_floor) for name, revision in kept.revisions.items()}


async def _rewind_intake(
    log: Log, settings: Settings, writer: Writer, found: Mapping[str, TopicInfo], checkpoint: IntakeCheckpoint | None
) -> None:
    """What came after the backup is read again from the events topic. If that is another by now, from the bus."""
    if checkpoint is None or checkpoint.events_id == found[settings.topics.events].id:
        return
    async with log.admin() as admin:
        inbound = await admin.describe(list(checkpoint.inbound), with_settings=False)
        checked = {
            Partition(name, number): offset
            for name, info in inbound.items()
            if info.id == checkpoint.inbound[name].id
            for number, offset in checkpoint.inbound[name].offsets.items()
        }
        committed = await admin.offsets(settings.group(INTAKE), checked)
    if earlier := {at: checked[at] for at, (offset, _) in committed.items() if checked[at] < offset}:
        await writer.commit(settings.group(INTAKE), earlier)
