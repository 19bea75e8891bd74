"""A table's locations, and the datum that they are in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from meterroute.orders.columns import Columns

DATUM_NAMES = {"wgs84": "WGS84", "gcj02": "GCJ-02", "bd09": "BD-09"}

Numbers = Sequence[float | None]


class Places(NamedTuple):
    keys: tuple[str, str]
    """`lat` and `lon`, or `x` and `y`."""
    first: Numbers
    second: Numbers
    datum: str | None = None
    """Where the header or the user named one."""

    def at(self, position: int) -> dict[str, Any] | None:
        pair = self.first[position], self.second[position]
        return None if pair == (None, None) else dict(zip(self.keys, pair, strict=True))


def by_datum(columns: Columns, indexes: list[int]) -> list[int]:
    """Where a file has its places in several datums, those of the depot's come first."""
    wanted = columns.options.datum or "wgs84"
    if not any(columns.headings[index].datum for index in indexes):
        return indexes

    def distance(index: int) -> int:
        heading = columns.headings[index]
        datum = heading.datum or ("wgs84" if heading.from_gps else None)
        return 0 if datum == wanted else {None: 1, "wgs84": 2, "gcj02": 3, "bd09": 4}.get(datum, 5)

    return sorted(indexes, key=distance)


def in_depots_datum(columns: Columns, places: Places, fields: list[str]) -> Places:
    wanted, index = columns.options.datum, columns.taken[fields[0]]
    datum = next(filter(None, (columns.headings[columns.taken[field]].datum for field in fields)), None)
    if places.keys[0] == "x" or datum is None:
        return places._replace(datum=wanted)
    if datum == "other":
        columns.warn(f"{columns.name(index)} is in a datum that cannot be converted, and may be 200 m from WGS84")
        return places._replace(datum=wanted)
    how = DATUM_NAMES[datum] + (f", converted to {DATUM_NAMES[wanted]}" if wanted and wanted != datum else "")
    columns.how[fields[0]] = ", ".join(filter(None, (how, columns.how[fields[0]])))
    places = places._replace(datum=datum)
    return converted(places, wanted) if wanted else places


def converted(places: Places, datum: str) -> Places:
    if places.keys[0] == "x" or places.datum in (None, datum):
        return places
    # NumPy takes longer to load than a small file takes to import.
    import numpy as np

    from consumers.travel.datum import all_from_wgs84, all_to_wgs84

    points = np.array([places.second, places.first], dtype=float).T
    # A missing or impossible position stays as it is, to be refused for what it is.
    sound = (np.abs(points) <= (180, 90)).all(axis=1) & points.any(axis=1)
    points[sound] = all_from_wgs84(all_to_wgs84(points[sound], places.datum or datum), datum).round(7)
    lons, lats = ([None if value != value else value for value in axis] for axis in points.T.tolist())
    return Places(places.keys, lats, lons, datum)
