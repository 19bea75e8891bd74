"""Reading the topics for the audit.

The order matters beside a running service. The journal has been read first; then come intake's offsets, and only then
the events topic and the dead letters. So whatever intake or an owner is seen to have passed has left its trace by then.
"""

import math
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from itertools import groupby

from pydantic import TypeAdapter
from pydantic_core import from_json

from consumers.errors import CannotServe, Unavailable
from consumers.log import Admin, Log, Partition, Record, TopicInfo, partitions_of
from consumers.log.dead_letters import Fault, checksum_of
from consumers.log.reading import read_to_end
from consumers.log.topics import INTAKE
from consumers.settings import Settings
from consumers.site import Site
from consumers.site.outcome import Outcome, fetch_outcome_of
from meterroute.replay.audit.evidence import NO_LIMITS, Evidence, Part, Place, temporary_evidence
from meterroute.replay.audit.intake_position import Position, committed_positions
from meterroute.replay.audit.judge import Fate, Judge, Reading, Verdict
from meterroute.replay.audit.progress import Progress, letters_since, owner_positions
from meterroute.replay.audit.rule_changes import RuleChanges
from meterroute.replay.audit.tally import Tally
from meterroute.replay.journal import Run, cut_runs, whole_since
from meterroute.replay.transactions import wait_until_readable
from schemas.fields import Id

_DEPOT = TypeAdapter[str](Id)


async def audit(log: Log, settings: Settings, site: Site, runs: list[Run], tally: Tally) -> None:
    """Gives every record's fate to the tally. `runs` are of the tally's depot, or of all."""
    topics, inbound = settings.topics, sorted({*settings.topics.inbound, *site.topics})
    found = await log.describe([*inbound, topics.events, topics.dead_letters])
    found = {name: info for name, info in found.items() if info.readable}
    tally.left_out = [name for name in (*inbound, topics.events, topics.dead_letters) if name not in found]
    if topics.events not in found or topics.dead_letters not in found:
        return
    with temporary_evidence(tally.depot) as evidence:
        auditor = _Auditor(log, settings, site, evidence, tally)
        await auditor.gather(found, partitions_of(found, *inbound), runs)
        await auditor.check_records(partitions_of(found, *inbound))
        auditor.check_other_copies()
    tally.without_rules = sorted(evidence.rules_seen.keys() - set(inbound))
    tally.is_done = True


