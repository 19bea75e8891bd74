"""The search's outer loop: rounds of cooling, each made of generations of the swarm."""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.decoder import is_feasible, step
from solver.search.native import clock_ns, is_raised
from solver.search.random_numbers import below
from solver.search.repair import mend_routes
from solver.search.routes import restore_best, revert_to_best, save_best
from solver.search.state import WIDTH, Round, Search
from solver.search.steering import steer_plan, steer_routes
from solver.search.swarm import PARTICLES

# In typical legs: by how much a plan that breaks limits must be cheaper than the best, to be mended.
_WORTH_MENDING = 2.0
# A region grows through this many neighbours of each of its tasks.
_REGION_LINKS = 8
# A round that wanders reports its best plan from this far along.
_CONTINUED_FROM = 0.8


@inlined
def _spent(s: Search) -> float:
    """The share of the budget that is used up."""
    if is_raised(s.interrupt):
        return 1.0
    return max(s.ticks / s.tick_limit, (clock_ns(s.clock) - s.began_ns) / s.span_ns)


@inlined
def _add_seed(s: Search, task: int) -> None:
    if not s.marks[task]:
        s.marks[task] = True
        s.seeds[s.seed_count] = task
        s.seed_count += 1


@kernel
def _choose_region(s: Search, cooling: Round) -> None:
    """Lists the tasks that may seed a subspace: all, or those reached first through the neighbour lists."""
    s.seed_count = 0
    if cooling.region == 0:
        for k in range(s.task_count):
            _add_seed(s, s.tasks[k])
    elif cooling.focused:
        for k in range(s.focus_count):
            _add_seed(s, s.focus[k])
    else:
        _add_seed(s, s.tasks[below(s, s.task_count)])
    reached = 0
    while reached < s.seed_count < cooling.region:
        for k in range(min(s.width, _REGION_LINKS)):
            _add_seed(s, s.before[s.seeds[reached] * WIDTH + k].node)
            _add_seed(s, s.after[s.seeds[reached] * WIDTH + k].node)
        reached += 1
    for k in range(s.seed_count):
        s.marks[s.seeds[k]] = False


@kernel
def _measure_scale(s: Search) -> None:
    """Takes the mean leg between tasks. Legs from starts and to ends can be far longer, and seldom change."""
    between, legs = s.totals.cost - s.totals.time_price, s.task_count - s.unassigned_count
    for route in range(s.worker_count):
        worker = s.workers[route]
        between -= s.stops[worker.start].leg
        if s.routes[route].count:
            between -= s.stops[s.stops[worker.end].prev].leg
            legs -= 1
    s.scale = max(between / max(legs, 1), s.least_scale)


@inlined
def _generation(s: Search) -> None:
    """Every particle takes a step. The size of the subspaces is kept if that gained something, or else drawn again."""
    improved = False
    for particle in range(PARTICLES):
        if not is_raised(s.interrupt):
            improved |= step(s, particle)
    if not improved:
        s.size = s.sizes[below(s, s.size_count)]


@kernel
def _salvage(s: Search) -> None:
    """Mends a context vector that breaks limits. The best plan may be from long ago, if a round was cut short."""
    if mend_routes(s) and is_feasible(s) and s.totals.cost < s.best.cost:
        save_best(s)
    restore_best(s)


@kernel
def anneal(s: Search) -> None:
    """Runs `Search.rounds`, and leaves the best plan as the context vector."""
    restore_best(s)
    spent, between = _spent(s), 2 + s.worker_count // 32
    for k in range(s.round_count):
        cooling, began = s.rounds[k], spent
        if spent >= cooling.until:
            continue
        revert_to_best(s)
        _choose_region(s, cooling)
        generations, continues = 0, cooling.continues
        while spent < cooling.until:
            progress = (spent - began) / (cooling.until - began)
            if generations % (s.task_count // PARTICLES + 1) == 0:
                _measure_scale(s)
            if continues and progress > _CONTINUED_FROM:
                s.best.cost, continues = inf, False
            s.temperature = s.scale * cooling.hot * (cooling.cold / cooling.hot) ** progress
            # Room for a task that is left out is looked for only in plans that keep the limits, so no leniency then.
            if (s.loaded or s.timed) and generations % between == 0:
                steer_routes(
                    s, 1 - progress if cooling.lenient and not s.unassigned_count else 0.0, between * PARTICLES
                )
            _generation(s)
            steer_plan(s, progress)
            generations += 1
            spent = _spent(s)
        if cooling.lenient and s.totals.cost < s.best.cost - _WORTH_MENDING * s.scale:
            _salvage(s)
    restore_best(s)
