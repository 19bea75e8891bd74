"""An urgent task is the next stop of whoever can begin it soonest."""

import math

from consumers.day.draft import PlannedStop
from consumers.day.state import TaskDescription
from consumers.planning.eligibility import may_serve
from consumers.planning.starts import Start
from consumers.travel.matrix import Matrix

# At a stability of 1, it stays with its worker unless another is this much sooner.
_SOONER_SECONDS = 3 * 60
# One whose appointment is further off than this is not worth standing at the door for, and is planned like any other.
_LONGEST_WAIT_SECONDS = 15 * 60


def place_urgent(tasks: dict[str, TaskDescription], starts: list[Start], matrix: Matrix, stability: float) -> None:
    """Moves them from `tasks` to the workers' fixed stops, the highest priority and then the oldest first."""
    for _, _, task in sorted(
        (-description.priority, description.time, task) for task, description in tasks.items() if description.urgent
    ):
        description, node = tasks[task], matrix.nodes[task]
        offers = []
        for index, start in enumerate(starts):
            if (eta := _eta(start, description, node, matrix)) is not None:
                held = task in start.member.previous
                offers.append((eta - held * stability * _SOONER_SECONDS, not held, index, eta))
        if not offers:
            continue
        *_, index, eta = min(offers)
        start = starts[index]
        start.fixed.append(PlannedStop(task, tasks.pop(task), eta))
        start.node, start.ready = node, eta + 60 * description.service_minutes
        start.capacity = max(0, start.capacity - description.load)
        start.share_terms = start.share_terms._replace(
            begun=start.share_terms.begun + start.share_terms.exact, room=start.share_terms.room - 1
        )


def _eta(start: Start, description: TaskDescription, node: int, matrix: Matrix) -> float | None:
    if not may_serve(start, description) or not start.share_terms.room or description.load > start.capacity + 1e-9:
        return None
    opens, closes = description.window or (-math.inf, math.inf)
    arrives = start.ready + 60 * float(matrix.minutes[start.node, node])
    eta = max(arrives, opens)
    home = eta + 60 * (description.service_minutes + float(matrix.minutes[node, matrix.nodes[start.member.end]]))
    return eta if eta - arrives <= _LONGEST_WAIT_SECONDS and eta <= closes and home <= start.shift_end else None
