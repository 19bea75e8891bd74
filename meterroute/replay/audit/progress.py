"""How far the service has got with each topic, and how far back its traces go. Times are by the wall clock."""

import math
import time
from collections.abc import Collection, Mapping
from typing import NamedTuple

from consumers.log import Extent, Partition, TopicInfo
from meterroute.replay.journal import Run


class Progress(NamedTuple):
    owners: Mapping[int, int]
    """Where each partition of the events topic that has an owner is read next."""
    cut_runs: list[Run]
    """Those before which the journal has lost records."""
    journal_since: float
    letters_since: float
    is_hidden: bool
    """Whether an open transaction kept the newest events or dead letters from being read."""


def owner_positions(runs: list[Run], events: TopicInfo, extents: Mapping[Partition, Extent]) -> dict[int, int]:
    """An owner reads an events topic that was made again from its beginning."""
    latest = {run.partition: run for run in runs}
    ends = {at.number: extent.end for at, extent in extents.items()}
    positions = dict.fromkeys(range(runs[-1].partitions if runs else events.partitions), 0)
    for number in positions:
        run = latest.get(number)
        if run and run.topics.events in ("", events.id) and run.next_offset <= ends.get(number, 0):
            positions[number] = run.next_offset
    return positions


def letters_since(extents: Collection[Extent], oldest_held: float, retention_seconds: float, runs: list[Run]) -> float:
    """From when every dead letter is still held.

    Kafka does not say when a deleted record was written. It expires none younger than the topic's retention, but
    where the whole journal is far younger than that, somebody has deleted them and they may have been of any age.
    """
    if not any(extent.first for extent in extents):
        return -math.inf
    now = time.time()
    can_have_expired = any(run.began < now - retention_seconds / 2 for run in runs)
    return min(oldest_held, now - retention_seconds if can_have_expired else now)
