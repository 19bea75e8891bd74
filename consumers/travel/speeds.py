"""What a report's level or speed means for time and energy."""

import math

import numpy as np

from consumers.travel import ENERGY_COEFFICIENT, TIME_COEFFICIENT
from consumers.travel.traffic import TrafficReport

SEVERE = 4
# A feed says 0 of a queue that creeps. A road that nobody gets through is reported as closed.
LEAST_KMH = 1.0

_PACES, _ENERGIES = TIME_COEFFICIENT.tolist(), ENERGY_COEFFICIENT.tolist()


def coefficients(report: TrafficReport) -> tuple[float, float]:
    """The minutes a km, and the energy coefficient. Whoever does drive where it is closed drives as in severe traffic."""
    if report.speed_kmh is None:
        level = min(report.level, SEVERE)
        return _PACES[level], _ENERGIES[level]
    pace = 60 / max(report.speed_kmh, LEAST_KMH)
    return pace, float(np.interp(pace, _PACES[1:], _ENERGIES[1:]))


def road_coefficients(report: TrafficReport) -> tuple[float, float]:
    """The pace is only the least one: a clear road is driven at its own speed, however high."""
    return (0.0, 1.0) if report.level == 1 and report.speed_kmh is None else coefficients(report)


def nearest_level(speed_kmh: float) -> int:
    pace = 60 / max(speed_kmh, LEAST_KMH)
    return min(range(1, SEVERE + 1), key=lambda level: abs(math.log(pace / _PACES[level])))
