"""Which tasks of a backlog a search looks at, so that its time follows the crew's day and not the backlog's length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.day.situation import Situation
from consumers.planning.starts import Start
from consumers.planning.tasks import Flags, Floats, Tasks, precedence, values
from consumers.travel.matrix import Singles

Rows = NDArray[np.intp]

LEAST_BACKLOG = 300
"""With fewer tasks on no route than this, a search looks at all."""
# A worker's candidates would fill their spare time, count or load this many times over.
_OVERSUPPLY = 2
# Each worker also gets a few that could only replace others, and a few of any rank that could fill a gap.
_EXTRA = 2
# The idle search has candidates that seem up to this much dearer, and others each time.
_MOST_NOISE = 1.0
# Above any task's minutes, so that rank decides first.
_RANK_MINUTES = 1e7


class Shortlist(NamedTuple):
    kept: Flags
    waited: int
    """Of those kept, how many the published plan left out too, less those for a worker who has no list yet."""


class _Backlog(NamedTuple):
    """Tasks that the same workers may serve. Each array has a figure for each of `rows`."""

    rows: Rows
    nodes: NDArray[np.int64]
    minutes: Floats
    value: Floats
    rank: Floats


def shortlist(
    situation: Situation,
    tasks: Tasks,
    starts: Sequence[Start],
    allowed: Flags | None,
    minutes: Singles,
    rng: np.random.Generator | None,
) -> Shortlist | None:
    """None where the search should have every task. `rng` is for the idle search."""
    if len(tasks.names) - sum(len(start.member.previous) for start in starts) < LEAST_BACKLOG:
        return None
    row_of = dict(zip(tasks.names, range(len(tasks.names)), strict=True))
    held = [np.array([row_of[t] for t in start.member.previous if t in row_of], np.intp) for start in starts]
    left_out = np.fromiter(map(situation.left_out.__contains__, tasks.names), np.bool_, len(tasks.names))
    fresh = ~left_out
    fresh[np.concatenate(held)] = False
    in_bulk = fresh.sum() >= LEAST_BACKLOG
    # What is bound to a time of day competes for that time alone, which spare minutes say nothing about.
    kept = tasks.may_use_overtime | (tasks.opens > situation.clock) | (~left_out & ~(fresh & in_bulk))

    rank = np.unique(precedence(tasks, situation), return_inverse=True)[1].astype(np.float64)
    value = values(tasks, situation) / (1 + _MOST_NOISE * rng.random(len(rank)) if rng else 1)
    need = _needs(allowed, len(rank))
    for each in np.unique(need[~kept]).tolist():
        rows = np.flatnonzero((need == each) & ~kept)
        backlog = _Backlog(rows, tasks.nodes[rows], tasks.minutes[rows], value[rows], rank[rows])
        chosen = np.zeros(len(rows), np.bool_)
        for worker in np.flatnonzero(allowed[:, rows[0]]).tolist() if allowed is not None else range(len(starts)):
            own = held[worker]
            # To make room for many new tasks, what a specialist holds of other work may go to colleagues.
            staying = own[need[own] == each] if in_bulk else own
            path = [starts[worker].node, *tasks.nodes[own].tolist()]
            before = chosen.copy()
            _choose(backlog, chosen, starts[worker], tasks, staying, rank[staying], minutes, path)
            left_out[rows[chosen & ~before]] &= len(own) > 0
        kept[rows[chosen]] = True
    return None if kept.all() else Shortlist(kept, int((kept & left_out).sum()))


def _needs(allowed: Flags | None, count: int) -> Rows:
    """The same number for tasks that the same workers may serve."""
    if allowed is None:
        return np.zeros(count, np.intp)
    packed = np.ascontiguousarray(np.packbits(allowed, axis=0).T)
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]


def _choose(
    backlog: _Backlog,
    chosen: Flags,
    start: Start,
    tasks: Tasks,
    staying: Rows,
    ranks: Floats,
    minutes: Singles,
    path: list[int],
) -> None:
    """Grows a tree from the worker's route: by rank, and then by the least added time for a task's value."""
    owed = start.break_period.seconds if start.break_period else 0
    limits = np.array([(start.shift_end - start.ready - owed) / 60, start.share_terms.room, start.capacity])

    def uses(rows: Rows) -> Floats:
        return np.array([start.pace * tasks.minutes[rows].sum(), len(rows), tasks.load[rows].sum()])

    reach, service = minutes[path].min(axis=0)[backlog.nodes], start.pace * backlog.minutes
    barred = np.where(chosen | (service > limits[0]) | (tasks.load[backlog.rows] > limits[2]), np.inf, 0)

    def take(handicap: Floats) -> int | None:
        best = int(np.argmin((service + reach) / backlog.value + handicap + barred))
        if barred[best]:
            return None
        chosen[best], barred[best] = True, np.inf
        np.minimum(reach, minutes[backlog.nodes[best]][backlog.nodes], out=reach)
        return best

    by_rank, used, extra = -_RANK_MINUTES * backlog.rank, np.zeros(3), _EXTRA
    while extra and (best := take(by_rank)) is not None:
        # A task may push out those of a lower rank.
        spare = np.maximum(limits - uses(staying[ranks >= backlog.rank[best]]), 0)
        used += uses(backlog.rows[best : best + 1])
        extra -= bool((used > _OVERSUPPLY * spare).any())
    for _ in range(_EXTRA):
        take(np.zeros(1))
