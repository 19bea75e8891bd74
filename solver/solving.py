"""A solve from end to end: repair, search, answer."""

import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.budget import WORK_PER_MS, Budget, Interrupt, ticks_per_work
from solver.driver import neighbours as lists
from solver.driver.cooling import cold_rounds, focus_tasks, warm_rounds
from solver.driver.enumeration import solve_exactly
from solver.driver.first_plan import try_savings
from solver.driver.layout import Routes, best_routes, current_tasks, lay_out
from solver.driver.neighbours import Neighbours
from solver.driver.parallel import anneal_on_threads
from solver.driver.parameters import set_parameters
from solver.driver.presets import PACKED, preset_for
from solver.driver.reverting import keep_only_gains, summarise
from solver.driver.time_layout import breaks_of
from solver.plan import Plan
from solver.problem import Problem
from solver.search.entry import Command, run
from solver.search.native import StructBuffer
from solver.settings import Settings

# A gain below this share of the cost may be rounding.
_TIE = 1e-9


def solve(
    problem: Problem,
    budget: Budget,
    *,
    seed: int = 0,
    previous: Routes | None = None,
    focus: Iterable[int] = (),
    neighbours: Neighbours | None = None,
    interrupt: Interrupt | None = None,
    threads: int = 1,
    settings: Settings | None = None,
) -> Plan:
    """The best plan found within `budget`. It keeps every hard limit, however early the search ends.

    `previous` lists each worker's task nodes. It may miss tasks, name nodes that are no longer tasks, and break
    limits. It is repaired first, and comes back as repaired unless a strictly better plan is found. The search looks
    first around the nodes in `focus` and around whatever the repair changed. `neighbours` saves a caller who solves
    on one matrix again and again from reading all of it each time.
    """
    began = time.clock_gettime_ns(lists.CLOCK)
    if threads < 1:
        raise ValueError(f"threads: must be at least 1, not {threads}")
    old = current_tasks(problem, previous)
    if not len(problem.tasks) or not len(problem.starts):
        return Plan(old, problem.tasks.tolist(), _travel(problem, problem.starts, problem.ends))
    search = lay_out(problem, old)
    run(Command.REPAIR, search)

    interrupt, neighbours, settings = interrupt or Interrupt(), neighbours or Neighbours(), settings or Settings()
    span = math.inf if budget.seconds is None else budget.seconds * 1e9
    work = math.inf if budget.work is None else budget.work
    ticks = work * ticks_per_work(len(problem.tasks))
    search.set(ticks=0, tick_limit=ticks, clock=lists.CLOCK, began_ns=began, span_ns=span, interrupt=interrupt.flag)
    search.set(tie=_TIE * search["best"]["cost"])
    effort = min(span, work * 1e6 / WORK_PER_MS)
    if effort == 0:
        return _answer(problem, search)

    repaired = summarise(search) if any(old) else None
    solved = settings.exact and solve_exactly(search, effort)
    if not solved and neighbours.refresh(problem, interrupt, began + span):
        tasks, preset = len(problem.tasks), preset_for(problem)
        warm = 2 * sum(map(len, old)) > tasks - search["unassigned_count"]
        packs = preset is PACKED and not any(old)
        preset = preset if warm else preset.for_cold_start(tasks, effort)
        set_parameters(search, problem, neighbours, preset, settings, seed)
        if packs:
            try_savings(search, problem)
        near = focus_tasks(problem, search, focus) if warm else np.empty(0, np.int32)
        rounds = warm_rounds(tasks, effort, preset, len(near)) if warm else cold_rounds(tasks, effort, preset)
        search.set(focus=near, focus_count=len(near), rounds=rounds, round_count=len(rounds))
        if threads > 1:
            anneal_on_threads(search, threads, effort, np.random.default_rng(seed % 2**64))
        else:
            run(Command.ANNEAL, search)
    if repaired is not None:
        keep_only_gains(search, repaired)
    return _answer(problem, search)


def _answer(problem: Problem, search: StructBuffer) -> Plan:
    """Reads the context vector, which every command leaves equal to the best plan."""
    nodes, stops = len(problem.cost), search["stops"]
    driven = stops["route"] < len(problem.starts)
    driven[nodes + 1 :: 2] = False
    cost = _travel(problem, stops["node"][driven], stops["next_node"][driven])
    routes, time_price = best_routes(search), float(search["routes"]["time_price"].sum())
    price = float(search["best"]["cost"]) - cost - time_price if search["priced"] else 0.0
    if problem.visit_price is not None:
        driven_to = problem.cost[stops["node"][driven], stops["next_node"][driven]] > problem.walking_cost
        price -= float(search["stop_data"]["visit_price"][stops["next"][driven][driven_to]].sum())
    return Plan(
        routes=routes,
        unassigned=problem.tasks[~driven[problem.tasks]].tolist(),
        cost=cost,
        change_price=price if price > _TIE * (cost + time_price) else 0.0,
        work=int(search["ticks"] / ticks_per_work(len(problem.tasks))),
        time_price=time_price,
        breaks=breaks_of(search, routes) if problem.time_priced else None,
    )


def _travel(problem: Problem, origins: NDArray[Any], targets: NDArray[Any]) -> float:
    cost = float(problem.cost[origins, targets].sum(dtype=np.float64))
    if not math.isfinite(cost):
        raise ValueError("cost: must be finite")
    return cost
