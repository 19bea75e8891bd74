"""The settings that depend on the kind of problem. An evolution strategy found them; near values do about as well."""

from typing import NamedTuple

from solver.problem import Problem


class Preset(NamedTuple):
    """`Tuning` explains the fields that it shares. The defaults suit shares of the work under directed traffic."""

    sizes: tuple[int, ...] = (1, 2, 3, 5)
    """Of subspaces."""
    hot: float = 0.9
    cold: float = 0.21
    """The ends of a cold start's cooling, in typical legs."""
    heat: float = 1.0
    """The factor of the temperatures of regions, and of warm starts."""
    regional_share: float = 0.25
    """Of a cold start's budget, in a large plan."""
    cooling_ns: float = 25
    """One cooling of T tasks gains little from more than this times T**3, and the best of several is better."""
    blink: float = 0.01
    steering: float = 0.055
    steered_ms: float = 0
    """A cold start that is shorter than this steers faster, or it would end before its limits hold."""
    most_extra_heat: float = 1
    """With more than a millisecond for each task, a cold start is hotter, by up to this factor."""
    reach_first: int = 5
    reach_before: int = 16
    reach_after: int = 7
    near_enough: float = 0.18
    far_enough: float = 0.5
    route_ends: float = 5
    least_rise: float = -0.2
    longest_string: int = 12
    split: float = 0.3
    blocks: float = 0.4
    cohesion: float = 0.35
    join: float = 0.28
    join_penalty: float = 0.05
    exchange: float = 0.03
    pull: float = 0.8
    mend_by_pull: float = 0.4
    pull_reach: int = 10
    longest_pull: int = 5
    held_at_first: float = 0.58
    held_at_last: float = 0.85
    tasks_per_miscount: float = 120

    def for_cold_start(self, tasks: int, nanoseconds: float) -> "Preset":
        haste = min(max((self.steered_ms * 1e6 / nanoseconds) ** 0.7, 1), 6)
        heat = min(max((nanoseconds / (tasks * 1e6)) ** 0.3, 1), self.most_extra_heat)
        return self._replace(steering=self.steering * haste, hot=self.hot * heat, cold=self.cold * heat**0.5)


SHARED = Preset()
# Routes are filled to their limits. One that is overfilled is hard to relieve, so penalties are high and steady.
PACKED = Preset(
    sizes=(2, 4, 6, 8),
    hot=1.05,
    cold=0.13,
    regional_share=0.15,
    cooling_ns=1000,
    blink=0.005,
    steering=0.003,
    steered_ms=100,
    most_extra_heat=2,
    reach_first=3,
    reach_before=26,
    reach_after=7,
    near_enough=0.3,
    least_rise=-0.1,
    far_enough=0.9,
    route_ends=14,
    longest_string=5,
    split=0.45,
    blocks=0.22,
    cohesion=0.1,
    join=0.45,
    join_penalty=1.1,
    pull=0.65,
    mend_by_pull=0.12,
    pull_reach=5,
    longest_pull=3,
    held_at_first=0.65,
    held_at_last=0.91,
    tasks_per_miscount=60,
    exchange=0.015,
)
# Windows and skills rule out most near places, so more tasks must come off, more places be tried, and more heat used.
CONSTRAINED = Preset(
    sizes=(3, 6, 8, 11),
    hot=5.5,
    cold=0.115,
    heat=1.5,
    regional_share=0.03,
    blink=0.005,
    steering=0.027,
    steered_ms=40,
    reach_first=4,
    reach_before=26,
    reach_after=16,
    near_enough=0.33,
    far_enough=0.5,
    route_ends=22,
    least_rise=0.0,
    longest_string=6,
    split=0.4,
    blocks=0.07,
    cohesion=0.1,
    join=0.42,
    join_penalty=0.13,
    exchange=0.4,
    pull=0.8,
    mend_by_pull=0.0,
    longest_pull=3,
    held_at_first=0.2,
    pull_reach=14,
    held_at_last=0.7,
    cooling_ns=70,
)


def preset_for(problem: Problem) -> Preset:
    if problem.windows is not None or (problem.allowed is not None and problem.allowed.mean() < 0.8):
        return CONSTRAINED
    limited = problem.most is not None or (problem.load is not None and problem.capacity is not None)
    return PACKED if limited and problem.least is None else SHARED
