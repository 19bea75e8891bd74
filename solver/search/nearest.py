"""Keeps, for every task, the tasks from which it is cheapest to come and those to which it is cheapest to go."""

from math import inf

from solver.search.native import Array, Float32, Int32, Struct, clock_ns, inlined, is_raised, kernel, merged
from solver.search.state import NONE, WIDTH, Neighbour


class NeighbourLists(Struct):
    nodes: int
    cost: Array[Float32]
    tasks: Array[Int32]
    task_count: int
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
def _is_affected(lists: NeighbourLists, task: int) -> bool:
    for k in range(task * WIDTH, (task + 1) * WIDTH):
        if lists.moved[lists.before[k].node] or lists.moved[lists.after[k].node]:
            return True
    last = (task + 1) * WIDTH - 1
    for k in range(lists.arrival_count):
        other = lists.arrivals[k]
        if not lists.cost[other * lists.nodes + task] > lists.before[last].cost:
            return True
        if not lists.cost[task * lists.nodes + other] > lists.after[last].cost:
            return True
    return False


@kernel
def _fill(lists: NeighbourLists, nearest: Array[Neighbour], index: int, origin: int, stride: int) -> None:
    """Fills one list from a row or a column of the matrix."""
    task = lists.tasks[index]
    first, last = task * WIDTH, (task + 1) * WIDTH - 1
    for k in range(first, last + 1):
        nearest[k].node = task
        nearest[k].cost = inf
    # Starting just after the task gives tasks at one address different neighbours among each other.
    for k in range(index + 1, index + lists.task_count):
        other = lists.tasks[k if k < lists.task_count else k - lists.task_count]
        cost = lists.cost[origin + other * stride]
        if not 0 <= cost < inf:
            lists.unsound = task
        elif cost < nearest[last].cost:
            at = last
            while at > first and cost < nearest[at - 1].cost:
                nearest[at] = nearest[at - 1]
                at -= 1
            nearest[at].node = other
            nearest[at].cost = cost


@merged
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
            _fill(lists, lists.after, k, task * lists.nodes, 1)
            _fill(lists, lists.before, k, task, lists.nodes)
            if lists.unsound != NONE:
                return
            lists.outdated[task] = False
