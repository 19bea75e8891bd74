"""Traffic reports on single legs, which name their ends."""

from collections import defaultdict
from collections.abc import Sequence

from consumers.travel import Place
from consumers.travel.traffic import TrafficReport


class ReportedLegs:
    def __init__(self) -> None:
        self._reports: dict[tuple[str, str], TrafficReport] = {}
        self.ends: dict[str, list[str]] = {}
        """For each name, those that a reported leg leads to from it."""

    def replace(self, reports: dict[tuple[str, str], TrafficReport]) -> set[str]:
        """Returns the names from which a leg's report has changed."""
        changed = {leg[0] for leg, _ in self._reports.items() ^ reports.items()}
        self._reports = reports
        if changed:
            self.ends = defaultdict(list)
            for start, end in reports:
                self.ends[start].append(end)
        return changed

    def cells(self, origins: Sequence[Place], destinations: Sequence[Place]) -> list[tuple[int, int]]:
        """The row and column of each reported leg in a table."""
        if not self.ends:
            return []
        columns = defaultdict(list)
        for column, place in enumerate(destinations):
            columns[place.name].append(column)
        return [
            (row, column)
            for row, place in enumerate(origins)
            for end in self.ends.get(place.name or "", ())
            for column in columns.get(end, ())
        ]

    def among(self, pairs: Sequence[tuple[Place, Place]]) -> dict[int, TrafficReport]:
        """The report on each pair that has one, by the pair's index."""
        if not (reports := self._reports):
            return {}
        names = ((start.name or "", end.name or "") for start, end in pairs)
        return {index: reports[leg] for index, leg in enumerate(names) if leg in reports and leg[0] != leg[1]}
