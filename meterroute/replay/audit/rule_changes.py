"""A skipped record leaves no trace. If today's rules take it, either it was lost or the rules were different then."""

from collections.abc import Mapping
from pathlib import Path

from consumers.log import Record
from consumers.site import Site
from consumers.site.outcome import Outcome

RulesSeen = Mapping[str, Mapping[str, tuple[float, float]]]


class RuleChanges:
    def __init__(self, site: Site, path: Path | None, seen: RulesSeen) -> None:
        """`seen` has, for each topic and digest of its rules, when intake first and last made an event by them."""
        self._site, self._seen = site, seen
        self._modified = path.stat().st_mtime if path else None

    def may_have_skipped(self, record: Record, outcome: Outcome, earliest: float) -> bool:
        """Intake read the record no sooner than `earliest`."""
        if outcome.events and not outcome.source:
            return False
        topic = (outcome.source or record).topic
        current, seen = self._site.digests.get(topic), self._seen.get(topic, {})
        # A dead letter that is sent again brings its own topic's rules to one of ours.
        others = [last for rules, (_, last) in seen.items() if rules not in self._site.digests.values()]
        if any(last >= earliest for last in others):
            return True
        if current is None or self._modified is None:
            return bool(outcome.source or (others and self._modified is None))
        if current in seen and seen[current][0] <= earliest:
            return False
        return bool(others) or self._modified > earliest
