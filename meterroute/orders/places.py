"""Each row's location: from latitude and longitude, from x and y, or from a column of points."""

import re
from contextlib import suppress
from functools import partial
from statistics import median
from typing import Any

from meterroute.orders.cells import coordinates
from meterroute.orders.cells.coordinates import Axis
from meterroute.orders.cells.values import number
from meterroute.orders.columns import Columns
from meterroute.orders.datums import Numbers, Places, by_datum, in_depots_datum
from meterroute.orders.options import KM_IN

# No plane is wider than half of the earth's girth in km, and no map's false origin is nearer in metres.
_LEAST_PROJECTED = 20_000


def read_places(
    columns: Columns, required: bool, fields: tuple[str, str, str] = ("lat", "lon", "location")
) -> Places | None:
    """`fields` name the latitude, the longitude and the column of points."""
    lat, lon, point = fields
    ways = {"degrees": partial(_from_degrees, columns, lat, lon), "points": partial(_from_points, columns, point)}
    if lat == "lat":
        ways["plane"] = partial(_from_plane, columns)
    has_plain_xy = all(any(columns.is_sure(f, i) for i in columns.candidates(f)) for f in ("x", "y"))
    order = ["degrees", "plane", "points"] if has_plain_xy and not _is_projected(columns) else list(ways)
    if columns.is_chosen(point):
        order = ["points"]
    elif columns.is_chosen("x") or columns.is_chosen("y"):
        order.insert(0, "plane")
    for way in order:
        before = set(columns.taken)
        if way in ways and (places := ways[way](required)):
            return in_depots_datum(columns, places, [field for field in columns.taken if field not in before])
    if required:
        named = [index for field in (point, lat, lon) for index in columns.candidates(field)]
        cause = columns.unreadable(named[0], coordinates.pair) if named else None
        raise columns.error(
            "no column holds the latitude and the longitude"
            + (f" (under {columns.name(named[0])}, {cause})" if cause else "")
            + f"; name them with {columns.flag} lat=HEADER and {columns.flag} lon=HEADER, or {columns.flag} "
            "location=HEADER. Addresses are not looked up"
        )
    return None


def _readable(columns: Columns, field: str, parse: Any) -> list[int]:
    return [
        index
        for index in by_datum(columns, columns.candidates(field))
        if not columns.table.numbers
        or columns.is_sure(field, index)
        or (columns.sample(index) and not columns.unreadable(index, parse))
    ]


def _from_degrees(columns: Columns, lat: str, lon: str, required: bool) -> Places | None:
    lats = _readable(columns, lat, partial(coordinates.degrees, axis="lat"))
    lons = _readable(columns, lon, partial(coordinates.degrees, axis="lon"))
    if not (lats and lons):
        return None
    datums = [columns.headings[index].datum for index in (lats[0], lons[0])]
    if all(datums) and datums[0] != datums[1]:
        raise columns.error(
            f"{columns.name(lats[0])} and {columns.name(lons[0])} are in different datums; "
            f"name a pair with {columns.flag} {lat}=HEADER and {columns.flag} {lon}=HEADER"
        )
    return _degrees(columns, columns.take(lat, lats[0]), columns.take(lon, lons[0]), required)


def _degrees(columns: Columns, lat: int, lon: int, required: bool) -> Places:
    if required:
        columns.require(lat, lon)
    _refuse_projected(columns, lat, lon)
    return Places(("lat", "lon"), _angles(columns, lat, "lat"), _angles(columns, lon, "lon"))


def _angles(columns: Columns, index: int, axis: Axis) -> Numbers:
    if columns.headings[index].counts_west_or_south:

        def west_or_south(cell: str) -> float:
            value = coordinates.degrees(cell, axis)
            return value if re.search("[nNeE北东]", cell) else -abs(value)

        return columns.read(index, west_or_south)
    return _decimals(columns, index) or columns.read(index, partial(coordinates.degrees, axis=axis))


def _decimals(columns: Columns, index: int) -> Numbers:
    """All at once, if the column holds nothing but plain decimals."""
    cells = columns.cells(index)
    # `float` would also take nan, 1_000 and the digits of other scripts.
    if not (text := "".join(cells)).encode().translate(None, b"0123456789.,-"):
        with suppress(ValueError):
            if "," not in text and all(cells):
                return [*map(float, cells)]
            return [float(cell.replace(",", ".")) if cell else None for cell in cells]
    return []


