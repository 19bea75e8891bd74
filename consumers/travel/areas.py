"""Compiled geometry: which traffic each part of a straight line lies in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.travel.geo import Point, project
from consumers.travel.jit import compiled, inlined, uncounted
from consumers.travel.speeds import coefficients
from consumers.travel.traffic import TrafficReport

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]


class Areas(NamedTuple):
    """Areas on the depot's flat map, oldest first. A circle has one corner, its centre."""

    radius: Floats
    first_corner: Ints
    corners: Floats
    box: Floats
    """West, south, east and north edges."""
    coefficients: Floats
    """For each area: time, energy."""


def flatten(reports: Sequence[TrafficReport], origin: Point) -> Areas:
    shapes = [report.shape for report in reports if report.shape]
    outlines = [np.array([project(point, origin)[:2] for point in shape.points]) for shape in shapes]
    boxes = [
        [*(outline.min(axis=0) - shape.radius_km), *(outline.max(axis=0) + shape.radius_km)]
        for shape, outline in zip(shapes, outlines, strict=True)
    ]
    return Areas(
        radius=np.array([shape.radius_km for shape in shapes], np.float64),
        first_corner=np.cumsum([0, *map(len, outlines)], dtype=np.int64),
        corners=np.concatenate([np.empty((0, 2)), *outlines]),
        box=np.array(boxes, np.float64).reshape(-1, 4),
        coefficients=np.array([coefficients(report) for report in reports], np.float64).reshape(-1, 2),
    )


class Lines(NamedTuple):
    """Lines to measure, with what a report on the leg itself says of each."""

    starts: Floats
    ends: Floats
    coefficients: Floats
    """Outside the areas."""
    first_area: Ints
    """Areas before this one are older than the report, which overrules them."""


