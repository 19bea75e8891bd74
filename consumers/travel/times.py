"""One depot's travel through the day: matrices by period for the search, and exact legs for the ETAs."""

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

from consumers.travel import Place, TimedRouter
from consumers.travel.forecast import Forecast
from consumers.travel.geo import Point
from consumers.travel.layers import Layers
from consumers.travel.matrix import Changes, Matrices, Singles
from consumers.travel.timed_legs import TimedLegs

_MOST_LAYERS, _LEAST_LAYERS = 8, 2
# Of all layers together. A cell takes 8 bytes.
_MOST_CELLS = 16_000_000
_MOST_POINTS_KEPT = 20_000


class Periods(NamedTuple):
    ends: list[float]
    """In seconds since 1970. The last period has no end."""
    layer: list[int]
    """For each period, its index in `cost` and `minutes`."""
    cost: Singles
    minutes: Singles


class TravelTimes:
    """One thread uses it at a time. `set_forecast` comes first, and only the matrices wait for `update`."""

    def __init__(self, make_router: Callable[[], TimedRouter]) -> None:
        self._layers, self._matrices = Layers(make_router()), Matrices()
        self._legs = TimedLegs(self._layers)
        self._forecast = Forecast(math.nan)
        self._since = self._clock = self._divided = self._horizon = 0.0
        self._most_layers = _MOST_LAYERS
        self._cut_off: dict[Point, bool] = {}
        self.periods: Periods | None = None
        """None if one traffic holds from the clock to the horizon."""
        self.leg = self._legs.leg
        """From an origin to a destination, at a time of departure. Setting out later never arrives earlier."""
        self.legs = self._legs.legs
        self.warm = self._legs.warm
        """Finds the paths of many pairs at once, which is far quicker than one `leg` after another."""

    @property
    def nodes(self) -> dict[Hashable, int]:
        return self._matrices.nodes

    @property
    def places(self) -> dict[Hashable, Place]:
        return self._matrices.places

    @property
    def cost(self) -> Singles:
        """The least over the periods."""
        return self._matrices.cost

    @property
    def minutes(self) -> Singles:
        """The least over the periods."""
        return self._matrices.minutes

    @property
    def losses(self) -> int:
        """While this stays the same, the pairs that have been timed need no `warm`."""
        return self._legs.losses

    def set_forecast(self, forecast: Forecast, clock: float, horizon: float) -> None:
        same = forecast == self._forecast and horizon == self._horizon and clock >= self._divided
        ends, self._clock = self._layers.search.ends, clock
        period_ends = ends[0] if ends else max(horizon, self.steady_until(self._divided))
        if same and clock < period_ends and forecast.since >= self._since:
            return
        if forecast != self._forecast:
            self._forecast = forecast
        self._since, self._horizon = forecast.since, horizon
        self._divide([end for end in ends if end > clock] if same else [])

    def update(self, places: Mapping[Hashable, Place], reprice: bool = True) -> Changes:
        """Without `reprice` only new places get their figures, and the outdated ones wait for the next call."""
        most = max(_LEAST_LAYERS, _MOST_CELLS // max(len(places), len(self.cost), 1) ** 2)
        if most < self._most_layers:
            self._most_layers = most
            self._divide([])
        matrices, search = self._matrices, self._layers.search
        changes = matrices.refresh(places, *self._layers.take_sources(self._clock, reprice))
        layer = [layer.matrix for layer in search.layers]
        self.periods = Periods(search.ends, layer, matrices.layer_cost, matrices.layer_minutes) if search.ends else None
        self._legs.make_room(len(places))
        return changes

    def reaches(self, place: Place) -> bool:
        """Whether a road leads near it, and is open from the depot at some time before the horizon."""
        layers = self._layers
        if not layers.router(layers.searched[0]).reaches(place):
            return False
        if not (layers.on_roads and self._forecast.closures):
            return True
        if place.point not in self._cut_off:
            self._find_cut_off(place.point)
        return not self._cut_off[place.point]

    def steady_until(self, departs: float) -> float:
        """The next moment at which any report begins or ends."""
        moments = self._forecast.moments
        index = bisect_right(moments, departs)
        return moments[index] if index < len(moments) else math.inf

    def latest_departure(self, origin: Place, destination: Place, arrive_by: float, not_before: float) -> float:
        """To a second, erring early. It is `not_before` if even that is too late."""

        def seconds(departs: float) -> float:
            return 60 * self.leg(origin, destination, departs).minutes

        if arrive_by == math.inf:
            return math.inf
        early, late = not_before, arrive_by
        if early + seconds(early) > arrive_by:
            return not_before
        # Mostly the leg takes as long at one departure as at the next, and the first or second guess is right.
        guesses = 2
        while late - early > 1:
            guess = arrive_by - seconds(late if guesses == 1 else early) - 1e-3
            tries = (guess, guess + 0.9) if guesses > 0 else ((early + late) / 2,)
            guesses -= 1
            for departs in tries:
                if early < departs < late:
                    early, late = (departs, late) if departs + seconds(departs) <= arrive_by else (early, departs)
        return early

    def _divide(self, kept: list[float]) -> None:
        self._divided, places = self._clock, list(self.places.values())
        self._layers.divide(self._forecast, self._since, self._clock, self._horizon, self._most_layers, kept, places)
        self._legs.set_forecast(self._forecast)
        self._cut_off.clear()

    def _find_cut_off(self, point: Point) -> None:
        """Also for the places of the matrices, which will be asked about next: many cost little more than one."""
        known, layers = self._cut_off, self._layers
        if len(known) > _MOST_POINTS_KEPT + len(self.places):
            known.clear()
        points = [point] if known else list({point, *(place.point for place in self.places.values())})
        known.update(dict.fromkeys(points, False))
        for layer in dict.fromkeys([layers.last, *layers.searched]):
            if points:
                cut_off = layers.router(layer).cut_off([Place(point) for point in points])
                points = [point for point, shut in zip(points, cut_off, strict=True) if shut]
        known.update(dict.fromkeys(points, True))
