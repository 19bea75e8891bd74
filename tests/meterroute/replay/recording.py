"""Histories with no servers: the real rules and planner, and the steps that the service would put in its journal."""

import time

from consumers.day import duplicates
from consumers.day.remarks import on_arrival
from consumers.day.revision import decide
from consumers.day.situation import situation_of
from consumers.planning.budgets import repeatable
from consumers.planning.planner import Planner
from consumers.storage.formats import Decided, Snapshot
from consumers.storage.partition_state import PartitionState
from consumers.travel.routers import RouterFactory
from meterroute.replay.history import History
from meterroute.replay.messages import Message
from schemas.limits import Limits
from schemas.reading import read_event
from tests.kit import at, encode

TOMORROW = 24 * 60


def period(start, end):
    return {"start": at(start), "end": at(end)}


class Recorder:
    def __init__(self, depot="d", budget_rule=repeatable):
        self.history, self._budget_rule = History(depot), budget_rule
        self._state, self._planner = PartitionState(Snapshot()), Planner(RouterFactory(), 0)

    def take(self, raw):
        """The messages that answer one event."""
        event, name, messages = read_event(raw, (), Limits()), self.history.name, []
        if name in self._state.depots and duplicates.is_duplicate(self._state.depots[name], event):
            return []
        self._state.apply(*on_arrival(event))
        depot = self._state.depots[name]
        if situation := situation_of(depot, Limits()):
            decision = decide(depot, self._planner.plan(situation, self._budget_rule), time.time())
            self._state.take(Decided(name, decision))
            messages = decision.messages
        self.history.steps += self._state.close_entry().steps
        self.history.settled = len(self.history.steps)
        self.history.messages += [Message.of(text.encode())[1] for text in messages]
        return messages


def history_of(*events):
    recorder = Recorder()
    for event in events:
        recorder.take(encode(event))
    return recorder.history
