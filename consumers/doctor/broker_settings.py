"""The brokers' settings that stop the service, or harm it later."""

from collections.abc import Iterator, Mapping
from math import inf

from aiokafka import errors

from consumers.doctor import probes
from consumers.doctor.cluster import Cluster
from consumers.errors import Finding
from consumers.log import KAFKA_DEFAULT_BYTES, LARGEST_RECORD_BYTES, topics
from consumers.settings import Settings

_SUBJECT = "brokers"
_DEFAULT_REPLICAS = 3
_WEEK_MINUTES = 7 * 24 * 60


async def check(cluster: Cluster, settings: Settings) -> list[Finding]:
    configs = await cluster.broker_settings()
    findings = await _coordinators(cluster, settings, configs)
    if not configs:
        text = "their settings cannot be read, so their limits on timeouts and sizes are not checked"
        return [*findings, Finding("warning", _SUBJECT, f"{text}; allow DescribeConfigs on the cluster")]
    for config in configs:
        findings += [*_timeouts(config, settings), *_sizes(config), *_housekeeping(config)]
    if not any(finding.level == "error" for finding in findings):
        findings.insert(0, Finding("ok", _SUBJECT, "their settings allow the service's groups and transactions"))
    return findings


async def _coordinators(cluster: Cluster, settings: Settings, configs: list[Mapping[str, str]]) -> list[Finding]:
    """A cluster makes the topic of each kind of coordinator at its first use, and only with all its replicas."""
    absent = (errors.NotCoordinatorError.errno, errors.CoordinatorNotAvailableError.errno)
    findings = []
    for kind, name, probe in (
        ("groups", "offsets.topic.replication.factor", probes.of_group(settings.group(topics.OWNERS))),
        (
            "transactions",
            "transaction.state.log.replication.factor",
            probes.of_transactional_id(topics.transactional_id(settings, 0)),
        ),
    ):
        answers = await cluster.ask_each(f"asking who coordinates {kind}", probe)
        replicas = max((int(config[name]) for config in configs if name in config), default=None)
        if cluster.size >= (replicas or _DEFAULT_REPLICAS) or any(a.error_code not in absent for a in answers):
            continue
        up = f"with {cluster.size} of the brokers up"
        if replicas:
            text = f"{name} is {replicas}, so {kind} cannot work {up}; add brokers, or set it to {cluster.size}"
            findings.append(Finding("error", _SUBJECT, text))
        else:
            text = f"{up}, {kind} work only if {name} is lowered from its default of {_DEFAULT_REPLICAS}; check it"
            findings.append(Finding("warning", _SUBJECT, text))
    for config in configs:
        least = int(config.get("transaction.state.log.min.isr", 1))
        if least > cluster.size and not cluster.is_kafka_4:
            text = f"transaction.state.log.min.isr is {least}; add brokers, or set it to {cluster.size}"
            findings.append(Finding("error", _SUBJECT, text))
    return findings


def _timeouts(config: Mapping[str, str], settings: Settings) -> Iterator[Finding]:
    shortest = float(config.get("group.min.session.timeout.ms", 0)) / 1000
    longest = float(config.get("group.max.session.timeout.ms", inf)) / 1000
    if not shortest <= settings.session_seconds <= longest:
        allowed = f"group.min.session.timeout.ms and group.max.session.timeout.ms allow {shortest:g} to {longest:g} s"
        yield Finding("error", _SUBJECT, f"{allowed}; METERROUTE_SESSION_SECONDS is {settings.session_seconds:g}")
    limit = float(config.get("transaction.max.timeout.ms", inf)) / 1000
    if 3 * settings.deadline_seconds > limit:
        text = f"transaction.max.timeout.ms allows {limit:g} s, and the service asks for three deadlines"
        yield Finding("error", _SUBJECT, f"{text}; raise it, or set METERROUTE_DEADLINE_SECONDS to {limit // 3:g}")


def _sizes(config: Mapping[str, str]) -> Iterator[Finding]:
    if (limit := int(config.get("socket.request.max.bytes", LARGEST_RECORD_BYTES))) < LARGEST_RECORD_BYTES:
        text = f"socket.request.max.bytes is {limit}, so they hang up on a large write"
        mend = f"set at least {LARGEST_RECORD_BYTES}"
        yield Finding("error" if limit < KAFKA_DEFAULT_BYTES else "warning", _SUBJECT, f"{text}; {mend}")
    if (limit := int(config.get("message.max.bytes", KAFKA_DEFAULT_BYTES))) < KAFKA_DEFAULT_BYTES:
        text = f"message.max.bytes is {limit}, too small for the service's records"
        yield Finding("warning", _SUBJECT, f"{text}; each topic needs the max.message.bytes of `meterroute topics`")


def _housekeeping(config: Mapping[str, str]) -> Iterator[Finding]:
    if config.get("auto.create.topics.enable") == "true":
        text = "auto.create.topics.enable is true, so any client can make a missing topic with the wrong settings"
        yield Finding("warning", _SUBJECT, f"{text}; set false")
    if (minutes := int(config.get("offsets.retention.minutes", _WEEK_MINUTES))) < _WEEK_MINUTES:
        text = f"offsets.retention.minutes is {minutes}, so intake's offsets expire in an outage that long"
        yield Finding("warning", _SUBJECT, f"{text}; set at least {_WEEK_MINUTES}")
    if config.get("log.cleaner.enable") == "false" or config.get("log.cleaner.threads") == "0":
        text = "the log cleaner is off, so the journal grows for ever and keeps personal data"
        yield Finding("warning", _SUBJECT, f"{text}; check log.cleaner.enable and log.cleaner.threads")
