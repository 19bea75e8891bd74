"""Each record of the events topic is applied to its depot, dropped as a duplicate, or refused."""

from collections.abc import Callable

import structlog

from consumers.context import Context
from consumers.day import duplicates
from consumers.day.admission import admit
from consumers.day.remarks import on_arrival
from consumers.day.state import Depot
from consumers.errors import Unavailable
from consumers.log import Record
from consumers.log.commands import Command, command_of
from consumers.log.dead_letters import original
from consumers.log.topics import partition_of
from consumers.monitoring.health import where
from consumers.owner.committer import Committer
from consumers.owner.scheduler import Need
from consumers.storage.partition_state import PartitionState
from consumers.travel.geo import Point
from schemas.events import DayOpened, TaskAdded, TrafficChanged, WorkerMoved
from schemas.reading import Refusal

logger = structlog.get_logger()


class EventApplier:
    def __init__(
        self,
        context: Context,
        number: int,
        state: PartitionState,
        committer: Committer,
        obey: Callable[[Command], None],
        poison: dict[int, str],
    ) -> None:
        self._context, self._number, self._state, self._committer = context, number, state, committer
        self._obey, self._poison = obey, poison

    def apply(self, records: list[Record]) -> dict[str, Need]:
        """Returns what each depot that they changed now needs of the planner."""
        needs: dict[str, Need] = {}
        self._context.commit_linger.note(len(records))
        for record in records:
            try:
                self._apply(record, needs)
            except Refusal as refusal:
                self._committer.add_dead_letter(original(record), str(refusal))
            except Exception as error:
                # The depot may be half changed, so the partition is loaded again, and the event set aside then.
                logger.error("event set aside", partition=record.partition, offset=record.offset, **where(error))
                self._context.metrics.failures.inc()
                self._poison[record.offset] = type(error).__name__
                raise Unavailable("reloading the partition without an event that it could not apply") from None
            self._state.next_offset = record.offset + 1
        return {name: need for name, need in needs.items() if name in self._state.depots}

    def _apply(self, record: Record, needs: dict[str, Need]) -> None:
        if record.offset in self._poison:
            raise Refusal(f"internal error: {self._poison[record.offset]}")
        if command := command_of(record):
            self._obey(command)
            return
        context = self._context
        # A record of the events topic is stamped when intake passes it on, so a backlog here changes no event's time.
        arrival = None if context.simulated else record.time
        event, stamped = on_arrival(context.parse_cache.take(record, context.settings), arrival)
        data, name = event.data, event.data.depot
        if name not in self._state.depots and (home := partition_of(name, context.partitions)) != self._number:
            # It was passed on before the number of partitions changed.
            self._committer.add_records([record._replace(partition=home)])
            return
        depot = self._state.depots.get(name) or self._new_depot(name, isinstance(data, DayOpened))
        if duplicates.is_duplicate(depot, event):
            context.metrics.duplicates.inc()
            return
        admit(depot, event, context.settings, context.routers)
        if remark := self._state.apply(event, stamped):
            context.metrics.remarks.labels(remark).inc()
        if stamped:
            context.metrics.remarks.labels("clock_ahead").inc()
        for fault in data.unreadable if isinstance(data, TaskAdded) else ():
            # The fault quotes the value, which may be personal data.
            logger.warning(
                "a field cannot be read, and is left out", depot=name, event_id=event.id, field=fault.partition(":")[0]
            )
            context.metrics.remarks.labels("unreadable_field").inc()
        if isinstance(data, WorkerMoved):
            needs.setdefault(name, Need.REVIEW)
            return
        need = Need.RETIME if isinstance(data, TrafficChanged) and not context.simulated else Need.REPLAN
        needs[name] = max(need, needs.get(name, need))
        if depot.opening:
            self._committer.start_timing(depot, record.time)
        if isinstance(data, DayOpened) and (
            cause := context.routers.why_straight_lines(Point.of(data.location), data.datum)
        ):
            logger.info("legs are straight lines", depot=name, cause=cause)

    def _new_depot(self, name: str, opens: bool) -> Depot:
        """Depots that have never opened a day may be mistyped names, and keep out none that opens one."""
        depots, most = self._state.depots, self._context.settings.max_partition_depots
        if len(depots) >= most and (not opens or sum(bool(depot.opening) for depot in depots.values()) >= most):
            raise Refusal(f"data.depot: is new, and its partition is at the limit of {most} depots")
        return Depot(name)
