"""The verdicts of many seeds, as the table of docs/faults.md."""

from collections.abc import Sequence
from statistics import median

from benchmarks.pages import table
from benchmarks.service.faults.kinds import FAULTS, KILL
from benchmarks.service.faults.run import Recovery, Verdict

AIM_SECONDS = 10


def summary(verdicts: Sequence[Verdict]) -> tuple[str, bool]:
    """The text, and whether every seed passed and both aims were met."""
    recoveries = [recovery for verdict in verdicts for recovery in verdict.recoveries]
    pairs = [recovery for recovery in recoveries if len(recovery.faults) > 1]
    alone = {name: [recovery for recovery in recoveries if recovery.faults == (name,)] for name in FAULTS}
    rows = [
        (name, len(own), sum(name in pair.faults for pair in pairs), *_times(own)) for name, own in alone.items()
    ] + [("two at once", "", len(pairs), *_times(pairs))]
    head = ("fault", "alone", "in a pair", "routes, median", "routes, longest", "route API, longest")

    failed = [verdict.seed for verdict in verdicts if verdict.findings]
    three = sum(verdict.set_up.brokers == 3 for verdict in verdicts)
    sentinel = sum(verdict.set_up.sentinel for verdict in verdicts)
    lines = [
        f"{len(verdicts) - len(failed)} of {len(verdicts)} seeds pass, in {sum(v.seconds for v in verdicts) / 60:.0f} "
        f"minutes. {three} ran on three brokers, and {sentinel} on Sentinel.",
        *([f"These seeds FAIL: {', '.join(map(str, failed))}."] if failed else []),
    ]
    aims = {
        "a kill -9, routes flow again": [r.routes_seconds for n in FAULTS if n.startswith(KILL) for r in alone[n]],
        "a Redis failover, the route API is current": [
            r.api_seconds or 0 for name, fault in FAULTS.items() if fault.failover for r in alone[name]
        ],
    }
    longest = {what: max(seconds) for what, seconds in aims.items() if seconds}
    for what, seconds in longest.items():
        outcome = "meets" if seconds <= AIM_SECONDS else "MISSES"
        lines.append(f"After {what} within {seconds:.1f} s, which {outcome} the aim of {AIM_SECONDS} s.")
    text = "\n".join([*lines, "", table(head, [row for row in rows if row[1] or row[2]])])
    return text, not failed and max(longest.values(), default=0) <= AIM_SECONDS


def _times(recoveries: list[Recovery]) -> list[str]:
    routes = [recovery.routes_seconds for recovery in recoveries]
    api = [recovery.api_seconds for recovery in recoveries if recovery.api_seconds is not None]
    usual = [median(routes)] if routes else []
    return [f"{max(seconds):.1f} s" if seconds else "" for seconds in (usual, routes, api)]
