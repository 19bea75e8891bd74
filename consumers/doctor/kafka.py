"""Whether every broker answers and is new enough; and then, the checks that need a broker."""

import asyncio
from collections.abc import Iterator
from contextlib import AsyncExitStack
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.protocol.admin import ApiVersionRequest

from consumers.doctor import broker_settings, replicas, rights, transactions
from consumers.doctor.cluster import Cluster
from consumers.doctor.isolation import together
from consumers.errors import Finding, Unavailable
from consumers.log.kafka_client import Connection
from consumers.log.kafka_hints import OLDEST_KAFKA
from consumers.settings import Settings
from consumers.site import Site

_SUBJECT = "Kafka"
_LONGEST_CALL_SECONDS = 8
_METADATA_API = 3
_METADATA_OF_OLDEST, _METADATA_OF_KAFKA_4 = 10, 13
"""A broker does not tell its release, only the newest version of each request that it takes."""


async def check(settings: Settings, site: Site) -> tuple[list[Finding], bool]:
    """It also tells whether the cluster can be asked anything more."""
    hurried = settings.model_copy(update={"deadline_seconds": min(settings.deadline_seconds, _LONGEST_CALL_SECONDS)})
    kafka, findings = Connection(hurried), list(_secrets_in_clear(settings))
    async with AsyncExitStack() as stack:
        try:
            client = await stack.enter_async_context(kafka.opened(AIOKafkaAdminClient))
            cluster = await _reach(hurried, kafka, client, findings)
            if cluster is None:
                return findings, False
            await cluster.describe([*settings.topics, *site.topics])
        except Unavailable as error:
            return [*findings, _not_reached(kafka, error)], False
        findings += await together(
            ("rights", rights.check(cluster, settings, site)),
            ("brokers", broker_settings.check(cluster, settings)),
            ("replicas", replicas.check(cluster, settings)),
            ("transactions", transactions.check(cluster, settings)),
        )
    return findings, True


async def _reach(settings: Settings, kafka: Connection, client: Any, findings: list[Finding]) -> Cluster | None:
    """The first address may answer while those that the brokers advertise do not."""
    advertised = sorted(client._client.cluster.brokers())

    async def newest_metadata(broker: Any) -> int | None:
        # A client opens one connection at a time, so a silent broker would make the others seem silent too.
        own = Connection(settings)
        try:
            async with own.opened(AIOKafkaAdminClient) as admin, own.guarded(f"asking broker {broker.nodeId}"):
                answer = await admin._send_request(ApiVersionRequest(), broker.nodeId)
        except Unavailable as error:
            findings.append(_not_reached(kafka, error))
            return None
        newest: int = next(newest for api, _, newest in answer.api_versions if api == _METADATA_API)
        if newest >= _METADATA_OF_OLDEST:
            return newest
        findings.append(Finding("error", _SUBJECT, f"broker {broker.nodeId} is older than {OLDEST_KAFKA}; upgrade it"))
        return None

    answers = await asyncio.gather(*map(newest_metadata, advertised))
    usable = {broker: newest for broker, newest in zip(advertised, answers, strict=True) if newest}
    for broker in usable:
        text = f"broker {broker.nodeId} answers at {broker.host}:{broker.port}, and is of {OLDEST_KAFKA} or later"
        findings.append(Finding("ok", _SUBJECT, text))
    if not advertised:
        findings.append(Finding("error", _SUBJECT, f"{kafka.address} names no broker that is up; check the cluster"))
    if not usable:
        return None
    is_kafka_4 = min(usable.values()) >= _METADATA_OF_KAFKA_4
    return Cluster(kafka, client, len(advertised), [broker.nodeId for broker in usable], is_kafka_4)


def _not_reached(kafka: Connection, error: Unavailable) -> Finding:
    return Finding("error", _SUBJECT, str(error).removeprefix(f"Kafka at {kafka.address}: "))


def _secrets_in_clear(settings: Settings) -> Iterator[Finding]:
    if settings.kafka_security == "SASL_PLAINTEXT" and settings.kafka_sasl_mechanism in ("PLAIN", "OAUTHBEARER"):
        text = f"{settings.kafka_sasl_mechanism} sends its secret unencrypted over SASL_PLAINTEXT; use SASL_SSL"
        yield Finding("warning", _SUBJECT, text)
    if (settings.kafka_oauth_token_url or "").lower().startswith("http:"):
        yield Finding("warning", _SUBJECT, "the client's secret goes unencrypted to the token endpoint; use https")
