"""Legs at given times of departure: which path each takes, and a store of those driven lately."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TypeVar

from consumers.travel import Course, Leg, Pair, Place
from consumers.travel.driving import Drive, Driver, names_of
from consumers.travel.forecast import Forecast
from consumers.travel.layers import Layer, Layers

K = TypeVar("K")

_SPARE_LEGS = 2000


class TimedLegs:
    def __init__(self, layers: Layers) -> None:
        self._layers, self._paths = layers, layers.paths
        self._forecast = Forecast(0)
        self._driver = Driver(self._forecast, layers.on_roads)
        self._drives: dict[Pair, Drive] = {}
        self._departures: dict[Pair, float] = {}
        """When each pair was last driven, which outlasts a change of the forecast."""
        self._most = _SPARE_LEGS
        self.losses = 0
        """Goes up whenever a leg that has been driven may have to be found again."""

    def make_room(self, legs: int) -> None:
        self._most = max(self._most, 2 * legs + _SPARE_LEGS)

    def set_forecast(self, forecast: Forecast) -> None:
        """Comes after the layers have taken it."""
        self.losses += 1
        before, self._paths = self._paths, self._layers.paths
        if not self._layers.on_roads:
            # A line is the same in every layer.
            courses, before.layers[0].courses = before.layers[0].courses, {}
            self._paths.layers[0].courses = courses
        elif before != self._paths:
            self._drives.clear()
        if forecast is not self._forecast:
            old = self._driver
            self._forecast, self._driver = forecast, Driver(forecast, self._layers.on_roads)
            self._forget_changed(old, self._driver)

    def leg(self, origin: Place, destination: Place, departs: float) -> Leg:
        drive = self._drives.get((origin, destination))
        if drive is None or not drive[0] <= departs <= drive[1]:
            self.losses += _trim(self._drives, self._most)
            if self._paths.ends:
                _trim(self._departures, self._most)
                self._departures[origin, destination] = departs
            drive = self._drives[origin, destination] = self._drive((origin, destination), departs)
        return drive[2]

    def legs(self, pairs: Sequence[Pair], departs: Sequence[float]) -> list[Leg]:
        self.warm(pairs, departs)
        return [self.leg(*pair, moment) for pair, moment in zip(pairs, departs, strict=True)]

    def warm(self, pairs: Sequence[Pair], departs: Sequence[float] | None = None) -> None:
        """Without `departs`, a pair is taken to be driven about when it last was, and a new one in any period."""
        self.make_room(len(pairs))
        moments: Sequence[float | None]
        if departs is None:
            pairs = [pair for pair in pairs if pair not in self._drives]
        moments = [self._departures.get(pair) for pair in pairs] if departs is None else departs
        every = self._layers.searched if self._layers.on_roads else self._paths.layers
        wanted: dict[Layer, list[Pair]] = {}
        for pair, moment in zip(pairs, moments, strict=True):
            for layer in every if moment is None else [self._paths.at(moment)]:
                wanted.setdefault(layer, []).append(pair)
        for layer, some in wanted.items():
            self._fetch(layer, some)

    def _drive(self, pair: Pair, departs: float) -> Drive:
        """By the path of the period of departure, or that of a period that begins on the way, whichever is sooner.

        A cheapest path need not be a quickest one. So a later period's path counts as arriving no sooner than that
        period begins, or a van that just takes it could overtake an earlier one that did not.
        """
        ends, layers = self._paths.ends, self._paths.layers
        period = bisect_right(ends, departs)
        first, last, leg = self._driver.drive(pair, self._course(layers[period], pair), departs)
        if period:
            first = max(first, ends[period - 1])
        if period == len(ends):
            return Drive(first, last, leg)
        if departs + 60 * leg.minutes < ends[period]:
            return Drive(first, min(last, ends[period] - 60 * leg.minutes - 1e-3), leg)
        for begins, layer in zip(ends[period:], layers[period + 1 :], strict=True):
            if departs + 60 * leg.minutes <= begins:
                break
            # Nobody went round a jam before it was reported.
            sets_out = max(departs, min(begins, self._forecast.known_by(begins)))
            other = self._driver.drive(pair, self._course(layer, pair), sets_out).leg
            minutes = (max(sets_out + 60 * other.minutes, begins) - departs) / 60
            if minutes < leg.minutes - 1e-7:
                cost = other.cost + self._driver.time_weight * (minutes - other.minutes)
                leg = other._replace(minutes=minutes, cost=cost)
        return Drive(departs, departs, leg)

    def _course(self, layer: Layer, pair: Pair) -> Course:
        if pair not in layer.courses:
            self._fetch(layer, [pair])
        return layer.courses[pair]

    def _fetch(self, layer: Layer, pairs: Iterable[Pair]) -> None:
        self.losses += _trim(layer.courses, self._most)
        if missing := [pair for pair in dict.fromkeys(pairs) if pair not in layer.courses]:
            router, driver = self._layers.router(layer), self._driver
            plain = [pair for pair in missing if names_of(pair) not in driver.of_leg] if driver.of_leg else missing
            if not driver.regions:
                clear = dict(zip(plain, router.legs(plain), strict=True))
            else:
                clear = router.clear_legs(plain, driver.regions) if plain else {}
            layer.courses.update(zip(clear, map(Course, clear.values()), strict=True))
            if rest := [pair for pair in missing if pair not in clear]:
                layer.courses.update(zip(rest, router.courses(rest, driver.regions), strict=True))

    def _forget_changed(self, old: Driver, new: Driver) -> None:
        regions, legs = _differing(old.of_region, new.of_region), _differing(old.of_leg, new.of_leg)
        stores = [layer.courses for layer in self._layers.every]
        if old.time_weight != new.time_weight or (self._layers.on_roads and new.regions.keys() - old.regions.keys()):
            self._drives.clear()
            for store in stores:
                store.clear()
            return
        pairs = list(set(self._drives).union(*stores)) if regions or legs else []
        stale = [pair for pair in pairs if names_of(pair) in legs]
        if regions and self._layers.on_roads:
            self._drives.clear()
        elif regions and pairs:
            changed = {key: new.regions.get(key) or old.regions[key] for key in regions}
            courses = self._layers.router(self._paths.layers[0]).courses(pairs, changed)
            stale += [pair for pair, course in zip(pairs, courses, strict=True) if any(course.covers)]
        for pair in stale:
            self._drives.pop(pair, None)
            for store in stores:
                store.pop(pair, None)


def _differing(old: Mapping[K, object], new: Mapping[K, object]) -> set[K]:
    return {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}


def _trim(store: dict[Pair, K], most: int) -> bool:
    if too_many := len(store) > most:
        for pair in list(islice(store, len(store) // 4)):
            del store[pair]
    return too_many
