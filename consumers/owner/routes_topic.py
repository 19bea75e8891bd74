"""Which partition of the routes topic each worker's route goes to, and the records that put it there again."""

from collections.abc import Iterable
from functools import lru_cache

from aiokafka.partitioner import murmur2

from consumers.day.state import Depot
from consumers.log import Record
from schemas.messages import STRUCTURED, route_key
from schemas.reading import Headers

REPUBLISHED = ("meterroute.republished", b"true")
MOVED = ("meterroute.moved", b"true")


@lru_cache(maxsize=65536)
def _hash(key: bytes) -> int:
    """Kafka's default partitioner's."""
    return int(murmur2(key)) & 0x7FFFFFFF


class RoutesTopic:
    """Records name their partition, so a key moves only when its owner moves it, not when a producer hears of more."""

    def __init__(self, name: str, partitions: int) -> None:
        self._name, self._partitions = name, partitions

    def record(self, depot: str, worker: str, message: str | None, headers: Headers = ()) -> Record:
        """With no message, a tombstone."""
        key = route_key(depot, worker).encode()
        return Record(self._name, message.encode() if message else None, key, headers, _hash(key) % self._partitions)

    def current(self, depots: Iterable[Depot]) -> list[Record]:
        """An outdated depot's are left out: they may be older than the topic's, and new ones are on their way."""
        return [
            self.record(depot.id, worker, route.message, [STRUCTURED, REPUBLISHED])
            for depot in depots
            if not depot.outdated
            for worker, route in depot.routes.items()
        ]

    def left_behind(self, depots: Iterable[Depot], former_partitions: int) -> list[Record]:
        """Tombstones where the routes were while the topic had fewer partitions."""
        former = RoutesTopic(self._name, former_partitions)
        pairs = (
            (former.record(depot.id, worker, None, [MOVED]), self.record(depot.id, worker, None))
            for depot in depots
            for worker in depot.routes
        )
        return [old for old, new in pairs if old.partition != new.partition]
