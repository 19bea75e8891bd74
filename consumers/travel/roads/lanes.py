"""The labels of several searches side by side, so that one vector instruction serves them all."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

LANES = 16


@intrinsic  # type: ignore[untyped-decorator]
def relax(_: Any, labels: Any, vertex: Any, neighbour: Any, price: Any) -> Any:
    """`labels[vertex] = minimum(labels[vertex], labels[neighbour] + price)`, for rows of `LANES` integers.

    It is written in LLVM's own vectors, since Numba makes none of so short a loop.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, row = context.make_array(labels)(context, builder, arguments[0]), ir.VectorType(ir.IntType(64), LANES)
        own, other = (builder.gep(builder.bitcast(array.data, row.as_pointer()), [index]) for index in arguments[1:3])
        first = builder.insert_element(row(None), arguments[3], ir.IntType(32)(0))
        prices = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        known, offered = builder.load(own, align=8), builder.add(builder.load(other, align=8), prices)
        builder.store(builder.select(builder.icmp_signed("<", offered, known), offered, known), own, align=8)

    return types.void(labels, types.int64, types.int64, types.int64), build
