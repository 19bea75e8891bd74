"""Whether the user may do all that the service does."""

import asyncio
from collections.abc import Iterator

from aiokafka import errors
from aiokafka.protocol.admin import CreateTopicsRequest

from consumers.doctor import probes
from consumers.doctor.cluster import Cluster
from consumers.errors import Finding
from consumers.log import topics
from consumers.settings import Settings
from consumers.site import Site

_BITS = {"Read": 1 << 3, "Write": 1 << 4}
"""In a topic's authorized operations."""
_NOT_TOLD = -(2**31)


async def check(cluster: Cluster, settings: Settings, site: Site) -> list[Finding]:
    findings = [
        *_on_topics(cluster, settings, site),
        *await _on_groups(cluster, settings),
        *await _on_transactional_ids(cluster, settings),
    ]
    if not any(finding.level == "error" for finding in findings):
        findings.insert(0, Finding("ok", "rights", "the user may use the topics, groups and transactional ids"))
    for name in site.topics:
        if _is_missing(cluster, name) and name not in settings.topics:
            findings.append(Finding("error", name, "does not exist, and the site file reads it; check its name there"))
    return findings + await _to_create(cluster, settings)


def _is_missing(cluster: Cluster, name: str) -> bool:
    return bool(cluster.topics[name]["error_code"] == errors.UnknownTopicOrPartitionError.errno)


def _lacks(cluster: Cluster, name: str, right: str) -> bool:
    topic = cluster.topics[name]
    if topic["error_code"] == errors.TopicAuthorizationFailedError.errno:
        return True
    return bool(topic["authorized_operations"] != _NOT_TOLD and not topic["authorized_operations"] & _BITS[right])


def _on_topics(cluster: Cluster, settings: Settings, site: Site) -> Iterator[Finding]:
    own = settings.topics
    needed: dict[str, tuple[str, ...]] = {
        **dict.fromkeys((*own.inbound, *site.topics), ("Read",)),
        **dict.fromkeys((own.events, own.journal), ("Read", "Write")),
        **dict.fromkeys((own.routes, own.plans, own.dead_letters), ("Write",)),
    }
    if site.depots:
        needed[own.control] = ("Read", "Write")
    if any(user.may_act for user in site.users.values()):
        needed |= dict.fromkeys(own.inbound, ("Read", "Write"))
    for name, rights in needed.items():
        if lacking := [right for right in rights if _lacks(cluster, name, right)]:
            yield Finding("error", name, f"the user lacks a right on this topic; allow {' and '.join(lacking)}")
        elif name in (own.routes, own.plans) and _lacks(cluster, name, "Read"):
            yield Finding("warning", name, "may not be read, so revisions cannot go on after a new journal; allow Read")


async def _on_groups(cluster: Cluster, settings: Settings) -> list[Finding]:
    findings = []
    for group in map(settings.group, (topics.INTAKE, topics.OWNERS, topics.SNAPSHOTS)):
        answer = await cluster.ask(f"asking about the group {group}", probes.of_group(group))
        if answer.error_code == errors.GroupAuthorizationFailedError.errno:
            findings.append(Finding("error", group, "the user lacks a right on this group; allow Read"))
    return findings


async def _on_transactional_ids(cluster: Cluster, settings: Settings) -> list[Finding]:
    count = len(cluster.topics[settings.topics.journal]["partitions"]) or settings.partitions
    names = [topics.transactional_id(settings, number) for number in range(count)]
    call = "asking about the transactional ids"
    answers = await asyncio.gather(*(cluster.ask(call, probes.of_transactional_id(name)) for name in names))
    refusal = errors.TransactionalIdAuthorizationFailed.errno
    if not (refused := [name for name, answer in zip(names, answers, strict=True) if answer.error_code == refusal]):
        return []
    which = "this transactional id" + (f" and {len(refused) - 1} more" if len(refused) > 1 else "")
    mend = f"allow Write on those that begin with {settings.group(topics.OWNERS)}."
    return [Finding("error", refused[0], f"the user lacks a right on {which}; {mend}")]


async def _to_create(cluster: Cluster, settings: Settings) -> list[Finding]:
    """The controller judges the request, with the cluster's own policy, and leaves it at that."""
    missing = [spec for spec in topics.wanted(settings, settings.partitions) if _is_missing(cluster, spec.name)]
    if not missing:
        return []
    replicas = settings.replication or min(3, cluster.size)
    wanted = [(name, count, replicas, (), list(config.items())) for name, count, config in missing]
    request = CreateTopicsRequest(wanted, round(1000 * cluster.kafka.deadline), validate_only=True)
    async with cluster.kafka.guarded("asking whether the missing topics may be created"):
        answer = await cluster.client._send_to_controller(request)
    findings = []
    for name, code, text in sorted(answer.topic_errors):
        error = errors.for_code(code)
        if error in (errors.TopicAuthorizationFailedError, errors.ClusterAuthorizationFailedError):
            cause = "the user may not create it; allow Create, or give `meterroute topics` to an administrator"
        elif error is errors.InvalidReplicationFactorError:
            cause = (
                f"cannot have {replicas} replicas with {cluster.size} of the brokers up; check METERROUTE_REPLICATION"
            )
        elif error not in (errors.NoError, errors.TopicAlreadyExistsError):
            cause = f"the cluster refuses to create it: {text or error.__name__}"
        else:
            continue
        findings.append(Finding("error", name, f"is missing, and {cause}"))
    return findings or [Finding("ok", "rights", "the service may create the topics that are missing")]
