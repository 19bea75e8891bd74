"""A backup: every partition's state, read from the journal or from Redis, and the file that holds it.

The file is JSON lines, compressed with gzip: a header, and then each partition's snapshot as the journal stores it.
"""

import gzip
import os
import tempfile
import time
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

from consumers.errors import CannotServe
from consumers.log import Log
from consumers.log.topics import partition_of
from consumers.settings import Settings
from consumers.storage import formats, survey
from consumers.storage.formats import Snapshot
from consumers.storage.redis_cache import RedisCache

_KIND = "meterroute backup"


@dataclass(slots=True, repr=False)
class Backup:
    """It has no `repr` of its own, since `asyncio.run` takes that of its result, at the cost of a whole copy."""

    taken: float
    in_use: int
    """Among how many partitions the depots were shared."""
    snapshots: list[Snapshot]
    """By partition. One that is not in use has no depots, and still says how far its events were read."""


@dataclass(slots=True)
class _Header:
    kind: str
    version: int
    taken: float
    in_use: int
    snapshots: int


async def from_journal(log: Log, settings: Settings) -> Backup:
    """Also beside a running service. Partition 0 comes first, so no other is behind its checkpoint of intake."""
    topics, taken = settings.topics, time.time()
    found = await log.describe([topics.journal, topics.events])
    if (in_use := await survey.partitions_in_use(log, topics.journal)) is None:
        raise CannotServe(f"the journal {topics.journal} is {'empty' if topics.journal in found else 'missing'}")
    snapshots = []
    for number in range(found[topics.journal].partitions):
        if (stored := await survey.read_partition(log, settings, number)) is None:
            await survey.check_not_emptied(log, settings, number)
        snapshot = stored[0].snapshot() if stored else Snapshot()
        ids = snapshot.bookkeeping.topics
        if not ids.events and topics.events in found:
            # Version 1 did not record it, and a restore elsewhere must not take these offsets for its own.
            snapshot.bookkeeping.topics = replace(ids, events=found[topics.events].id)
        snapshots.append(snapshot)
    return Backup(taken, in_use, snapshots)


async def from_redis(cache: RedisCache, least: int) -> Backup:
    """`least` is the number of partitions, where that is known."""
    snapshots: list[Snapshot] = []
    while len(snapshots) < max(1, least) or await cache.stamp(len(snapshots)):
        if (loaded := await cache.load(len(snapshots))) is None:
            raise CannotServe(f"{cache.client.name} does not hold the whole of partition {len(snapshots)}")
        snapshots.append(loaded[0])
    count = len(snapshots)
    if any(partition_of(name, count) != number for number, s in enumerate(snapshots) for name in s.depots):
        raise CannotServe(f"{cache.client.name} does not hold partition {count}, and the depots were shared among more")
    return Backup(time.time(), count, snapshots)


def write(backup: Backup, path: Path) -> None:
    """The file appears whole or not at all, and only its owner may read it."""
    header = _Header(_KIND, formats.VERSION, backup.taken, backup.in_use, len(backup.snapshots))
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".meterroute-") as folder:
            draft = Path(folder, "backup")
            draft.touch(0o600)
            with draft.open("wb") as raw:
                with gzip.GzipFile("", "wb", 6, raw) as file:
                    file.write(formats.dump(header) + b"\n")
                    for snapshot in backup.snapshots:
                        file.writelines([*formats.dump_in_pieces(snapshot), b"\n"])
                raw.flush()
                os.fsync(raw.fileno())
            draft.replace(path)
    except OSError as error:
        raise CannotServe(f"cannot write {path}: {error.strerror}") from None


def read(path: Path) -> Backup:
    try:
        with gzip.open(path) as file:
            header = formats.load(_Header, file.readline(1024))
            formats.check_version(b"%d" % header.version, f"the backup {path}")
            snapshots = [formats.load(Snapshot, line) for line in file]
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError):
        raise CannotServe(f"{path} is not a whole backup: it is damaged, cut short, or another kind of file") from None
    except OSError as error:
        raise CannotServe(f"cannot read {path}: {error.strerror}") from None
    if header.kind != _KIND or len(snapshots) != header.snapshots:
        raise CannotServe(f"{path} is not a whole backup: it has {len(snapshots)} of {header.snapshots} partitions")
    return Backup(header.taken, header.in_use, snapshots)
