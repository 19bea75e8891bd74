"""How soon 15 tasks are solved exactly."""

from benchmarks.family import paper_day
from benchmarks.options import Options
from benchmarks.pages import duration, table
from benchmarks.solvers import ours
from benchmarks.solvers.answer import checked_cost
from solver.paper import exact_plan

INSTANCES = 25
BUDGETS = (0.001, 0.003, 0.009)


def measure(options: Options) -> str:
    optimal = [0] * len(BUDGETS)
    slowest = [0.0] * len(BUDGETS)
    for seed in options.seeds(INSTANCES, "15 tasks"):
        day = paper_day(15, seed)
        problem, (optimum, _) = day.problem(), exact_plan(day.cost, day.quotas)
        for rung, answer in enumerate(ours.run(problem, BUDGETS, seed)):
            optimal[rung] += checked_cost(problem, answer.routes) == optimum
            slowest[rung] = max(slowest[rung], answer.seconds)
    runs = options.runs(INSTANCES)
    rows = [
        (duration(budget), f"{count} of {runs}", duration(seconds))
        for budget, count, seconds in zip(BUDGETS, optimal, slowest, strict=True)
    ]
    return table(("budget", "optimal plans", "slowest answer"), rows)
