"""Arrays in, routes out: PSO-SSD, and a plan checker apart from it."""

from solver.arrays import MATRIX_DTYPE
from solver.budget import WORK_PER_MS, Budget, Interrupt
from solver.checking.checker import Rule, Violation, change_price, check, plan_cost, shortfall
from solver.checking.prices import time_price, visit_price
from solver.checking.schedule import Schedule, schedule
from solver.driver.neighbours import Neighbours
from solver.plan import Plan
from solver.problem import TOLERANCE, Periods, Problem
from solver.search.entry import is_compiled, warm_up
from solver.settings import Settings
from solver.solving import solve

__all__ = [
    "MATRIX_DTYPE",
    "TOLERANCE",
    "WORK_PER_MS",
    "Budget",
    "Interrupt",
    "Neighbours",
    "Periods",
    "Plan",
    "Problem",
    "Rule",
    "Schedule",
    "Settings",
    "Violation",
    "change_price",
    "check",
    "is_compiled",
    "plan_cost",
    "schedule",
    "shortfall",
    "solve",
    "time_price",
    "visit_price",
    "warm_up",
]