def _from_points(columns: Columns, field: str, required: bool) -> Places | None:
    if not (found := _readable(columns, field, coordinates.pair)):
        return None
    index = columns.take(field, found[0])
    if required:
        columns.require(index)
    pairs = columns.read(index, coordinates.pair)
    if sizes := [max(abs(pair.first), abs(pair.second)) for pair in pairs if pair]:
        _refuse_size(columns, columns.name(index), median(sizes))
    # One swapped row must not turn the others round, so the ranges decide only where they mostly agree.
    unsaid = [pair for pair in pairs if pair and pair.lon_first is None]
    votes = sum((abs(pair.first) > 90) - (abs(pair.second) > 90) for pair in unsaid)
    said = columns.headings[index].lon_first
    lon_first = (
        votes > 0 if 2 * abs(votes) > len(unsaid) or (said is None and 10 * abs(votes) > len(unsaid)) else bool(said)
    )
    if unit := columns.options.units.get("location"):
        lon_first = unit == "lon,lat"
    if unsaid:
        columns.how[field] = "longitude first" if lon_first else "latitude first"
        if not votes and not unit and said is None:
            columns.how[field] += "; if not, give --unit location=lon,lat"
    swaps = [pair and (lon_first if pair.lon_first is None else pair.lon_first) for pair in pairs]
    lats = [pair[1 if swap else 0] if pair else None for pair, swap in zip(pairs, swaps, strict=True)]
    lons = [pair[0 if swap else 1] if pair else None for pair, swap in zip(pairs, swaps, strict=True)]
    return Places(("lat", "lon"), lats, lons)


def _from_plane(columns: Columns, required: bool) -> Places | None:
    xs, ys = (_readable(columns, field, number) for field in ("x", "y"))
    if not (xs and ys):
        return None
    x, y = xs[0], ys[0]
    heading, names = columns.headings[x], f"{columns.name(x)} and {columns.name(y)}"
    unit = columns.options.units.get("x") or heading.length_unit or columns.headings[y].length_unit
    if unit not in KM_IN and not (columns.is_chosen("x") or columns.is_chosen("y")):
        across, up = _sampled(columns, x), _sampled(columns, y)
        decimals = _decimals_if_degrees(across, up)
        # China's surveyors call the northward axis x.
        lat, lon = (x, y) if up and median(map(abs, up)) > 90 else (y, x)
        if unit == "degrees" or (decimals and heading.datum) or decimals >= 3:
            columns.warn(f"{names} hold degrees, and are read so; if they are km on a plane, give --unit x=km")
            return _degrees(columns, columns.take("lat", lat), columns.take("lon", lon), required)
        if decimals:
            columns.warn(
                f"{names} are read as km on a plane; if they are degrees, give "
                f"{columns.flag} lat={columns.name(lat)} {columns.flag} lon={columns.name(lon)}"
            )
    if unit not in KM_IN:
        unit = "km"
        _refuse_projected(columns, x, y, "; or give --unit x=m to plan on that plane, in straight lines")
    if required:
        columns.require(x, y)
    axes = []
    for field, index in (("x", x), ("y", y)):
        values = _decimals(columns, columns.take(field, index, unit)) or columns.read(index, number)
        axes.append(values if unit == "km" else [value and round(value * KM_IN[unit], 7) for value in values])
    return Places(("x", "y"), axes[0], axes[1])


def _sampled(columns: Columns, index: int) -> list[float]:
    values = []
    for cell in columns.sample(index):
        with suppress(ValueError):
            values.append(number(cell))
    return values


def _decimals_if_degrees(xs: list[float], ys: list[float]) -> int:
    """How many decimals they have, if they lie as degrees do: close together, and away from the origin."""
    if not (xs and ys):
        return 0
    middles = median(xs), median(ys)
    nearer, farther = sorted(map(abs, middles))
    spread = max(median(abs(value - middle) for value in axis) for axis, middle in zip((xs, ys), middles, strict=True))
    if nearer > 90 or not 5 < farther <= 180 or spread > 1.5:
        return 0
    return int(median(len(f"{value:.8f}".rstrip("0").partition(".")[2]) for value in xs + ys))


def _size(columns: Columns, *indexes: int) -> float:
    return max(median([*map(abs, _sampled(columns, index))] or [0]) for index in indexes)


def _is_projected(columns: Columns) -> bool:
    return _size(columns, columns.candidates("x")[0], columns.candidates("y")[0]) > _LEAST_PROJECTED


def _refuse_projected(columns: Columns, first: int, second: int, advice: str = "") -> None:
    _refuse_size(columns, f"{columns.name(first)} and {columns.name(second)}", _size(columns, first, second), advice)


def _refuse_size(columns: Columns, names: str, size: float, advice: str = "") -> None:
    if size > _LEAST_PROJECTED:
        raise columns.error(
            f"the numbers under {names} are around {size:,.0f}, so they look like projected metres or feet (UTM, "
            f"Gauss-Krüger, a state plane), not degrees or km; export latitude and longitude{advice}"
        )
