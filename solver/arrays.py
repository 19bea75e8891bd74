"""Each kind of array in a problem, checked and converted. An error names the field."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Half the memory of float64, so that twice the rows stay in cache. Whole numbers are exact up to 2**24.
MATRIX_DTYPE = np.float32

# A matrix used in place is read through only up to this many nodes: a warm re-plan cannot afford N^2.
LARGEST_SCANNED = 256


def real(name: str, value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name}: its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name}: must hold real numbers, not {array.dtype}")
    return array


def matrix(name: str, value: Any) -> NDArray[np.float32]:
    given = real(name, value)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"{name}: must be a square matrix, not of shape {given.shape}")
    if given.dtype == MATRIX_DTYPE and given.flags.c_contiguous:
        return given if len(given) > LARGEST_SCANNED else checked_amounts(name, given)
    with np.errstate(over="ignore"):
        return checked_amounts(name, np.ascontiguousarray(given, MATRIX_DTYPE))


def checked_amounts(name: str, array: NDArray[Any]) -> NDArray[Any]:
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        raise ValueError(f"{name}: must be finite and not negative")
    return array


def nodes(name: str, value: Any, count: int) -> NDArray[np.int64]:
    array = real(name, value)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ValueError(f"{name}: must be a list of node numbers")
    if array.size and not (array.min() >= 0 and array.max() < count):
        raise ValueError(f"{name}: a node is outside the matrix of {count} nodes")
    return array.astype(np.int64)


def shaped(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    array = real(name, value)
    if array.shape == shape:
        return array
    if array.ndim == 0 and len(shape) == 1:
        return np.full(shape, array)
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    raise ValueError(f"{name}: must be of shape {shape}, not {array.shape}")


def counts(name: str, array: NDArray[Any]) -> NDArray[np.int64]:
    if not (array >= 0).all() or (array.dtype.kind == "f" and (array != np.floor(array)).any()):
        raise ValueError(f"{name}: must be whole numbers, not negative")
    # No route is this long, and squared shortfalls of this size still add up within 64 bits.
    return np.minimum(array.astype(np.float64), 2**24).astype(np.int64)


def amounts(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    return checked_amounts(name, array.astype(np.float64, order="C"))


def limits(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if not (array >= 0).all():
        raise ValueError(f"{name}: must not be negative or NaN")
    return array.astype(np.float64)


def finite(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if not np.isfinite(array).all():
        raise ValueError(f"{name}: must be finite")
    return array.astype(np.float64)


def times(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if not (array > -np.inf).all():
        raise ValueError(f"{name}: must be a time, or infinity for none")
    return array.astype(np.float64)


def flags(name: str, array: NDArray[Any]) -> NDArray[np.bool_]:
    if array.dtype.kind != "b" and not ((array == 0) | (array == 1)).all():
        raise ValueError(f"{name}: must be true or false")
    return np.ascontiguousarray(array, np.bool_)


def intervals(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    sound = (array[:, 0] <= array[:, 1]) & (array[:, 0] < np.inf)
    if not sound.all():
        raise ValueError(f"{name}: row {int(np.argmin(sound))} ends before it starts, never starts, or is NaN")
    return array.astype(np.float64, order="C")


def shifts(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    finite(name, array[:, 0])
    return intervals(name, array)


def breaks(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    checked_amounts(name, array[:, 2])
    return intervals(name, array)
