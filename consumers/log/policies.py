"""Whether each topic's settings keep what the service needs, and no longer than it promises."""

from collections.abc import Iterator, Mapping
from math import inf

from consumers.errors import CannotServe, Finding
from consumers.log import KAFKA_DEFAULT_BYTES, LARGEST_RECORD_BYTES, Log, TopicInfo
from consumers.log.topics import wanted
from consumers.settings import Settings

_APPLY = "`meterroute topics --apply`"
_ROOM_FOR_HEADERS = 80 * 1024
_DAY_MS = 24 * 3600 * 1000


def refuse_harmful(found: Mapping[str, TopicInfo], settings: Settings) -> None:
    for finding in _harmful(found, settings):
        raise CannotServe(f"{finding.subject} {finding.text}")


def findings(found: Mapping[str, TopicInfo], settings: Settings) -> list[Finding]:
    """The service runs in spite of all but the harmful ones."""
    return [
        *_harmful(found, settings),
        *_too_small(found, settings),
        *_losing(found, settings),
        *_keeping_too_long(found, settings),
    ]


def own_topics(settings: Settings) -> list[str]:
    """An inbound topic with a name of its own is the bus's, and so are its settings."""
    topics = settings.topics
    return [
        name for name in dict.fromkeys(topics) if name not in topics.inbound or name.startswith(f"{settings.prefix}.")
    ]


async def apply_settings(log: Log, settings: Settings) -> dict[str, dict[str, str]]:
    """Returns what it changed. The service never does this itself, since a mistyped period would delete history."""
    changes = {}
    async with log.admin() as admin:
        found = await admin.describe(own_topics(settings))
        if not found:
            raise CannotServe(f"no topic has the prefix {settings.prefix}")
        for name, _, config in wanted(settings, 1):
            if name not in found:
                continue
            unlimited = {"retention.bytes": "-1"} if "delete" in config["cleanup.policy"] else {}
            if changed := {k: v for k, v in {**config, **unlimited}.items() if found[name].config.get(k) != v}:
                await admin.configure(name, changed)
                changes[name] = changed
    return changes


def _policy(info: TopicInfo | None) -> str:
    return info.config.get("cleanup.policy", "") if info else ""


def _limit(info: TopicInfo, name: str) -> float:
    value = int(info.config.get(name, -1))
    return inf if value < 0 else value


def _deleted_after(info: TopicInfo) -> float:
    return _limit(info, "retention.ms") if "delete" in _policy(info) else inf


def _deleted_by_size(info: TopicInfo) -> bool:
    return "delete" in _policy(info) and _limit(info, "retention.bytes") < inf


def _harmful(found: Mapping[str, TopicInfo], settings: Settings) -> Iterator[Finding]:
    topics = settings.topics
    if (journal := found.get(topics.journal)) and (_deleted_after(journal) < inf or _deleted_by_size(journal)):
        text = f"has cleanup.policy={_policy(journal)}, which would delete what recovery needs; set compact"
        yield Finding("error", topics.journal, f"{text}, or run {_APPLY}")
    for name, harm in (
        (topics.events, "keeps only each depot's last event"),
        (topics.dead_letters, "refuses records with no key, and keeps only the last of each key"),
    ):
        if "compact" in (policy := _policy(found.get(name))):
            yield Finding("error", name, f"has cleanup.policy={policy}, which {harm}; set delete, or run {_APPLY}")


def _too_small(found: Mapping[str, TopicInfo], settings: Settings) -> Iterator[Finding]:
    topics = settings.topics
    needs = dict.fromkeys((topics.journal, topics.routes), KAFKA_DEFAULT_BYTES)
    needs[topics.events] = min(LARGEST_RECORD_BYTES, settings.max_event_bytes + _ROOM_FOR_HEADERS)
    for name, least in needs.items():
        if name in found and found[name].config and (limit := found[name].max_bytes) < least:
            text = f"has max.message.bytes={limit}, so one large record would hold up all behind it"
            yield Finding("error", name, f"{text}; set at least {least}, or run {_APPLY}")
    if (plans := found.get(topics.plans)) and plans.config and plans.max_bytes < LARGEST_RECORD_BYTES:
        text = f"has max.message.bytes={plans.max_bytes}, so a long list of unassigned tasks would be cut"
        yield Finding("warning", topics.plans, f"{text}; set {LARGEST_RECORD_BYTES}, or run {_APPLY}")


def _losing(found: Mapping[str, TopicInfo], settings: Settings) -> Iterator[Finding]:
    topics, audit = settings.topics, round(1000 * settings.audit_seconds)
    for name in dict.fromkeys(name for name in topics if name in found):
        info, text = found[name], None
        is_kept = name in (topics.events, topics.journal)
        if not info.config:
            policy = "compact" if name == topics.journal else "delete"
            text = (
                is_kept
                and f"has settings that cannot be read; allow DescribeConfigs, or see that its policy is {policy}"
            )
        elif name == topics.routes:
            if _deleted_after(info) < audit or _deleted_by_size(info):
                text = f"has cleanup.policy={_policy(info)} with a retention that deletes current routes; run {_APPLY}"
        elif name in topics.inbound and "compact" in _policy(info):
            text = "is compacted, so events that share a key are lost in a backlog; set cleanup.policy=delete"
        elif name == topics.events and (_deleted_after(info) < min(audit, _DAY_MS) or _deleted_by_size(info)):
            text = f"has a retention.ms or retention.bytes that may delete events before they are applied; run {_APPLY}"
        if text:
            yield Finding("warning", name, text)
        if is_kept and info.config.get("unclean.leader.election.enable") == "true":
            yield Finding("warning", name, "has unclean.leader.election.enable=true, which loses records; set false")


def _keeping_too_long(found: Mapping[str, TopicInfo], settings: Settings) -> Iterator[Finding]:
    own = own_topics(settings)
    for name, _, config in wanted(settings, 1):
        if name not in own or name not in found or not (info := found[name]).config:
            continue
        keys = ("segment.ms", "retention.ms") if "retention.ms" in config else ("segment.ms", "max.compaction.lag.ms")
        longer = [f"{key}={info.config.get(key)}" for key in keys if _limit(info, key) > int(config[key])]
        if config["cleanup.policy"].split(",")[-1] not in _policy(info):
            longer = [f"cleanup.policy={_policy(info)}"]
        if longer:
            text = f"has {' and '.join(longer)}, so personal data outlasts AUDIT_DAYS={settings.audit_days:g}"
            yield Finding("warning", name, f"{text}; run {_APPLY}")
