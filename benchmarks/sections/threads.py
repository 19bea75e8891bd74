"""How much sooner two threads reach the cost of one."""

from benchmarks.family import paper_day
from benchmarks.options import Options
from benchmarks.pages import duration, table
from benchmarks.samples import Sample, first_to_match
from benchmarks.solvers import ours

TASKS = 1000
RUNS = 8
SECONDS = 1.0
SHARES = (0.5, 0.57, 0.65, 0.8, 1.0)


def measure(options: Options) -> str:
    seconds = SECONDS * options.time_factor
    one, two = Sample(), {share: Sample() for share in SHARES}
    for seed in options.seeds(RUNS, "threads"):
        problem = paper_day(TASKS, seed).problem()
        one.add(problem, *ours.run(problem, [seconds], seed))
        for share, sample in two.items():
            sample.add(problem, *ours.run(problem, [share * seconds], seed, threads=2))
    rows = [(share, duration(sample.seconds), sample.over(one)) for share, sample in two.items()]
    match = first_to_match(list(two.values()), one)
    reached = f"in {match.seconds / one.seconds:.2f} of the time" if match else "at none of these budgets"
    return (
        f"{table(('share of the time', 'two threads took', 'cost over one thread'), rows)}\n\n"
        f"{TASKS:,} tasks, {len(one.costs)} instances, one thread for {duration(one.seconds)}. "
        f"Two threads reach its cost {reached}."
    )