class _Auditor:
    def __init__(self, log: Log, settings: Settings, site: Site, evidence: Evidence, tally: Tally) -> None:
        self._log, self._site, self._evidence, self._tally = log, site, evidence, tally
        self._settings = settings.model_copy(update=NO_LIMITS | {"max_batch_items": 2**31})
        self._rule_changes = RuleChanges(site, settings.site, evidence.rules_seen)
        self._began = time.time()
        self._intake: dict[Partition, Position] = {}
        self._forwarded: dict[Partition, float] = {}
        """When it read the last of the records so far that it forwarded."""

    async def gather(self, found: dict[str, TopicInfo], inbound: list[Partition], runs: list[Run]) -> None:
        topics, evidence = self._settings.topics, self._evidence
        events, dead_letters = partitions_of(found, topics.events), partitions_of(found, topics.dead_letters)
        async with self._log.admin() as admin:
            await self._find_intake(admin, found, inbound)
            is_hidden = not await wait_until_readable(admin, [*events, *dead_letters])
            evidence.add_journal(runs)
            async for records in read_to_end(self._log, dict.fromkeys(events, 0)):
                evidence.add_events(records)
            oldest = math.inf
            async for records in read_to_end(self._log, dict.fromkeys(dead_letters, 0)):
                evidence.add_letters(records)
                oldest = min(oldest, *(record.time for record in records))
            owners = owner_positions(runs, found[topics.events], await admin.extents(events))
            letter_extents = (await admin.extents(dead_letters)).values()
        evidence.match()
        # Intake forwards many records at once, which are stored in no set order until its call has ended.
        settled = self._began - 2 * self._settings.deadline_seconds
        for at in set(inbound) - self._intake.keys():
            offset, forwarded = evidence.last_forwarded(at, settled)
            self._intake[at] = Position(offset + 1, forwarded)
        retention = float(found[topics.dead_letters].config.get("retention.ms", -1)) / 1000
        since = letters_since(
            letter_extents, oldest, retention if retention > 0 else self._settings.audit_seconds, runs
        )
        self._judge = Judge(evidence, Progress(owners, cut_runs(runs), whole_since(runs), since, is_hidden))
        self._tally.is_hidden = is_hidden

    async def _find_intake(self, admin: Admin, found: dict[str, TopicInfo], inbound: list[Partition]) -> None:
        settings, tally = self._settings, self._tally
        try:
            self._intake, tally.deleted_unread = await committed_positions(self._log, admin, settings, found, inbound)
            tally.is_running = bool(await admin.members(settings.group(INTAKE)))
        except Unavailable as error:
            tally.intake_unknown = str(error)

    async def check_records(self, inbound: list[Partition]) -> None:
        if inbound:
            async for records in read_to_end(self._log, dict.fromkeys(inbound, 0)):
                for record in records:
                    self._tally.add([verdict async for verdict in self._verdicts(record)])

    async def _verdicts(self, record: Record) -> AsyncIterator[Verdict]:
        place, checksum = Place.of(record), checksum_of(record)
        copies, refused = self._evidence.copies_of(place, checksum), self._evidence.refused_parts(place, checksum)
        for verdict in self._judge.forwarded(copies, refused):
            yield verdict
        if copies:
            self._forwarded[Partition(*place[:2])] = min(copy.time for copy in copies)
            if not any(copy.rules for copy in copies):
                return
        outcome = await self._outcome(record)
        rules = self._site.digests.get(outcome.source.topic) if outcome.source else None
        if any(copy.rules == rules for copy in copies) or not (copies or (refused and outcome.skipped)):
            for verdict in self._not_forwarded(record, outcome, {copy.part.unnumbered for copy in copies}, refused):
                yield verdict
        else:
            # Other rules read it, so only its traces say what they made of it.
            for part in set(refused) - {copy.part for copy in copies}:
                yield Verdict(Fate.DEAD_LETTERED, place, part, has_depot=False)

    async def _outcome(self, record: Record) -> Outcome:
        try:
            return await fetch_outcome_of(record, self._site, self._settings)
        except (Unavailable, CannotServe):
            raise
        except Exception as error:
            # Intake, too, refuses a record that it fails on.
            return Outcome(refusals=[Fault("", 0, type(error).__name__)])

    def _not_forwarded(
        self, record: Record, outcome: Outcome, forwarded: set[Part], refused: list[Part]
    ) -> Iterator[Verdict]:
        place, wanted = Place.of(record), self._tally.depot
        at = Partition(*place[:2])
        # A record's own time is its producer's, and may be anything.
        earliest = max(record.time if record.time <= time.time() else 0, self._forwarded.get(at, 0))
        may_differ = not forwarded and self._rule_changes.may_have_skipped(record, outcome, earliest)
        reading = Reading(self._intake[at].is_past(record), earliest, may_differ)
        if outcome.skipped:
            yield Verdict(Fate.SKIPPED, place, has_depot=False)
        for event, _, rule, item in outcome.events:
            if Part(rule, item).unnumbered not in forwarded and wanted in (None, event.data.depot):
                yield self._judge.not_forwarded(record, Part(rule, item), event, refused, reading)
        depot = _depot_named(record) if outcome.refusals and not outcome.source else None
        if None in (wanted, depot) or depot == wanted:
            parts = sorted({Part(rule, item) for rule, item, _ in outcome.refusals})
            for part in (part for part in parts if part.unnumbered not in forwarded):
                verdict = self._judge.not_forwarded(record, part, None, refused, reading)
                yield verdict._replace(has_depot=depot is not None)

    def check_other_copies(self) -> None:
        """Their records are gone from the inbound topics, or those were not read. The owners' part can be checked."""
        for (place, checksum), copies in groupby(self._evidence.other_copies(), lambda c: (c.origin, c.checksum)):
            self._tally.add(list(self._judge.forwarded(list(copies), self._evidence.refused_parts(place, checksum))))


def _depot_named(record: Record) -> str | None:
    """Of a record that is no valid event, as a CloudEvent in either mode would have it."""
    with suppress(ValueError, TypeError, KeyError, AttributeError):
        fields = from_json(record.value or b"")
        return _DEPOT.validate_python(fields.get("data", fields)["depot"])
    return None