@compiled
def measure(lines: Lines, areas: Areas, curvature: float) -> Floats:
    """For each line: its km, and its mean time and energy coefficients."""
    out = np.empty((len(lines.starts), 3))
    cuts, near = _scratch(areas)
    for k in range(len(out)):
        a, b = lines.starts[k], lines.ends[k]
        out[k, 0] = _arc((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2, curvature)
        line, outside = (a[0], a[1], b[0], b[1]), (lines.coefficients[k, 0], lines.coefficients[k, 1])
        out[k, 1], out[k, 2] = _mean_coefficients(line, outside, lines.first_area[k], areas, cuts, near)
    return out


@compiled
def tabulate(
    origins: Floats, destinations: Floats, areas: Areas, curvature: float, time_weight: float
) -> tuple[Singles, Singles]:
    """The cost and the minutes from every origin to every destination."""
    cost = np.empty((len(origins), len(destinations)), np.float32)
    minutes = np.empty_like(cost)
    cuts, near = _scratch(areas)
    for i in range(len(origins)):
        ax, ay, az = origins[i, 0], origins[i, 1], origins[i, 2]
        for j in range(len(destinations)):
            bx, by, bz = destinations[j, 0], destinations[j, 1], destinations[j, 2]
            km = _arc((ax - bx) ** 2 + (ay - by) ** 2 + (az - bz) ** 2, curvature)
            time, energy = 1.0, 1.0
            if len(near):
                time, energy = _mean_coefficients((ax, ay, bx, by), (1.0, 1.0), 0, areas, cuts, near)
            minutes[i, j] = km * time
            cost[i, j] = km * (time_weight * time + (1 - time_weight) * energy)
    return cost, minutes


@compiled
def passing(points: Floats, box: Floats) -> NDArray[np.bool_]:
    """Whether the line from each point to each other meets any of the boxes."""
    meets = np.zeros((len(points), len(points)), np.bool_)
    x, y = points[:, 0].copy(), points[:, 1].copy()
    for i in range(len(points)):
        ax, ay, row = x[i], y[i], meets[i]
        for area in range(len(box)):
            west, south, east, north = box[area, 0], box[area, 1], box[area, 2], box[area, 3]
            for j in range(len(points)):
                row[j] |= _passes((ax, ay, x[j], y[j]), west, south, east, north)
    return meets


@compiled
def cut_up(starts: Floats, ends: Floats, areas: Areas) -> tuple[Ints, Floats, Ints, Ints]:
    """Where each line's pieces begin, each piece's share of its line, where its areas begin, and the areas."""
    first_piece, shares, first_area, around = [0], [0.0][:0], [0], [0][:0]
    cuts, near = _scratch(areas)
    for k in range(len(starts)):
        ax, ay, bx, by = starts[k, 0], starts[k, 1], ends[k, 0], ends[k, 1]
        n_cuts, n_near = _cut_by_all((ax, ay, bx, by), 0, areas, cuts, near)
        for piece in range(n_cuts - 1):
            middle = (cuts[piece] + cuts[piece + 1]) / 2
            for index in range(n_near):
                if _inside(ax + middle * (bx - ax), ay + middle * (by - ay), areas, near[index]):
                    around.append(near[index])
            shares.append(cuts[piece + 1] - cuts[piece])
            first_area.append(len(around))
        first_piece.append(len(shares))
    return np.array(first_piece), np.array(shares), np.array(first_area), np.array(around)


@compiled
def latest_around(points: Floats, areas: Areas) -> Ints:
    """For each point, the latest area that it lies in, or -1."""
    latest, box = np.full(len(points), -1, np.int64), areas.box
    for k in range(len(points)):
        x, y = points[k, 0], points[k, 1]
        for area in range(len(box) - 1, -1, -1):
            if box[area, 0] <= x <= box[area, 2] and box[area, 1] <= y <= box[area, 3] and _inside(x, y, areas, area):
                latest[k] = area
                break
    return latest


Line = tuple[float, float, float, float]


@compiled
def _scratch(areas: Areas) -> tuple[Floats, Ints]:
    return np.empty(2 * len(areas.corners) + 2), np.empty(len(areas.box), np.int64)


@inlined
def _arc(chord_squared: float, curvature: float) -> float:
    """The great circle over a chord, by the arcsine's series: true to a metre in 2,000 km."""
    bend = chord_squared * curvature * curvature
    return math.sqrt(chord_squared) * (1 + bend * (1 / 24 + bend * 3 / 640))


@inlined
def _passes(line: Line, west: float, south: float, east: float, north: float) -> bool:
    """Whether a line meets a box. It has no branches, since they could not be predicted."""
    ax, ay, bx, by = line
    beside = (max(ax, bx) >= west) & (min(ax, bx) <= east) & (max(ay, by) >= south) & (min(ay, by) <= north)
    off_centre = (bx - ax) * (south + north - 2 * ay) - (by - ay) * (west + east - 2 * ax)
    return beside & (abs(off_centre) <= abs(bx - ax) * (north - south) + abs(by - ay) * (east - west))


@uncounted
def _mean_coefficients(
    line: Line, outside: tuple[float, float], first_area: int, areas: Areas, cuts: Floats, near: Ints
) -> tuple[float, float]:
    """Cuts the line at every area's edge. Each piece has the traffic of the latest area around its middle."""
    ax, ay, bx, by = line
    n_cuts, n_near = _cut_by_all(line, first_area, areas, cuts, near)
    time = energy = 0.0
    for k in range(n_cuts - 1):
        middle, here = (cuts[k] + cuts[k + 1]) / 2, outside
        for index in range(n_near):
            if _inside(ax + middle * (bx - ax), ay + middle * (by - ay), areas, near[index]):
                here = areas.coefficients[near[index], 0], areas.coefficients[near[index], 1]
                break
        time += (cuts[k + 1] - cuts[k]) * here[0]
        energy += (cuts[k + 1] - cuts[k]) * here[1]
    return time, energy


@inlined
def _cut_by_all(line: Line, first_area: int, areas: Areas, cuts: Floats, near: Ints) -> tuple[int, int]:
    """Fills `cuts`, and `near` with the areas that the line may cross, latest first. Returns how many each holds."""
    box = areas.box
    cuts[0], cuts[1] = 0.0, 1.0
    n_cuts, n_near = 2, 0
    for area in range(len(box) - 1, first_area - 1, -1):
        near[n_near] = area
        n_near += _passes(line, box[area, 0], box[area, 1], box[area, 2], box[area, 3])
    for index in range(n_near):
        n_cuts = _cut(line, areas, near[index], cuts, n_cuts)
    return n_cuts, n_near


@inlined
def _cut(line: Line, areas: Areas, area: int, cuts: Floats, count: int) -> int:
    """Adds the fractions of the line at which it crosses the area's edge."""
    ax, ay, bx, by = line
    dx, dy, corners = bx - ax, by - ay, areas.corners
    first, stop = areas.first_corner[area], areas.first_corner[area + 1]
    if stop - first == 1:
        cx, cy, squared = corners[first, 0] - ax, corners[first, 1] - ay, dx * dx + dy * dy
        along = cx * dx + cy * dy
        discriminant = along * along - squared * (cx * cx + cy * cy - areas.radius[area] ** 2)
        if discriminant > 0 and squared > 0:
            count = _insert(cuts, count, (along - math.sqrt(discriminant)) / squared)
            count = _insert(cuts, count, (along + math.sqrt(discriminant)) / squared)
        return count
    before = stop - 1
    for corner in range(first, stop):
        px, py = corners[before, 0] - ax, corners[before, 1] - ay
        qx, qy = corners[corner, 0] - ax, corners[corner, 1] - ay
        side_p, side_q = dx * py - dy * px, dx * qy - dy * qx
        if side_p * side_q <= 0 and side_p != side_q:
            count = _insert(cuts, count, (px * qy - py * qx) / (side_q - side_p))
        before = corner
    return count


@inlined
def _insert(cuts: Floats, count: int, fraction: float) -> int:
    if not 0 < fraction < 1:
        return count
    place = count
    while cuts[place - 1] > fraction:
        cuts[place] = cuts[place - 1]
        place -= 1
    cuts[place] = fraction
    return count + 1


@inlined
def _inside(x: float, y: float, areas: Areas, area: int) -> bool:
    corners, first, stop = areas.corners, areas.first_corner[area], areas.first_corner[area + 1]
    if stop - first == 1:
        return bool((x - corners[first, 0]) ** 2 + (y - corners[first, 1]) ** 2 <= areas.radius[area] ** 2)
    inside, before = False, stop - 1
    for corner in range(first, stop):
        px, py, qx, qy = corners[before, 0], corners[before, 1], corners[corner, 0], corners[corner, 1]
        if (py > y) != (qy > y) and x < px + (y - py) / (qy - py) * (qx - px):
            inside = not inside
        before = corner
    return inside
