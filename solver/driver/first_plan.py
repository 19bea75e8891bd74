"""Offers a cold search a better first plan than its repair made."""

import numpy as np

from solver.problem import Problem
from solver.search.entry import Command, run
from solver.search.native import StructBuffer, zeros
from solver.search.savings import Chains, Link
from solver.search.state import WIDTH


def try_savings(search: StructBuffer, problem: Problem) -> None:
    """Comes after the neighbour lists. Savings know nothing of who is left out, so every task must have a place."""
    if search["unassigned_count"]:
        return
    cost, tasks, crew = problem.cost, problem.tasks[:, None], search["workers"]
    near = search["after"].reshape(-1, WIDTH)[problem.tasks]
    homeward, outward = cost[:, problem.ends[0]].copy(), cost[problem.starts[0]]
    losses = near["cost"] - homeward[tasks] - outward[near["node"]]
    # As one number, a loss and its place sort several times as fast as they do by `argsort`.
    paying = losses <= 0
    keys = (-losses[paying]).view(np.int32).astype(np.int64) << 32 | (tasks * WIDTH + np.arange(WIDTH))[paying]
    chains = StructBuffer(
        Chains,
        search=search.address,
        joins=np.sort(keys)[::-1].astype(np.int32),
        join_count=len(keys),
        links=zeros(Link, len(cost)),
        reversible=np.allclose(cost[near["node"][:, :2], tasks], near["cost"][:, :2], rtol=0.1),
        most=crew["most"].min(),
        capacity=crew["capacity"].min(),
    )
    run(Command.JOIN_BY_SAVINGS, chains)
