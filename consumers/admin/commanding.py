"""Giving the depots' owners a command, and waiting until they have carried it out."""

import asyncio
from time import monotonic

from consumers.day.state import Depot
from consumers.errors import CannotServe
from consumers.log import Log, Partition
from consumers.log.commands import Command
from consumers.log.topics import OWNERS, partition_of
from consumers.settings import Settings
from consumers.storage import formats, journal, survey

_PATIENCE_SECONDS = 60


async def _in_use(log: Log, settings: Settings) -> int:
    name = settings.topics.journal
    if (last := await survey.last_record(log, name)) is None:
        raise CannotServe(f"the journal {name} is empty or missing; is the prefix right?")
    if journal.version_of(last) < formats.VERSION:
        raise CannotServe("an older release holds the partitions, and takes no commands; finish the upgrade first")
    return journal.frame_of(last).partitions


async def stored_depot(log: Log, settings: Settings, name: str) -> Depot:
    stored = await survey.read_partition(log, settings, partition_of(name, await _in_use(log, settings)))
    if stored is None or name not in stored[0].depots:
        raise CannotServe(f"there is no depot {name!r}; `meterroute depots` lists them")
    return stored[0].depots[name]


async def give(log: Log, settings: Settings, command: Command) -> bool:
    """Whether it has been carried out. If not, it waits in the events topic for the service."""
    in_use, topic, group = await _in_use(log, settings), settings.topics.events, settings.group(OWNERS)
    numbers = range(in_use) if command.depot is None else [partition_of(command.depot, in_use)]
    async with log.writer() as writer:
        offsets = await writer.send([command.record(topic, number) for number in numbers])
    sent = {Partition(topic, number): offset for number, offset in zip(numbers, offsets, strict=True)}
    deadline = monotonic() + _PATIENCE_SECONDS
    async with log.admin() as admin:
        while True:
            committed = await admin.offsets(group, sent)
            if all(at in committed and committed[at].offset > offset for at, offset in sent.items()):
                return True
            if monotonic() > deadline or not await admin.members(group):
                return False
            await asyncio.sleep(0.1)
