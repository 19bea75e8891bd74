"""Runs seeds of the fault test, keeps each one's verdict and logs, and sums up all the verdicts that are kept."""

import argparse
import sys
import tempfile
from collections import deque
from pathlib import Path

from benchmarks.pages import measured_on, write_block
from benchmarks.service.faults.brokers import relayed_brokers
from benchmarks.service.faults.kinds import FAULTS
from benchmarks.service.faults.run import Verdict, run
from benchmarks.service.faults.schedule import SEEDS, Schedule, schedule_of
from benchmarks.service.faults.summary import summary
from benchmarks.service.processes import unwind_on_sigterm

_VERDICT = "verdict.json"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.service.faults", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=range(SEEDS), help="with none, it only sums up")
    parser.add_argument("--resume", action="store_true", help="leave out the seeds that have passed")
    parser.add_argument("--list", action="store_true", help="show what the seeds draw, and run nothing")
    parser.add_argument("--dir", type=Path, default=Path("build/faults"), help="of the verdicts and logs")
    parser.add_argument("--page", type=Path, help="write the summary into this page, such as docs/faults.md")
    trials = parser.add_argument_group("trials, which are kept apart in DIR/trials")
    trials.add_argument("--only", nargs="+", metavar="FAULT", help='in place of the draw: freeze, "freeze + FLUSHALL"')
    trials.add_argument("--unfenced", action="store_true", help="remove the fencing, to see the test fail")
    trials.add_argument("--no-idle-search", action="store_true", help="for a machine that is short of CPU")
    return parser


def _kept(folder: Path) -> dict[int, Verdict]:
    verdicts = [Verdict.model_validate_json(file.read_bytes()) for file in folder.glob(f"seed-*/{_VERDICT}")]
    return {verdict.seed: verdict for verdict in sorted(verdicts, key=lambda verdict: verdict.seed)}


def _run_all(schedules: list[Schedule], folder: Path, unfenced: bool, idle_search: bool) -> None:
    """Seeds share their brokers, but none gets those that a failed seed has left."""
    waiting = deque(sorted(schedules, key=lambda schedule: schedule.set_up.brokers))
    while waiting:
        count = waiting[0].set_up.brokers
        with tempfile.TemporaryDirectory() as scratch, relayed_brokers(Path(scratch), count) as brokers:
            while waiting and waiting[0].set_up.brokers == count:
                logs = folder / f"seed-{waiting[0].seed}"
                verdict = run(brokers, waiting.popleft(), logs, unfenced, idle_search=idle_search)
                (logs / _VERDICT).write_text(verdict.model_dump_json(indent=1))
                outcome = f"FAILS, see {logs}" if verdict.findings else "passes"
                said = f"seed {verdict.seed}: {verdict.events} events in {verdict.seconds:.0f} s, {outcome}"
                print(said, *verdict.findings[:10], sep="\n  ", flush=True)
                if verdict.findings:
                    break


def main() -> None:
    unwind_on_sigterm()
    parser = _parser()
    arguments = parser.parse_args()
    schedules = [schedule_of(seed) for seed in arguments.seeds]
    if arguments.only:
        steps = [tuple(step.split(" + ")) for step in arguments.only]
        names = {name for step in steps for name in step}
        if unknown := names - FAULTS.keys():
            parser.error(f"no such fault: {min(unknown)}; there are: {'; '.join(FAULTS)}")
        schedules = [s._replace(steps=steps) for s in schedules if all(FAULTS[name].fits(s.set_up) for name in names)]
        if not schedules:
            parser.error("none of these seeds has a set-up for those faults; see --list")
    if arguments.list:
        for seed, set_up, steps in schedules:
            print(f"seed {seed}: {set_up}", *map(" + ".join, steps), sep="\n  ")
        return

    is_trial = arguments.only or arguments.unfenced or arguments.no_idle_search
    folder = arguments.dir / "trials" if is_trial else arguments.dir
    passed = {seed for seed, verdict in _kept(folder).items() if arguments.resume and not verdict.findings}
    wanted = [schedule for schedule in schedules if schedule.seed not in passed]
    _run_all(wanted, folder, arguments.unfenced, not arguments.no_idle_search)

    asked = {schedule.seed for schedule in schedules}
    verdicts = [verdict for seed, verdict in _kept(folder).items() if seed in asked or not is_trial]
    if not verdicts:
        parser.error(f"{folder} holds no verdict")
    text, good = summary(verdicts)
    print(f"\n{text}")
    if arguments.page:
        write_block(arguments.page, "faults", f"{text}\n\n{measured_on()}")
    sys.exit(not good)


if __name__ == "__main__":
    main()
