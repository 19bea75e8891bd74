"""The traffics of a day, each with its router. A new one starts from the one that is most like it."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

from consumers.travel import Affected, Conditions, Course, Pair, Place, TimedRouter
from consumers.travel.forecast import Forecast
from consumers.travel.matrix import Source
from consumers.travel.periods import Divider, Period, Signature

# Before the clock and after the horizon, layers serve only to choose the paths on roads, and have no matrix.
_MOST_BEFORE, _MOST_AFTER = 3, 2
_NOTHING, _BLANK = Affected(frozenset()), Conditions(0, (), {})
# New places have been priced in one traffic, and the others in an older one. It equals no conditions.
_MIXED = Conditions(math.nan, (), {})


@dataclass(eq=False)
class Layer:
    signature: Signature
    conditions: Conditions
    router: TimedRouter | None = None
    matrix: int = 0
    """The layer of the matrices that holds its figures, but for those of the `affected` legs."""
    affected: Affected = _NOTHING
    priced: Conditions = _BLANK
    """What those figures are for."""
    courses: dict[Pair, Course] = field(default_factory=dict)


@dataclass(frozen=True)
class Schedule:
    """Periods, each with its layer. The first has no beginning and the last no end."""

    ends: list[float]
    layers: list[Layer]

    def at(self, moment: float) -> Layer:
        return self.layers[bisect_right(self.ends, moment)]


class Layers:
    def __init__(self, router: TimedRouter) -> None:
        self.on_roads = router.follows_roads
        blank = Layer(frozenset(), _BLANK, router)
        self.searched = [blank]
        """The layers that have matrices."""
        self.search = Schedule([], [blank])
        """From the clock to the horizon."""
        self.paths = self.search
        """From `since` on. A leg takes the path of one of these layers."""
        self.last = blank
        """The traffic just before the horizon."""
        self._known: dict[Signature, Layer] = {}
        self._in_matrices = list[float](), [0]

    def divide(
        self,
        forecast: Forecast,
        since: float,
        clock: float,
        horizon: float,
        most: int,
        kept: Sequence[float],
        places: list[Place],
    ) -> None:
        """`places` are those of the matrices. See `Divider.divide` for the rest."""
        divider, known = Divider(forecast, clock, self.on_roads), self._known
        self._known = {}

        def layer_of(period: Period) -> Layer:
            if period.signature not in self._known:
                layer = known.get(period.signature) or Layer(period.signature, forecast.conditions(period.spells))
                self._known[period.signature] = layer
            return self._known[period.signature]

        def schedule(periods: list[Period]) -> Schedule:
            runs = [(layer, next(run).begins) for layer, run in groupby(periods, layer_of)]
            return Schedule([begins for _, begins in runs[1:]], [layer for layer, _ in runs])

        periods = divider.divide(clock, horizon, most, kept)
        self.search = schedule(periods)
        self._hand_over(list(dict.fromkeys(self.search.layers)), places)
        self.paths = Schedule([], self.searched[:1])
        self.last = self.search.layers[-1]
        if self.on_roads:
            before = divider.divide(since, clock, _MOST_BEFORE) if since < clock else []
            after = divider.divide(horizon, math.inf, _MOST_AFTER) if clock < horizon < math.inf else []
            self.paths = schedule([*before, *periods, *after])
            if forecast.closures:
                self.last = layer_of(divider.at(max(clock, math.nextafter(horizon, 0))))

    @property
    def every(self) -> list[Layer]:
        return list(self._known.values())

    def router(self, layer: Layer) -> TimedRouter:
        if layer.router is None:
            layer.router = self.router(self._nearest(layer)).copy()
            layer.router.set_conditions(layer.conditions, [])
        return layer.router

    def take_sources(self, clock: float, reprice: bool) -> tuple[list[Source], set[tuple[int, int]]]:
        """What `Matrices.refresh` needs. From here on, the matrices count as refreshed."""
        (ends, matrices), search = self._in_matrices, self.search
        moments = [clock, *(end for end in (*ends, *search.ends) if end > clock)]
        swapped = {(matrices[bisect_right(ends, moment)], search.at(moment).matrix) for moment in moments}
        self.searched.sort(key=lambda layer: layer.matrix)
        sources = []
        for index, layer in enumerate(self.searched):
            router = self.router(layer)
            changed_legs = partial(router.changed_legs, before=layer.priced)
            sources.append(Source(router, layer.matrix, layer.affected if reprice else _NOTHING, changed_legs))
            layer.matrix = index
            if reprice:
                layer.affected, layer.priced = _NOTHING, layer.conditions
            elif any(layer.affected):
                layer.priced = _MIXED
        self._in_matrices = search.ends, [layer.matrix for layer in search.layers]
        return sources, {(before, after) for before, after in swapped if before != after}

    def _hand_over(self, wanted: list[Layer], places: list[Place]) -> None:
        """Gives each new layer a router and figures to start from: a copy, unless nothing else needs them."""
        donors = {layer: self._nearest(layer) for layer in wanted if layer not in self.searched}
        uses = Counter([*wanted, *donors.values()])
        for layer, donor in donors.items():
            uses[donor] -= 1
            router = self.router(donor)
            if uses[donor]:
                router = router.copy()
            else:
                donor.router = None
            origins, destinations = router.set_conditions(layer.conditions, places)
            layer.router, layer.matrix, layer.priced = router, donor.matrix, donor.priced
            layer.affected = Affected(origins | donor.affected.origins, destinations | donor.affected.destinations)
        self.searched = wanted

    def _nearest(self, layer: Layer) -> Layer:
        return min(self.searched, key=lambda other: len(other.signature ^ layer.signature))
