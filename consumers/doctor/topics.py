"""The topics' policies and sizes, and whether the journal fits them."""

from collections.abc import Mapping
from contextlib import suppress

from consumers.errors import CannotServe, Finding
from consumers.log import Admin, Log, Partition, TopicInfo, partitions_of, policies
from consumers.log.kafka import KafkaLog
from consumers.log.topics import INTAKE, OWNERS, CommitNote
from consumers.settings import Settings
from consumers.site import load_site
from consumers.storage import survey


async def check(settings: Settings) -> list[Finding]:
    log, topics, sources = KafkaLog(settings), settings.topics, list[str]()
    # A mistake in the site file is another check's to name.
    with suppress(CannotServe):
        sources += load_site(settings).topics
    async with log.admin() as admin:
        found = await admin.describe([*topics, *sources])
        findings = policies.findings(found, settings)
        written = await admin.extents(partitions_of(found, topics.events, topics.journal, topics.routes))
        # Asking a new cluster for a group's offsets would make it create their topic.
        if has_run := any(extent.end for extent in written.values()):
            findings += await _unread(admin, found, settings, {*topics.inbound, *sources})
    findings += await _journal(log, found, settings, has_run)
    missing = [name for name in dict.fromkeys(topics) if name not in found]
    if missing and not found.keys() - {*topics.inbound, *sources}:
        findings.append(Finding("ok", "topics", "the service creates those that are missing at its first start"))
    elif missing:
        findings += [Finding("warning", name, "is missing; the service creates it, empty") for name in missing]
    elif not findings:
        findings.append(Finding("ok", "topics", "their policies, sizes and partitions are sound"))
    return findings


async def _journal(log: Log, found: Mapping[str, TopicInfo], settings: Settings, has_run: bool) -> list[Finding]:
    name = settings.topics.journal
    try:
        in_use = survey.partitions_to_use(await survey.partitions_in_use(log, name), found, settings)
        for number in range(in_use if has_run else 0):
            if name not in found or not await survey.read_partition(log, settings, number):
                await survey.check_not_emptied(log, settings, number)
    except CannotServe as refusal:
        return [Finding("error", name, str(refusal))]
    async with log.admin() as admin:
        return await survey.unused(admin, found, settings, in_use)


async def _unread(
    admin: Admin, found: Mapping[str, TopicInfo], settings: Settings, read_topics: set[str]
) -> list[Finding]:
    """What the service will meet when it next reads: another topic of the same name, or records that are gone."""
    topics, findings = settings.topics, list[Finding]()
    inbound, events = partitions_of(found, *read_topics), partitions_of(found, topics.events)
    read = await admin.offsets(settings.group(INTAKE), inbound)
    committed = read | await admin.offsets(settings.group(OWNERS), events)
    extents: Mapping[Partition, tuple[int, ...]] = await admin.extents(committed)
    for at, (first, *_) in sorted(extents.items()):
        if (lost := first - committed[at].offset) > 0:
            text = f"partition {at.number} has deleted {lost} records that were never read; have them sent again"
            findings.append(Finding("error", at.topic, f"{text}, and raise retention.ms"))
    events_id = found[topics.events].id if topics.events in found else ""
    if events_id and any(CommitNote.of(offset).events not in ("", events_id) for offset in read.values()):
        findings.append(Finding("warning", topics.events, "was made again; the service goes on from its beginning"))
    return findings
