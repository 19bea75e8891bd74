"""Every check, in the order in which its findings are shown."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from consumers.doctor import files, kafka, redis, topics
from consumers.doctor import settings as settings_check
from consumers.doctor.isolation import failed, together
from consumers.errors import Finding, Unavailable
from consumers.log.kafka import KafkaLog
from consumers.log.topics import deployment_of
from consumers.settings import Settings
from consumers.site import Site


async def examine(flags: Mapping[str, Any]) -> list[Finding]:
    """`flags` are settings that were given on the command line."""
    settings, findings = settings_check.check(flags)
    if settings is None:
        return findings
    site = Site()
    try:
        site, about_site = files.check_site(settings)
    except Exception as error:
        about_site = [failed("site file", error)]
    findings += await _check_servers(settings, site)
    # Reading a map keeps the interpreter busy, which would make the servers seem slow.
    about_map = await together(("map", asyncio.to_thread(files.check_map, settings, site)))
    return list(dict.fromkeys([*findings, *about_site, *about_map]))


async def _check_servers(settings: Settings, site: Site) -> list[Finding]:
    findings: list[Finding] = []
    checks, deployment = [], ""
    if settings.kafka:
        try:
            findings, is_usable = await kafka.check(settings, site)
            if is_usable:
                checks.append(("topics", topics.check(settings)))
                with suppress(Unavailable):
                    deployment = await deployment_of(KafkaLog(settings), settings)
        except Exception as error:
            findings.append(failed("Kafka", error))
    if settings.redis:
        checks.append(("Redis", redis.check(settings, deployment)))
    return findings + await together(*checks)
