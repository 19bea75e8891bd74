"""The costs of many particles at once, which is where the paper's experiments spend their time.

A key's rank is the number of smaller keys. Counting those for a block of particles side by side fills the processor's
vector registers, and at the paper's sizes takes a fraction of the time of a sort.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from solver.paper.jit import compiled
from solver.paper.objective import Reals

_BLOCK = 64


@compiled
def plan_costs(particles: Reals, cost: Reals, ends_route: NDArray[np.bool_], key_per_task: bool) -> Reals:
    count, tasks = particles.shape
    totals = np.zeros(count)
    keys = np.zeros((tasks, _BLOCK), np.float32)
    places = np.empty((tasks, _BLOCK), np.uint32)
    for first in range(0, count, _BLOCK):
        block = particles[first : first + _BLOCK]
        for particle in range(len(block)):
            for i in range(tasks):
                keys[i, particle] = block[particle, i]
        ranks = _count_smaller(keys)
        _rank_tied_keys(block, ranks)
        if key_per_task:
            for i in range(tasks):
                for particle in range(len(block)):
                    places[ranks[i, particle], particle] = i
        _add_legs(places if key_per_task else ranks, cost, ends_route, totals[first : first + _BLOCK])
    return totals


@intrinsic  # type: ignore[untyped-decorator]
def _count_rows_below(_: Any, keys: Any, rows: Any, row: Any, counts: Any) -> Any:
    """Written in LLVM's vectors, one to a row. Left to itself, the compiler makes a much slower loop of it."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        reals, whole = ir.VectorType(ir.FloatType(), _BLOCK), ir.VectorType(ir.IntType(32), _BLOCK)
        keys, rows, row, counts = arguments

        def at(address: Any, kind: Any, index: Any) -> Any:
            return builder.gep(builder.inttoptr(address, kind.as_pointer()), [index])

        own, count = builder.load(at(keys, reals, row), align=4), cgutils.alloca_once_value(builder, whole(None))
        with cgutils.for_range(builder, rows) as loop:
            below = builder.fcmp_ordered("<", builder.load(at(keys, reals, loop.index), align=4), own)
            builder.store(builder.add(builder.load(count), builder.zext(below, whole)), count)
        builder.store(builder.load(count), at(counts, whole, row), align=4)

    return types.void(keys, rows, row, counts), build


@compiled
def _count_smaller(keys: NDArray[np.float32]) -> NDArray[np.uint32]:
    smaller = np.empty(keys.shape, np.uint32)
    for i in range(len(keys)):
        _count_rows_below(keys.ctypes.data, len(keys), i, smaller.ctypes.data)
    return smaller


@compiled
def _rank_tied_keys(block: Reals, ranks: NDArray[np.uint32]) -> None:
    """Sorts, in full precision, each particle that has equal keys as float32. Its counts add up to too little."""
    tasks, sums = len(ranks), np.zeros(_BLOCK, np.int64)
    for i in range(tasks):
        for particle in range(_BLOCK):
            sums[particle] += ranks[i, particle]
    for particle in range(len(block)):
        if sums[particle] != tasks * (tasks - 1) // 2:
            for rank, i in enumerate(np.argsort(block[particle], kind="mergesort")):
                ranks[i, particle] = rank


@compiled
def _add_legs(order: NDArray[np.uint32], cost: Reals, ends_route: NDArray[np.bool_], totals: Reals) -> None:
    """`order` holds the task at each place of each plan, counted from 0."""
    between, outward, homeward = cost[1:, 1:], cost[0, 1:], cost[1:, 0]
    for place in range(len(order)):
        if place == 0 or ends_route[place - 1]:
            for plan in range(len(totals)):
                totals[plan] += outward[order[place, plan]]
        else:
            for plan in range(len(totals)):
                totals[plan] += between[order[place - 1, plan], order[place, plan]]
        if ends_route[place]:
            for plan in range(len(totals)):
                totals[plan] += homeward[order[place, plan]]
