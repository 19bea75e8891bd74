"""Which inbound record each applied event came from. The events topic knows, for as long as it holds the event."""

from consumers.log import Log, Partition
from consumers.log.reading import read_to_end
from consumers.log.topics import partition_of
from consumers.storage.formats import Applied
from meterroute.replay.audit.evidence import identity, temporary_evidence
from meterroute.replay.journal import Run


class Origins:
    def __init__(self) -> None:
        self._names: dict[tuple[int, float], str] = {}

    def of(self, event: Applied) -> str | None:
        """Such as `oms.orders[0]@12, sources[1] (task.added), item 3`."""
        return self._names.get(_key(event))

    async def read(self, log: Log, topic: str, runs: list[Run], events: list[Applied]) -> bool:
        """False if the events topic cannot be read."""
        info = (await log.describe([topic])).get(topic)
        if info is None or not info.readable:
            return False
        depots = {event.depot for event in events}
        numbers = {partition_of(depot, run.partitions) for depot in depots for run in runs} & {*range(info.partitions)}
        keys = {depot.encode() for depot in depots}
        if not numbers:
            return True
        with temporary_evidence(None) as evidence:
            evidence.add_journal(runs)
            async for records in read_to_end(log, {Partition(topic, number): 0 for number in numbers}):
                evidence.add_events(record for record in records if record.key in keys)
            evidence.match()
            for key in map(_key, events):
                if copy := evidence.applied_copy(*key):
                    self._names[key] = copy.part.of(copy.origin)
        return True


def _key(event: Applied) -> tuple[int, float]:
    return identity(event.depot, event.source, event.id), event.time
