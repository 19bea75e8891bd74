"""The settings that depend on the kind of problem. An evolution strategy found them; near values do about as well."""

from typing import NamedTuple

from solver.problem import Problem

# The time for each task that the presets were tuned at.
_USUAL_NS = 400_000
_MOST_HASTE = 4


class Steering(NamedTuple):
    """The search's `Steering` explains the fields."""

    rate: float
    broken_at_first: float
    least: float
    ramp: float


class Preset(NamedTuple):
    """`Tuning` explains the fields that it shares. The defaults suit shares of the work under directed traffic."""

    sizes: tuple[int, ...] = (1, 2, 3, 4)
    """Of subspaces."""
    hot: float = 1.05
    cold: float = 0.24
    """The ends of a cold start's cooling, in typical legs."""
    least_heat: float = 1
    most_heat: float = 1
    """The bounds of a factor of `hot` that grows with the time for each task."""
    heat: float = 0.8
    """The factor of the temperatures of regions, and of warm starts."""
    polish_share: float = 0.04
    regional_share: float = 0.22
    """Of a cold start's budget. Only a large plan has regions."""
    cooling_ns: float = 25
    """One cooling of T tasks gains little from more than this times T**3, and the best of several is better."""
    blink: float = 0.01
    count_rate: float = 0.045
    count_haste: float = 0
    """The power of a short search's haste by which `count_rate` grows."""
    load: Steering = Steering(rate=0.56, broken_at_first=0.2, least=4.2, ramp=3.5)
    time: Steering = Steering(rate=1.85, broken_at_first=0.31, least=3.9, ramp=5.8)
    shed_share: float = 1
    reach_first: int = 5
    reach_before: int = 19
    reach_after: int = 11
    near_enough: float = 0.13
    far_skip: float = 0.36
    far_enough: float = 0.41
    route_ends: float = 8.5
    least_rise: float = -0.125
    rise_share: float = 0.014
    forced: float = 0.1
    longest_string: int = 13
    split: float = 0.24
    blocks: float = 0.2
    cohesion: float = 0.26
    join: float = 0.25
    exchange: float = 0.03
    pull: float = 0.72
    pull_for_join: float = 0.39
    mend_by_pull: float = 0.44
    dearest_join: float = 0.52
    dearest_pull: float = 1.35
    pull_heat: float = 0.25
    join_noise: float = 1.06
    pull_noise: float = 0.96
    join_penalty: float = 0.046
    pull_penalty: float = 0.3
    pull_reach: int = 11
    longest_pull: int = 4
    held_at_first: float = 0.59
    held_at_last: float = 0.85
    tasks_per_miscount: float = 125

    def for_cold_start(self, tasks: int, nanoseconds: float) -> "Preset":
        """A short search steers faster, or it would end before its limits hold. A long one can use more heat."""
        ample = nanoseconds / (tasks * _USUAL_NS)
        haste = min(ample**-0.4, _MOST_HASTE)
        return self._replace(
            hot=self.hot * min(max(ample**0.2, self.least_heat), self.most_heat),
            count_rate=self.count_rate * max(haste, 1) ** self.count_haste,
            load=self.load._replace(rate=self.load.rate * haste),
            time=self.time._replace(rate=self.time.rate * haste),
        )


SHARED = Preset()
# Routes are filled to their limits. One that is overfilled is hard to relieve, so penalties are high and steady.
PACKED = Preset(
    sizes=(1, 3, 4, 7),
    hot=2.1,
    cold=0.2,
    heat=0.72,
    polish_share=0.12,
    regional_share=0.13,
    cooling_ns=1000,
    count_rate=0.0027,
    count_haste=1.5,
    load=Steering(rate=0.5, broken_at_first=0.12, least=5.2, ramp=3.1),
    shed_share=1.55,
    reach_first=6,
    reach_before=28,
    reach_after=9,
    near_enough=0.42,
    far_skip=0.29,
    far_enough=0.33,
    route_ends=16,
    least_rise=-0.15,
    rise_share=0.1,
    forced=0.17,
    longest_string=4,
    split=0.29,
    blocks=0.075,
    cohesion=0.08,
    join=0.62,
    exchange=0.015,
    pull=0.66,
    pull_for_join=0.67,
    mend_by_pull=0.15,
    dearest_join=0.27,
    dearest_pull=2,
    pull_heat=0.2,
    join_noise=1.08,
    pull_noise=1.67,
    join_penalty=2.5,
    pull_penalty=0.014,
    pull_reach=6,
    longest_pull=2,
    held_at_first=0.65,
    held_at_last=0.91,
    tasks_per_miscount=92,
)
# Windows and skills rule out most near places, so more tasks must come off, more places be tried, and more heat used.
CONSTRAINED = Preset(
    sizes=(2, 4, 6, 9),
    hot=4.3,
    cold=0.2,
    least_heat=0.4,
    most_heat=1.25,
    heat=1.3,
    polish_share=0.069,
    regional_share=0.07,
    cooling_ns=70,
    count_rate=0.027,
    load=Steering(rate=0.39, broken_at_first=0.37, least=2.6, ramp=1.8),
    time=Steering(rate=1.3, broken_at_first=0.28, least=4.3, ramp=7.7),
    shed_share=0.19,
    reach_first=4,
    reach_before=32,
    reach_after=12,
    near_enough=0.14,
    far_skip=0.82,
    far_enough=1,
    route_ends=34,
    least_rise=-0.13,
    rise_share=0.24,
    forced=0.13,
    longest_string=4,
    split=0.51,
    blocks=0.015,
    cohesion=0.26,
    join=0.25,
    exchange=0.38,
    pull=0.83,
    pull_for_join=0.53,
    mend_by_pull=0.08,
    dearest_join=0.85,
    dearest_pull=0.52,
    pull_heat=0.24,
    join_noise=0.32,
    pull_noise=0.32,
    join_penalty=0.24,
    pull_penalty=0.83,
    pull_reach=13,
    longest_pull=1,
    held_at_first=0.2,
    held_at_last=0.7,
)


def preset_for(problem: Problem) -> Preset:
    if problem.windows is not None or (problem.allowed is not None and problem.allowed.mean() < 0.8):
        return CONSTRAINED
    limited = problem.most is not None or (problem.load is not None and problem.capacity is not None)
    return PACKED if limited and problem.least is None else SHARED
