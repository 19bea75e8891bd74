"""Which inbound records intake has gone past, and will not come back to."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from consumers.log import Admin, Log, Partition, Record, TopicInfo
from consumers.log.topics import INTAKE, CommitNote
from consumers.settings import Settings
from consumers.storage.survey import read_partition


class Position(NamedTuple):
    next: int
    time: float = math.inf
    """A record stamped after this is of a topic that has since been made again."""

    def is_past(self, record: Record) -> bool:
        return record.offset < self.next and record.time <= self.time


class Deleted(NamedTuple):
    """Offsets that were deleted before intake read them. They may have held records, or transactions' markers."""

    at: Partition
    first: int
    last: int


async def committed_positions(
    log: Log, admin: Admin, settings: Settings, found: Mapping[str, TopicInfo], inbound: list[Partition]
) -> tuple[dict[Partition, Position], list[Deleted]]:
    """Of the partitions for which the group has an offset. Intake goes back where a topic was made again."""
    committed = await admin.offsets(settings.group(INTAKE), inbound)
    positions, deleted, rewound = {}, [], []
    for at, extent in (await admin.extents(committed)).items():
        offset, note = committed[at].offset, CommitNote.of(committed[at])
        if offset > extent.end or note.inbound not in ("", found[at.topic].id):
            offset = 0
        elif note.events not in ("", found[settings.topics.events].id):
            rewound.append(at)
        if offset < extent.first:
            deleted.append(Deleted(at, offset, extent.first - 1))
        positions[at] = Position(offset)
    stored = await read_partition(log, settings, 0) if rewound else None
    checkpoint = stored[0].bookkeeping.intake if stored else None
    for at in rewound:
        place = checkpoint.inbound.get(at.topic) if checkpoint else None
        offset = place.offsets.get(at.number, 0) if place and place.id == found[at.topic].id else 0
        positions[at] = min(positions[at], Position(offset))
    return positions, sorted(deleted)
