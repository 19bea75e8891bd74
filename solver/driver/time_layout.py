"""Lays the prices of time out in the structs of the search."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.problem import Problem
from solver.search.native import StructBuffer, zeros
from solver.search.state import NONE, SLACK, Progress, StopPrices


def add_time_prices(search: StructBuffer, problem: Problem) -> None:
    """Comes after the hard limits, which it widens by the grace and the overtime."""
    crew = search["workers"]
    for name in ("pace", "work_target", "balance_price"):
        if (given := getattr(problem, name)) is not None:
            crew[name] = given
    search.set(
        time_priced=True,
        # Following the clock takes the break along, so the clocks of `breaks` are not needed.
        with_breaks=False,
        late_breaks=problem.late_breaks,
        service_delays=problem.service_delays,
        with_grace=problem.grace is not None,
        stop_prices=_stop_prices(search, problem),
        slack_time=problem.slack_time,
        slack_deviations=problem.slack_deviations,
        drive_deviation=problem.drive_deviation,
        waiting_price=problem.waiting_price or 0.0,
        balance_limit=problem.balance_limit,
        progress=_at_starts(search, problem),
        trial=zeros(Progress, 3),
    )
    if periods := problem.periods:
        search.set(
            with_periods=True,
            period_ends=np.append(periods.ends, np.inf),
            period_offsets=periods.layer * len(problem.cost) ** 2,
            period_costs=periods.cost,
            period_durations=periods.duration,
        )


def _stop_prices(search: StructBuffer, problem: Problem) -> NDArray[Any]:
    closes, tasks, ends = search["stop_data"]["closes"], problem.tasks, slice(len(problem.cost) + 1, None, 2)
    prices = zeros(StopPrices, len(closes))
    prices["on_time_until"], prices["due"], prices["may_use_overtime"] = closes - SLACK, np.inf, True
    prices["risk_until"] = prices["on_time_until"]
    for name in ("risk_until", "risk_price", "delay_price", "due", "overdue_price", "may_use_overtime"):
        if (given := getattr(problem, name)) is not None:
            prices[name][tasks] = given
    if problem.service_deviation is not None:
        prices["variance"][tasks] = problem.service_deviation**2
    if problem.grace is not None:
        closes[tasks] += problem.grace

    shift_ends = np.full(len(problem.ends), np.inf) if problem.shifts is None else problem.shifts[:, 1]
    prices["on_time_until"][ends] = prices["risk_until"][ends] = prices["due"][ends] = shift_ends
    prices["risk_price"][ends] = problem.shift_risk_price or 0.0
    prices["overdue_price"][ends] = problem.overtime_price or 0.0
    return prices


def _at_starts(search: StructBuffer, problem: Problem) -> NDArray[Any]:
    nodes = len(problem.cost)
    progress, ready = zeros(Progress, 2 * len(search["stops"])), search["stop_data"]["opens"][nodes::2]
    owes = search["workers"]["break_length"] > 0
    for first, possible in ((2 * nodes, owes), (2 * nodes + 1, ~owes)):
        starts = progress[first::4]
        starts["leaves"] = np.where(possible, ready, np.inf)
        starts["undelayed"] = ready if problem.start_delay is None else ready - problem.start_delay
        starts["variance"] = 0 if problem.start_deviation is None else problem.start_deviation**2
        starts["set_out_by"], starts["break_before"], starts["late_rank"] = np.inf, NONE, NONE
    return progress


def breaks_of(search: StructBuffer, routes: list[list[int]]) -> list[int | None]:
    """For each route of the best plan, the index of the stop that follows the break."""
    nodes, stops = int(search["nodes"]), search["workers"]["break_before"].tolist()
    return [
        None if stop == NONE else route.index(stop) if stop < nodes else len(route)
        for stop, route in zip(stops, routes, strict=True)
    ]
