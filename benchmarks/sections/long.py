"""What a minute buys on the X instances with general demands, beside PyVRP with its default settings."""

from statistics import fmean

from benchmarks.catalogue import SCALES, catalogue
from benchmarks.options import Options
from benchmarks.pages import table
from benchmarks.samples import Sample
from benchmarks.solvers import ours, with_pyvrp
from meterroute.errors import UserError
from meterroute.instances import read_instance

FAMILY = "cvrp-x"
SECONDS = 60


def measure(options: Options) -> str:
    if not (listed := options.data and catalogue(options.data).get(FAMILY)):
        raise UserError(f"the long section needs --data, with the folder {FAMILY}")
    seconds, gaps = SECONDS * options.time_factor, {}
    for seed, instance in zip(options.seeds(len(listed), FAMILY), listed, strict=False):
        problem, sample = read_instance(instance.path, SCALES[FAMILY]), Sample()
        for run in (ours.run, with_pyvrp.run):
            sample.add(problem, run(problem, [seconds], seed)[0])
        gaps[instance.path.stem] = [cost and cost / instance.best_known - 1 for cost in sample.costs]
    gaps["mean"] = [None if None in column else fmean(column) for column in zip(*gaps.values(), strict=True)]
    rows = [(name, *("no valid plan" if gap is None else f"{gap:.2%}" for gap in pair)) for name, pair in gaps.items()]
    return table(("instance", f"we, {seconds:g} s", f"PyVRP, {seconds:g} s"), rows)
