"""Beginning a new history in every partition of the journal, in one transaction, while the service is stopped."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from time import monotonic

from consumers.errors import CannotServe
from consumers.log import Log, Partition, Writer, partitions_of
from consumers.log.reading import read_to_end
from consumers.log.topics import INTAKE, OWNERS, SNAPSHOTS, partition_of, transactional_id
from consumers.settings import Settings
from consumers.storage.formats import Bookkeeping, JournalPosition, Snapshot
from consumers.storage.journal import Journal, next_generation
from consumers.storage.partition_state import keep_revisions
from consumers.storage.survey import latest_items


async def _running(log: Log, settings: Settings) -> bool:
    return any([await log.members(settings.group(role)) for role in (OWNERS, INTAKE)])


@asynccontextmanager
async def sole_writer(log: Log, settings: Settings) -> AsyncIterator[Writer]:
    """Fences every owner, so that the journal's end is final."""
    deadline = monotonic() + settings.session_seconds + 1
    while await _running(log, settings):
        # A process that was killed stays in its groups until its session runs out.
        if monotonic() > deadline:
            raise CannotServe(f"the service is running under the prefix {settings.prefix}; stop every process first")
        await asyncio.sleep(0.5)
    journal = settings.topics.journal
    for at in partitions_of(await log.describe([journal]), journal)[1:]:
        async with log.writer(transactional_id(settings, at.number)):
            pass
    async with log.writer(transactional_id(settings, 0)) as writer:
        yield writer


def share_out(snapshots: Sequence[Snapshot], in_use: int, partitions: int, events_id: str) -> list[Snapshot]:
    """The same depots among `in_use` partitions. Each partition keeps its own place in the events topic."""
    books = [snapshot.bookkeeping for snapshot in snapshots] or [Bookkeeping()]
    known = {replace(book.topics, events=events_id) for book in books if book.topics.route_partitions}
    ids = min(known, key=lambda ids: ids.route_partitions, default=replace(books[0].topics, events=events_id))
    if len({ids.routes for ids in known}) > 1:
        # Only some owners had followed a new routes topic, so all will.
        ids = replace(ids, routes="")
    floor = max(book.revision_floor for book in books)
    shared = [Snapshot(bookkeeping=Bookkeeping(ids, revision_floor=floor)) for _ in range(partitions)]
    shared[0].bookkeeping.intake = books[0].intake
    for number, old in enumerate(snapshots):
        if number < partitions and old.bookkeeping.topics.events in ("", events_id):
            shared[number].next_offset = old.next_offset
        for name, depot in old.depots.items():
            shared[partition_of(name, in_use)].depots[name] = depot
        for name, revision in old.bookkeeping.revisions.items():
            keep_revisions(shared[partition_of(name, in_use)].bookkeeping, {name: revision})
    return shared


async def rewrite(log: Log, settings: Settings, writer: Writer, snapshots: Sequence[Snapshot], in_use: int) -> None:
    """`snapshots` has one for each partition of the journal."""
    topics, generation, starts = settings.topics, next_generation(), {}
    journals = [await _journal(log, settings, number, in_use) for number in range(len(snapshots))]
    events = partitions_of(await log.describe([topics.events]), topics.events)[: len(snapshots)]
    for at in events[in_use:]:
        await _pass_on_unread(log, writer, at, snapshots[at.number], in_use)
    for journal, snapshot in zip(journals, snapshots, strict=True):
        journal.begin_history(generation)
        records, tombstones = await asyncio.to_thread(journal.write_snapshot, snapshot)
        starts[journal.at] = (await writer.send([*records, *tombstones]))[0]
    if await _running(log, settings):
        raise CannotServe("the service was started meanwhile, and nothing was changed; stop it and try again")
    await writer.commit(settings.group(OWNERS), {at: snapshots[at.number].next_offset for at in events})
    await writer.commit(settings.group(SNAPSHOTS), starts)


async def _journal(log: Log, settings: Settings, number: int, in_use: int) -> Journal:
    """Placed so that its next snapshot tombstones what is there, which need not be whole."""
    at, position = Partition(settings.topics.journal, number), JournalPosition("")
    if items := await latest_items(log, settings, at):
        position.snapshot_record, position.records = items[0].number, items[-1].number + items[-1].frame.parts
    return Journal(at, in_use, position)


async def _pass_on_unread(log: Log, writer: Writer, at: Partition, snapshot: Snapshot, in_use: int) -> None:
    """No owner reads a partition that is not in use. In the others, the owner passes on what is not its own."""
    async for records in read_to_end(log, {at: snapshot.next_offset}):
        keyed = [(record, record.key.decode(errors="replace")) for record in records if record.key]
        await writer.send([record._replace(partition=partition_of(depot, in_use)) for record, depot in keyed])
        snapshot.next_offset = records[-1].offset + 1
