"""C-like structs and arrays for Numba.

A tuple of NumPy arrays is passed word by word and reference-counted at every call, which costs more than a move does.
A `Struct` is passed as one pointer, and an `Array` is one pointer. There are no bounds checks and no negative indices.
Numbers are widened to 64 bits when read, so every function is compiled for one signature only.
"""

import ctypes
import operator
import struct
from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar, cast, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

Item = TypeVar("Item")

Int32 = Annotated[int, np.int32]
Float32 = Annotated[float, np.float32]


class Struct:
    """A layout in memory. A subclass lists its fields as annotations."""


class Array(Generic[Item]):
    """The address of the first of some numbers or structs."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> Item: ...

        def __setitem__(self, index: int, value: Item) -> None: ...


def _is_array(kind: Any) -> bool:
    return cast(Any, get_origin(kind)) is Array


@cache
def dtype_of(kind: Any) -> np.dtype[Any]:
    """How NumPy lays out a struct, or one of its fields."""
    if _is_array(kind):
        return np.dtype(np.intp)
    if get_origin(kind) is Annotated:
        return cast(np.dtype[Any], np.dtype(get_args(kind)[1]))
    if issubclass(kind, Struct):
        return np.dtype([(name, dtype_of(field)) for name, field in kind.__annotations__.items()], align=True)
    return np.dtype({int: np.int64, float: np.float64, bool: np.bool_}[kind])


def zeros(kind: Any, count: int) -> NDArray[Any]:
    return np.zeros(count, dtype_of(kind))


@cache
def _layout(kind: Any) -> dict[str, tuple[Callable[..., None], int, np.dtype[Any] | None]]:
    """For each field that is no struct: how to write it, where, and for an array the type of its items."""
    layout = {}
    for name, field in kind.__annotations__.items():
        stored, offset = cast(Any, dtype_of(kind).fields)[name]
        if stored.kind != "V":
            item = dtype_of(get_args(field)[0]) if _is_array(field) else None
            layout[name] = (struct.Struct(stored.char).pack_into, offset, item)
    return layout


def _address(array: NDArray[Any]) -> int:
    if array.size and array.flags.writeable and array.dtype.kind != "V":
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # Three times as fast as the line below.
    return array.ctypes.data


class StructBuffer:
    """One struct as Python holds it, with the arrays that it points to."""

    def __init__(self, kind: type[Struct], **fields: Any) -> None:
        self._kind = kind
        self._layout = _layout(cast(Any, kind))
        self._arrays: dict[str, NDArray[Any]] = {}
        self.memory = zeros(kind, 1)
        self._bytes = self.memory.view(np.uint8)
        self._record = self.memory[0]
        self.address = _address(self._bytes)
        self.set(**fields)

    def set(self, **fields: Any) -> None:
        memory = self._bytes.data
        for name, value in fields.items():
            if name not in self._layout:
                self._record[name] = value
                continue
            write, offset, item = self._layout[name]
            if item is not None:
                if (value.dtype is not item and value.dtype != item) or not value.flags.c_contiguous:
                    raise TypeError(f"{name} must be a contiguous array of {item}")
                self._arrays[name] = value
                value = _address(value)
            write(memory, offset, value)

    def copy(self, private: Iterable[str]) -> "StructBuffer":
        """A struct with the same values, which shares the arrays that are not named."""
        twin = StructBuffer(self._kind)
        twin._bytes[:] = self._bytes
        twin._arrays = dict(self._arrays)
        twin.set(**{name: self._arrays[name].copy() for name in private if name in self._arrays})
        return twin

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name] if name in self._arrays else self._record[name]


class _StructType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(kind.__name__)


class _ArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Array[{item}]")


register_model(_StructType)(models.OpaqueModel)
register_model(_ArrayType)(models.OpaqueModel)

_WORD = ir.IntType(64)
_STORED = {
    "bool": ir.IntType(8),
    "int32": ir.IntType(32),
    "int64": _WORD,
    "float32": ir.FloatType(),
    "float64": ir.DoubleType(),
}


@cache
def _numba_type(kind: Any) -> Any:
    if _is_array(kind):
        return _ArrayType(get_args(kind)[0])
    family = dtype_of(kind).kind
    return _StructType(kind) if family == "V" else {"i": types.int64, "f": types.float64, "b": types.boolean}[family]


def _tagged(builder: Any, access: Any, name: str) -> Any:
    """Tells LLVM that accesses under different names never overlap, so that it can keep fields in registers."""
    add, zero = builder.module.add_metadata, _WORD(0)
    node = add([name, add(["solver"]), zero])
    access.set_metadata("tbaa", add([node, node, zero]))
    return access


def _read(builder: Any, address: Any, kind: Any, name: str) -> Any:
    wanted = _numba_type(kind)
    if isinstance(wanted, _StructType):
        return address
    stored = cgutils.voidptr_t if isinstance(wanted, _ArrayType) else _STORED[dtype_of(kind).name]
    value = _tagged(builder, builder.load(builder.bitcast(address, stored.as_pointer())), name)
    if wanted == types.boolean:
        return builder.icmp_unsigned("!=", value, stored(0))
    if wanted == types.float64:
        return builder.fpext(value, ir.DoubleType())
    return builder.sext(value, _WORD) if wanted == types.int64 else value


def _write(builder: Any, address: Any, kind: Any, name: str, value: Any) -> None:
    given = _numba_type(kind)
    if isinstance(given, _StructType):
        cgutils.raw_memcpy(builder, address, value, _WORD(1), dtype_of(kind).itemsize)
        return
    stored = _STORED[dtype_of(kind).name]
    narrow = {types.boolean: builder.zext, types.int64: builder.trunc, types.float64: builder.fptrunc}[given]
    _tagged(builder, builder.store(narrow(value, stored), builder.bitcast(address, stored.as_pointer())), name)


def _field(builder: Any, owner: _StructType, base: Any, name: str) -> tuple[Any, Any, str]:
    offset = cast(Any, dtype_of(owner.kind).fields)[name][1]
    return builder.gep(base, [_WORD(offset)], inbounds=True), owner.kind.__annotations__[name], f"{owner}.{name}"


def _element(builder: Any, array: _ArrayType, base: Any, index: Any) -> tuple[Any, Any, str]:
    offset = builder.mul(index, _WORD(dtype_of(array.item).itemsize))
    return builder.gep(base, [offset], inbounds=True), array.item, array.name


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _StructType

    def generic_resolve(self, owner: _StructType, name: str) -> Any:
        field = owner.kind.__annotations__.get(name)
        return None if field is None else _numba_type(field)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        if isinstance(args[0], _ArrayType) and isinstance(args[1], types.Integer):
            return _numba_type(args[0].item)(args[0], types.int64)
        return None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        if isinstance(args[0], _ArrayType) and isinstance(args[1], types.Integer):
            return types.none(args[0], types.int64, _numba_type(args[0].item))
        return None


def _get_field(_: Any, builder: Any, owner: _StructType, base: Any, name: str) -> Any:
    return _read(builder, *_field(builder, owner, base, name))


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    address, kind, tag = _field(builder, signature.args[0], args[0], name)
    _write(builder, address, kind, tag, context.cast(builder, args[1], signature.args[1], _numba_type(kind)))


def _get_item(_: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _read(builder, *_element(builder, signature.args[0], args[0], args[1]))


def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    _write(builder, *_element(builder, signature.args[0], args[0], args[1]), args[2])
    return context.get_dummy_value()


lower_getattr_generic(_StructType)(_get_field)
lower_setattr_generic(_StructType)(_set_field)
lower_builtin(operator.getitem, _ArrayType, types.Integer)(_get_item)
lower_builtin(operator.setitem, _ArrayType, types.Integer, types.Any)(_set_item)


def pointer_to(kind: type[Item]) -> Callable[[int], Item]:
    """A function for compiled code, which takes `StructBuffer.address` to the struct that lies there."""

    def typed(_: Any, address: Any) -> Any:
        def generate(_: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], cgutils.voidptr_t)

        return _numba_type(cast(Any, kind))(types.int64), generate

    return cast(Callable[[int], Item], intrinsic(typed))


def _read_clock(_: Any, clock: Any) -> Any:
    def generate(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        integer = ir.IntType(32)
        timespec = cgutils.alloca_once(builder, _WORD, size=2)
        declared = ir.FunctionType(integer, [integer, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, declared, "clock_gettime")
        builder.call(function, [builder.trunc(args[0], integer), timespec])
        seconds, nanoseconds = builder.load(timespec), builder.load(builder.gep(timespec, [_WORD(1)]))
        return builder.add(builder.mul(seconds, _WORD(10**9)), nanoseconds)

    return types.int64(types.int64), generate


def _read_flag(_: Any, flag: Any) -> Any:
    def generate(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        integer = ir.IntType(32)
        value = builder.load_atomic(builder.bitcast(args[0], integer.as_pointer()), "monotonic", 4)
        return builder.icmp_unsigned("!=", value, integer(0))

    return types.boolean(flag), generate


def _multiply_add(_: Any, value: Any, factor: Any, increment: Any) -> Any:
    def generate(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.add(builder.mul(args[0], args[1]), args[2])

    return types.int64(types.int64, types.int64, types.int64), generate


# `value * factor + increment`, modulo 2**64. Numba's own operators let LLVM assume that they never overflow.
wrapping_multiply_add: Callable[[int, int, int], int] = intrinsic(_multiply_add)
# `time.clock_gettime_ns` for compiled code, which does not hold the interpreter's lock.
clock_ns: Callable[[int], int] = intrinsic(_read_clock)
# Reads anew, at every call, a flag that another thread may set.
is_raised: Callable[[Array[Int32]], bool] = intrinsic(_read_flag)
