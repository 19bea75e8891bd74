"""Each worker's share of the day's driving and service, under `balance: "time"`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from consumers.day.situation import Situation
from consumers.planning.starts import Start
from consumers.planning.tasks import Floats, Tasks
from consumers.travel.times import TravelTimes

# The price of the mean squared deviation from the shares, in minutes, for a crew of up to `_LARGE_CREW`. A larger crew
# pays the same for each worker as that one.
BALANCE, _LARGE_CREW = 0.024, 8
# The most that a minute of evening out is worth. It is below the cost of a minute's driving, or a detour would pay.
MOST_PER_MINUTE = 0.42
_USUAL_SHIFT_SECONDS = 9 * 3600.0


def balance(situation: Situation, tasks: Tasks, starts: Sequence[Start], travel: TravelTimes) -> dict[str, Any]:
    """Fields of the solver's problem. A worker with a quota has that in place of a share."""
    shares = np.array(
        [start.share_terms.room > 0 and not (start.share_terms.exact or start.member.silent_since) for start in starts]
    )
    if shares.sum() < 2:
        return {}
    sharers, clock = [start for start, has in zip(starts, shares, strict=True) if has], situation.clock
    known_ends = [start.shift_end for start in sharers if start.shift_end < math.inf]
    usual_end = max(known_ends or [situation.opening.time + _USUAL_SHIFT_SECONDS, clock + 3600])
    ends = np.array([min(start.shift_end, max(usual_end, clock + 3600)) for start in sharers])
    ready = np.array([start.ready for start in sharers])
    owed = np.array([start.break_period.seconds if start.break_period else 0 for start in sharers])
    room = np.maximum(ends - ready - owed, 0) / 60

    work = _work_to_plan(situation, tasks, starts, travel)
    unshared = sum(start.share_terms.room for start in starts if start.share_terms.exact)
    unshared += sum(len(start.member.previous) for start in starts if start.member.silent_since)
    work = min(work * max(0, 1 - unshared / len(tasks.names)), room.sum())
    # A paused worker gets only what their colleagues could not have done by the time that they are back.
    soonest = _fill(work, np.ones(len(sharers)), (ready - clock) / 60, room)
    room = np.where([start.member.pause[1] > clock for start in sharers], soonest, room)

    weights = np.array([_hours_on_duty(s, end) * s.share_terms.weight for s, end in zip(sharers, ends, strict=True)])
    target = np.zeros(len(starts))
    target[shares] = _fill(work, weights, np.array([start.work_minutes for start in sharers]), room)
    price = BALANCE / min(len(sharers), _LARGE_CREW)
    return {"work_target": target, "balance_price": price * shares, "balance_limit": MOST_PER_MINUTE / (2 * price)}


def _hours_on_duty(start: Start, end: float) -> float:
    member = start.member
    begins = max(member.shift[0], member.first_on_duty)
    paused = max(0, min(member.pause[1], end) - max(member.pause[0], begins))
    return max(end - begins - paused, 60) / 3600


def _fill(amount: float, weights: Floats, held: Floats, room: Floats) -> Floats:
    """How much more each gets, up to its room, so that what they hold is as nearly in proportion as can be."""
    levels = np.sort(np.concatenate([held / weights, (held + room) / weights]))
    added = np.clip(np.outer(levels, weights) - held, 0, room).sum(axis=1)
    return np.asarray(np.clip(np.interp(amount, added, levels) * weights - held, 0, room))


def _work_to_plan(situation: Situation, tasks: Tasks, starts: Sequence[Start], travel: TravelTimes) -> float:
    """In minutes, guessed from the published lists, and for new tasks from how near to each other tasks lie."""
    row_of = {task: row for row, task in enumerate(tasks.names)}
    nodes, unlisted = tasks.nodes.tolist(), np.ones(len(row_of), np.bool_)
    origins: list[int] = []
    targets: list[int] = []
    paces = np.full(len(row_of), sum(start.pace for start in starts) / len(starts))
    for start in starts:
        rows = [row_of[task] for task in start.member.previous if task in row_of]
        unlisted[rows], paces[rows] = False, start.pace
        path = [nodes[row] for row in rows]
        origins += [start.node, *path]
        targets += [*path, travel.nodes[start.member.end]]
    if situation.left_out and not unlisted.all():
        left_out = [row_of[task] for task in situation.left_out if task in row_of]
        paces[left_out], unlisted[left_out] = 0, False
    work = float(travel.minutes[origins, targets].sum() + paces @ tasks.minutes)
    new = tasks.nodes[unlisted]
    if len(nodes) > 1 and len(new):
        nearest = np.partition(travel.minutes[np.ix_(new[:50], tasks.nodes)], 1, axis=1)[:, 1]
        work += 1.5 * float(nearest.mean()) * len(new)
    if len(new) and (idle := [start for start in starts if not start.member.previous]):
        # Those with no list yet will have at least the shortest way to a task and back.
        nodes_and_ends = np.array([(start.node, travel.nodes[start.member.end]) for start in idle])
        out, back = (
            travel.minutes[np.ix_(nodes_and_ends[:, 0], new[:50])],
            travel.minutes[np.ix_(new[:50], nodes_and_ends[:, 1])],
        )
        work += float((out + back.T).min()) * min(len(idle), len(new))
    return work
