"""Cools one plan on several threads.

The routes are split into groups that lie apart, and each thread anneals one group. The cooling is cut into stages with
a new split for each, so that any two routes meet in some group. A plan too small to split is annealed whole by every
thread, and the best result is kept.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.search.entry import Command, run
from solver.search.native import StructBuffer

# A smaller group leaves its routes too few others to trade with.
_FEWEST_TASKS = 100
_FEWEST_ROUTES = 4
# More stages give better plans, but the other threads wait while the routes are split and merged.
_SHORTEST_STAGE_NS = 12e6
_MOST_STAGES = 64

# What a search writes to. The problem and the neighbour lists are shared.
_PRIVATE = [
    "workers",
    "stops",
    "routes",
    "times",
    "progress",
    "trial",
    "tails",
    "kept_stops",
    "kept_routes",
    "changed",
    "touched",
    "unassigned",
    "is_unassigned",
    "best_next",
    "pieces",
    "gaps",
    "candidates",
    "personal_keys",
    "global_keys",
    "seeds",
    "marks",
]


def anneal_on_threads(search: StructBuffer, threads: int, nanoseconds: float, rng: np.random.Generator) -> None:
    """Runs the search's rounds, and leaves the best plan in it. Each thread has the whole budget of work."""
    used = int(np.count_nonzero(search["routes"]["count"]))
    groups = min(threads, int(search["task_count"]) // _FEWEST_TASKS, used // _FEWEST_ROUTES)
    helpers = [search.copy(_PRIVATE) for _ in range(groups if groups > 1 else threads)]
    for helper in helpers:
        helper.set(random=rng.integers(2**63))
    best, best_next = _ranking(search), search["best_next"].copy()
    with ThreadPoolExecutor(len(helpers) - 1, thread_name_prefix="solver") as pool:
        if groups > 1:
            for stage in _stages(search["rounds"], nanoseconds):
                owner = _split(search, groups, rng)
                shares = [_confine(helper, search, owner == k, stage) for k, helper in enumerate(helpers)]
                _anneal_all(pool, helpers)
                for helper, stops in zip(helpers, shares, strict=True):
                    search["best_next"][stops] = helper["best_next"][stops]
                run(Command.RESTORE, search)
                if _ranking(search, search["tie"]) < best:
                    best, best_next = _ranking(search), search["best_next"].copy()
                elif not stage[-1]["continues"]:
                    search["best_next"][:] = best_next
                    run(Command.RESTORE, search)
                if search["interrupt"][0]:
                    break
        else:
            _anneal_all(pool, helpers)
            best_next = min(helpers, key=_ranking)["best_next"]
    search["best_next"][:] = best_next
    run(Command.RESTORE, search)
    search.set(ticks=sum(helper["ticks"] for helper in helpers))


def _anneal_all(pool: ThreadPoolExecutor, helpers: list[StructBuffer]) -> None:
    running = [pool.submit(run, Command.ANNEAL, helper) for helper in helpers[1:]]
    run(Command.ANNEAL, helpers[0])
    for future in running:
        future.result()


def _ranking(search: StructBuffer, margin: float = 0.0) -> tuple[list[tuple[float, float]], int, float]:
    """Less is better. What is lost comes first, by falling rank: tasks left out, and being on time."""
    left_out, best = search["stop_data"][search["unassigned"][: search["unassigned_count"]]], search["best"]
    ranks, index = np.unique(left_out["rank"], return_inverse=True)
    lost = list(zip(ranks.tolist(), np.bincount(index, left_out["value"]).round(6).tolist(), strict=True))
    if best["late_steps"]:
        lost.append((search["routes"]["late_rank"].max() - 0.5, int(best["late_steps"])))
    return sorted(lost, reverse=True), int(best["shortfall"]), float(best["cost"]) + margin


def _stages(rounds: NDArray[Any], nanoseconds: float) -> list[NDArray[Any]]:
    """Cuts each round over all tasks into stages. Rounds over regions are short, and several make one stage."""
    stages, begin = [], 0.0
    for alike in np.split(rounds, np.flatnonzero(np.diff(rounds["region"])) + 1):
        regional = alike[0]["region"] > 0
        if regional:
            stages += np.array_split(alike, min(len(alike), _count_of_stages(alike[-1]["until"] - begin, nanoseconds)))
        for whole in () if regional else alike:
            count = _count_of_stages(whole["until"] - begin, nanoseconds)
            ends = np.linspace(begin, whole["until"], count + 1)[1:]
            for k, (hot, cold) in enumerate(pairwise(np.geomspace(whole["hot"], whole["cold"], count + 1))):
                stages.append(np.array([(ends[k], hot, cold, 0, False, k + 1 < count, False)], rounds.dtype))
            begin = whole["until"]
        begin = alike[-1]["until"]
    return stages


def _count_of_stages(share: float, nanoseconds: float) -> int:
    return int(min(max(share * nanoseconds / _SHORTEST_STAGE_NS, 1), _MOST_STAGES))


def _split(search: StructBuffer, groups: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Each route's group, and last that of the unassigned tasks: strips of equal size between two far routes."""
    nodes, tasks, workers = int(search["nodes"]), search["tasks"], int(search["worker_count"])
    cost, route_of = search["cost"].reshape(nodes, nodes), search["stops"]["route"][tasks]
    counts = np.bincount(route_of, minlength=workers + 1)

    def mean_cost_from(route: int) -> NDArray[np.float64]:
        origins = rng.choice(tasks[route_of == route], 4)
        return np.bincount(route_of, cost[origins].mean(axis=0)[tasks], workers + 1) / np.maximum(counts, 1)

    from_one = mean_cost_from(rng.choice(route_of))
    along = from_one - mean_cost_from(int(from_one.argmax()))
    anywhere = (counts == 0) | (np.arange(workers + 1) == workers)
    along[anywhere] = rng.choice(along[counts > 0], int(anywhere.sum()))
    counts[workers] = 0
    order = np.argsort(along)
    owner = np.empty(workers + 1, np.int64)
    owner[order] = np.minimum((counts[order].cumsum() - counts[order] / 2) * groups // max(counts.sum(), 1), groups - 1)
    return owner


def _confine(
    helper: StructBuffer, search: StructBuffer, owns: NDArray[np.bool_], stage: NDArray[Any]
) -> NDArray[np.bool_]:
    """Leaves a helper its own routes and tasks: every other worker may take none. Returns which stops are its own."""
    stops = owns[search["stops"]["route"]]
    tasks, focus = (nodes[stops[nodes]] for nodes in (search["tasks"], search["focus"]))
    crew, whole = helper["workers"], search["workers"]
    crew["shortfall_cap"] = whole["shortfall_cap"]
    for count in ("least", "most", "ceiling", "limit"):
        crew[count] = whole[count] * owns[:-1]
    helper["best_next"][:] = search["best_next"]
    helper["best_next"][crew["start"][~owns[:-1]]] = crew["end"][~owns[:-1]]
    short = np.maximum(crew["least"] - search["routes"]["count"][:-1], 0)
    settled = search["best"]["shortfall"] <= search["least_shortfall"]
    rounds = stage.copy()
    rounds["focused"] &= len(focus) > 0
    helper.set(tasks=tasks, task_count=len(tasks), focus=focus, focus_count=len(focus))
    helper.set(
        rounds=rounds, round_count=len(rounds) if len(tasks) else 0, least_shortfall=int(settled * (short @ short))
    )
    return np.asarray(stops)
