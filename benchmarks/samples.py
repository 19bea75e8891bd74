"""The checked results of one solver at one budget over several runs, and comparisons between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from benchmarks.solvers.answer import Answer, checked_cost
from solver import Problem


@dataclass
class Sample:
    """Run i of every sample that is compared is on the same instance. A run with no valid plan costs None."""

    costs: list[float | None] = field(default_factory=list)
    times: list[float] = field(default_factory=list)

    def add(self, problem: Problem, answer: Answer) -> None:
        self.costs.append(checked_cost(problem, answer.routes))
        self.times.append(answer.seconds)

    @property
    def failures(self) -> int:
        return self.costs.count(None)

    @property
    def seconds(self) -> float:
        return fmean(self.times)

    @property
    def mean(self) -> float | None:
        """Over the valid plans."""
        valid = [cost for cost in self.costs if cost is not None]
        return fmean(valid) if valid else None

    def ratio(self, other: "Sample") -> float | None:
        """This mean cost over the other's, on the runs in which both had a valid plan."""
        pairs = [(a, b) for a, b in zip(self.costs, other.costs, strict=True) if a is not None and b is not None]
        return sum(a for a, _ in pairs) / sum(b for _, b in pairs) if pairs else None

    def matches(self, other: "Sample") -> bool:
        """Whether every plan here is valid, and they cost no more than the other's."""
        ratio = self.ratio(other)
        return not self.failures and (ratio is None or ratio <= 1)

    def shown(self, value: float | None, form: str) -> str:
        """A figure about this sample, with a note of the runs that it leaves out."""
        if self.failures == len(self.costs):
            return "no valid plan"
        text = "-" if value is None else format(value, form)
        return f"{text} ({self.failures} of {len(self.costs)} without a valid plan)" if self.failures else text

    def over(self, other: "Sample") -> str:
        return self.shown(self.ratio(other), ".4f")


def first_to_match(ladder: Sequence[Sample], target: Sample) -> Sample | None:
    """Of samples at rising budgets, the first from which on all match `target`, so that one lucky rung is not it."""
    first = None
    for sample in reversed(ladder):
        if not sample.matches(target):
            break
        first = sample
    return first
