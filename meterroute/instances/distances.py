"""The matrix of an instance, read from the file or computed from coordinates by TSPLIB's rules."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from meterroute.instances.document import Document, InstanceError, Numbers
from solver import MATRIX_DTYPE

Matrix = NDArray[np.float32]

_LARGEST_EXACT = 2**24  # Above this, the solver's matrix cannot hold every whole number.

# TSPLIB's own values; its optima depend on them.
_GEO_PI = 3.141592
_GEO_RADIUS_KM = 6378.388

# Whether the numbers fill the upper triangle row by row, and whether they include the diagonal. Such a matrix is
# symmetric, so one triangle by columns is the other by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}


def nearest(values: Numbers) -> Numbers:
    """Rounds as TSPLIB does, halves upward."""
    return np.floor(values + 0.5)


def scaled(values: Numbers, scale: float, exact: bool) -> Numbers:
    """Exact values are rounded only under a scale, so that a scale of 1,000 gives LKH's figures for EXACT_2D."""
    return values if exact and scale == 1 else nearest(scale * values)


def _straight(origin: Numbers, points: Numbers) -> Numbers:
    return np.asarray(np.sqrt(np.square(points - origin).sum(axis=1)))


def _blocks(origin: Numbers, points: Numbers) -> Numbers:
    return np.asarray(np.abs(points - origin).sum(axis=1))


def _longest_axis(origin: Numbers, points: Numbers) -> Numbers:
    return np.asarray(np.abs(points - origin).max(axis=1))


def _pseudo_euclidean(origin: Numbers, points: Numbers) -> Numbers:
    return np.asarray(np.sqrt(np.square(points - origin).sum(axis=1) / 10))


def _over_the_globe(origin: Numbers, points: Numbers) -> Numbers:
    """Coordinates are latitude and longitude, each as degrees.minutes."""
    here, there = (_GEO_PI * (np.trunc(at) + 5 * (at - np.trunc(at)) / 3) / 180 for at in (origin, points))
    across = np.cos(there[:, 1] - here[1])
    cosine = ((1 + across) * np.cos(there[:, 0] - here[0]) - (1 - across) * np.cos(there[:, 0] + here[0])) / 2
    return np.asarray(_GEO_RADIUS_KM * np.arccos(cosine.clip(-1, 1)))


EXACT = "EXACT_2D"
# The number of coordinates, the distance and its rounding; None for that of `scaled`.
_METRICS: dict[str, tuple[int, Callable[[Numbers, Numbers], Numbers], Callable[[Numbers], Numbers] | None]] = {
    EXACT: (2, _straight, None),
    "EUC_2D": (2, _straight, nearest),
    "EUC_3D": (3, _straight, nearest),
    "CEIL_2D": (2, _straight, np.ceil),
    "FLOOR_2D": (2, _straight, np.floor),
    "MAN_2D": (2, _blocks, nearest),
    "MAN_3D": (3, _blocks, nearest),
    "MAX_2D": (2, _longest_axis, nearest),
    "MAX_3D": (3, _longest_axis, nearest),
    "ATT": (2, _pseudo_euclidean, np.ceil),
    "GEO": (2, _over_the_globe, lambda km: np.floor(km + 1)),
}


def kind_of_distance(document: Document) -> str:
    return document.require("EDGE_WEIGHT_TYPE").choice(["EXPLICIT", *_METRICS])


def read_distances(document: Document, nodes: int, scale: float) -> Matrix:
    """From row to column, in file order, with a diagonal of zeros."""
    kind = kind_of_distance(document)
    if kind == "EXPLICIT":
        return _given(document, nodes, scale)
    if "EDGE_WEIGHT_SECTION" in document:
        raise document["EDGE_WEIGHT_SECTION"].error(f"needs EDGE_WEIGHT_TYPE EXPLICIT, not {kind}")
    section = document.require("NODE_COORD_SECTION", f"EDGE_WEIGHT_TYPE {kind} needs it")
    return distances_between(section.table(nodes, _METRICS[kind][0], "node"), kind, scale)


def distances_between(points: Numbers, kind: str, scale: float) -> Matrix:
    _, distance, rounded = _METRICS[kind]
    points = np.asfortranarray(points)
    matrix = np.empty((len(points), len(points)), MATRIX_DTYPE)
    for node, point in enumerate(points):
        row = distance(point, points)
        row = rounded(scale * row) if rounded else scaled(row, scale, exact=True)
        _require_exact(row.max(), scale)
        matrix[node] = row
    np.fill_diagonal(matrix, 0)
    return matrix


def _given(document: Document, nodes: int, scale: float) -> Matrix:
    reason = "EDGE_WEIGHT_TYPE EXPLICIT needs it"
    layout = document.require("EDGE_WEIGHT_FORMAT", reason).choice(["FULL_MATRIX", *_TRIANGLES])
    section = document.require("EDGE_WEIGHT_SECTION", reason)
    if layout == "FULL_MATRIX":
        matrix = section.numbers(nodes * nodes).reshape(nodes, nodes)
    else:
        upper, diagonal = _TRIANGLES[layout]
        lower = np.tri(nodes, k=0 if diagonal else -1, dtype=bool)
        weights = section.numbers(int(lower.sum()))
        matrix = np.zeros((nodes, nodes))
        matrix[lower.T if upper else lower] = weights
        matrix = matrix + matrix.T
    np.fill_diagonal(matrix, 0)
    for origin, target in np.argwhere(matrix < 0)[:1]:
        raise section.error(f"has a negative weight from node {origin + 1} to node {target + 1}")
    # A weight that is huge in the file itself marks a leg to avoid, and its last digits do not matter.
    _require_exact(scale * matrix.max(where=matrix <= _LARGEST_EXACT, initial=0), scale)
    matrix *= scale
    return matrix.astype(MATRIX_DTYPE)


def _require_exact(longest: float, scale: float) -> None:
    if longest > _LARGEST_EXACT:
        raise InstanceError(
            f"at scale {scale:g} a distance is {longest:,.0f}, over the limit of {_LARGEST_EXACT:,}; lower the scale"
        )
