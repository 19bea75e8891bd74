"""Keeps, for every task, the tasks from which it is best to come and those to which it is best to go."""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.native import Array, Float32, Int32, Struct, clock_ns, is_raised
from solver.search.state import NONE, WIDTH, Neighbour

GROUPS = 2 * WIDTH
# Whatever the windows, a distance is finite as a float32, so that every list is filled.
_FARTHEST = 1e30
# Two tasks that no one worker may serve count as farther apart, by so many times the cost between them.
_APART = 4.0


class Window(Struct):
    opens: float
    closes: float
    service: float


class NeighbourLists(Struct):
    nodes: int
    cost: Array[Float32]
    tasks: Array[Int32]
    """Twice over."""
    task_count: int
    windowed: bool
    duration: Array[Float32]
    windows: Array[Window]
    waiting_weight: float
    lateness_weight: float
    """What each unit of time counts for that two tasks' windows force between them, or are short of."""
    restricted: bool
    served_by: Array[int]
    """For each task, bits for the workers who may serve it."""
    distances: Array[Float32]
    """To or from every task, for the list that is being filled, and then `GROUPS` more."""
    minima: Array[Float32]
    """Of each group of `distances`."""
    nearer: Array[Int32]
    """The tasks that may belong on the list."""
    before: Array[Neighbour]
    after: Array[Neighbour]
    moved: Array[bool]
    """Nodes that became tasks, ceased to be, or whose costs changed."""
    arrivals: Array[Int32]
    """Those of them that are tasks now."""
    arrival_count: int
    outdated: Array[bool]
    unsound: int
    """A node with a cost that is negative or not finite, or `NONE`."""
    clock: int
    deadline_ns: float
    interrupt: Array[Int32]


@inlined
def _distance(lists: NeighbourLists, task: int, following: int) -> float:
    """The cost of a leg, and more where the two tasks' skills or windows (after Vidal et al. 2013) suit it badly."""
    arc = task * lists.nodes + following
    distance = lists.cost[arc]
    if lists.restricted:
        distance *= 1 + _APART * (lists.served_by[task] & lists.served_by[following] == 0)
    if not lists.windowed:
        return min(_FARTHEST, distance)
    one, other = lists.windows[task], lists.windows[following]
    apart = one.service + lists.duration[arc]
    waiting, lateness = max(0.0, other.opens - one.closes - apart), max(0.0, one.opens + apart - other.closes)
    return min(_FARTHEST, distance + lists.waiting_weight * waiting + lists.lateness_weight * lateness)


@inlined
def _is_affected(lists: NeighbourLists, task: int) -> bool:
    for k in range(task * WIDTH, (task + 1) * WIDTH):
        if lists.moved[lists.before[k].node] or lists.moved[lists.after[k].node]:
            return True
    before, after = lists.before[(task + 1) * WIDTH - 1], lists.after[(task + 1) * WIDTH - 1]
    for k in range(lists.arrival_count):
        other = lists.arrivals[k]
        if (
            before.node == task
            or not _distance(lists, other, task) > _distance(lists, before.node, task)
            or not _distance(lists, task, other) > _distance(lists, task, after.node)
        ):
            return True
    return False


@inlined
def _bound_of_list(lists: NeighbourLists) -> float:
    """A distance within which `WIDTH` tasks lie, and seldom many more: the median of the groups' least distances."""
    distances, minima, bound = lists.distances, lists.minima, inf
    groups = min(GROUPS, lists.task_count)
    for k in range(groups):
        minima[k] = distances[k]
    for first in range(GROUPS, lists.task_count, GROUPS):
        for k in range(groups):
            minima[k] = min(minima[k], distances[first + k])
    for k in range(groups):
        within = 0
        for j in range(groups):
            within += minima[j] <= minima[k]
        bound = min(bound, minima[k] if within >= WIDTH else inf)
    return bound


@kernel
def _fill(lists: NeighbourLists, nearest: Array[Neighbour], index: int, onward: bool) -> None:
    """Fills one list from a row or a column of the matrix. Counting ranks is quicker than sorting so few."""
    task, count, distances = lists.tasks[index], lists.task_count, lists.distances
    first, origin, stride = task * WIDTH, task * lists.nodes if onward else task, 1 if onward else lists.nodes
    faults = 0
    # Starting just after the task gives tasks at one address different neighbours among each other.
    others = lists.tasks
    for k in range(count - 1):
        distances[k] = lists.cost[origin + others[index + 1 + k] * stride]
    for k in range(count - 1):
        faults += not ((distances[k] >= 0) & (distances[k] < inf))
    if faults:
        lists.unsound = task
        return
    for k in range(count - 1 if lists.windowed or lists.restricted else 0):
        other = others[index + 1 + k]
        distances[k] = _distance(lists, task, other) if onward else _distance(lists, other, task)
    distances[count - 1] = inf

    bound, found, ties = _bound_of_list(lists), 0, 0
    for k in range(count - 1):
        if distances[k] <= bound and (distances[k] < bound or ties < WIDTH):
            ties += distances[k] == bound
            distances[found], lists.nearer[found] = distances[k], others[index + 1 + k]
            found += 1
    for k in range(found, WIDTH):
        nearest[first + k].node, nearest[first + k].cost = task, inf
    for k in range(found):
        rank = 0
        for j in range(found):
            rank += (distances[j] < distances[k]) | ((distances[j] == distances[k]) & (j < k))
        if rank < WIDTH:
            nearest[first + rank].node = lists.nearer[k]
            nearest[first + rank].cost = lists.cost[origin + lists.nearer[k] * stride]


@kernel
def refresh(lists: NeighbourLists) -> None:
    """Rebuilds the lists that the moved nodes affect. Any that an interrupt or the deadline leaves stay outdated."""
    for k in range(lists.task_count):
        task = lists.tasks[k]
        lists.outdated[task] = lists.outdated[task] or lists.moved[task] or _is_affected(lists, task)
    lists.unsound = NONE
    for k in range(lists.task_count):
        task = lists.tasks[k]
        if lists.outdated[task]:
            if is_raised(lists.interrupt) or clock_ns(lists.clock) > lists.deadline_ns:
                return
            _fill(lists, lists.after, k, True)
            _fill(lists, lists.before, k, False)
            if lists.unsound != NONE:
                return
            lists.outdated[task] = False
