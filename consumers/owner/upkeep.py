"""What an owner does besides answering events: erasing, forgetting, publishing again, and operators' commands."""

import structlog

from consumers.context import Context
from consumers.day import expiry
from consumers.log import Writer
from consumers.log.commands import Command
from consumers.owner.committer import Committer
from consumers.owner.scheduler import Need, Scheduler
from consumers.storage.formats import Forgotten, Outdated, OwnStep, TopicIds
from consumers.storage.partition_state import PartitionState
from consumers.storage.retention import Retention

logger = structlog.get_logger()


class Upkeep:
    def __init__(self, context: Context, state: PartitionState, committer: Committer, scheduler: Scheduler) -> None:
        self._context, self._state, self._committer, self._scheduler = context, state, committer, scheduler
        self.retention = Retention(state.depots, context.settings)
        topics = context.topics
        events, routes, plans = (context.found[name] for name in (topics.events, topics.routes, topics.plans))
        self._ids = TopicIds(events.id, routes.id, routes.partitions, plans.id)

    async def follow_topics(self, writer: Writer) -> None:
        """Fills a routes or plans topic that was made again, and moves routes in one that has more partitions."""
        was, ids, committer, depots = self._state.bookkeeping.topics, self._ids, self._committer, self._state.depots
        if was == ids:
            return
        if was.route_partitions and (was.routes, was.route_partitions) != (ids.routes, ids.route_partitions):
            if was.routes == ids.routes and was.route_partitions < ids.route_partitions:
                # In a transaction of their own, so that a gateway meets them before the routes, and forgets none.
                committer.add_records(committer.routes_topic.left_behind(depots.values(), was.route_partitions))
                await committer.commit_now(writer)
            if records := committer.routes_topic.current(depots.values()):
                logger.warning("publishing again", topic=self._context.topics.routes, routes=len(records))
                committer.add_records(records)
        if was.plans and was.plans != ids.plans:
            self.obey(Command("revise", None))
        self._state.bookkeeping.topics = ids

    def erase_due(self, now: float) -> None:
        for step in self.retention.due(now):
            self._take(step)
            self._context.metrics.forgotten.inc(isinstance(step, Forgotten))

    def obey(self, command: Command) -> None:
        held = self._state.depots
        depots = [depot for name, depot in held.items() if command.depot in (None, name)]
        logger.info("command", action=command.action, depot=command.depot, depots=len(depots))
        for depot in depots:
            if command.action == "republish":
                self._committer.add_records(self._committer.routes_topic.current([depot]))
            elif command.action == "revise":
                if depot.routes:
                    self._take(Outdated(depot.id))
                    self._scheduler.request(depot.id, Need.REPLAN)
            elif command.action == "forget_with_tasks" or not expiry.open_tasks(depot):
                self._take(Forgotten(depot.id, list(depot.routes)))

    def _take(self, step: OwnStep) -> None:
        self._committer.add_step(step)
        if isinstance(step, Forgotten):
            self._scheduler.forget(step.depot)
            self.retention.forget(step.depot)
