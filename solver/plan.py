"""What the solver answers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Plan:
    """Every task is on one route or in `unassigned`."""

    routes: list[list[int]]
    """For each worker, the nodes of their tasks in order, without their start and end."""
    unassigned: list[int]
    """The nodes of the tasks that nobody serves."""
    cost: float
    """Travel only."""
    change_price: float = 0.0
    """What the plan pays for differing from the previous one."""
    work: int = 0
    """The work that the search spent, in the unit of `Budget.work`."""
    time_price: float = 0.0
    """What the plan pays for risk, delay, waiting, overtime and imbalance, and for traffic beyond `Problem.cost`."""
    breaks: list[int | None] | None = None
    """Where time is priced: for each worker, the index of the stop that follows their break; None for no break."""
