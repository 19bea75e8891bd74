"""Notices a topic that is deleted, made again, given more partitions or other settings, and tells the other parts."""

import asyncio
import math
from time import monotonic

import structlog

from consumers.context import Context
from consumers.errors import Finding, Unavailable
from consumers.log import Admin, TopicInfo, policies, topics
from consumers.storage import survey

logger = structlog.get_logger()

PART = "topics"
_LOOK_SECONDS = 1
_SETTINGS_SECONDS = 5
# Whoever deleted a topic may be about to make it again, with settings of their own.
_GRACE_SECONDS = 5


class TopicWatch:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._names = sorted({*context.topics, *context.inbound})
        self._warned: set[Finding] = set()
        self._missing_since = math.inf

    async def run(self) -> None:
        context, inspected = self._context, monotonic()
        async with context.log.admin() as admin:
            while True:
                with context.health.busy(PART):
                    seen = await admin.describe(self._names, with_settings=False)
                    if missing := [name for name in context.topics if name not in seen]:
                        await self._make_again(missing)
                    else:
                        if _shapes(seen) != _shapes(context.found) or monotonic() > inspected + _SETTINGS_SECONDS:
                            await self.inspect(admin)
                            inspected = monotonic()
                        self._missing_since = math.inf
                        context.health.working(PART)
                    await asyncio.sleep(_LOOK_SECONDS)

    async def _make_again(self, missing: list[str]) -> None:
        context = self._context
        context.health.waiting(PART, f"{', '.join(missing)} was deleted, or may no longer be described")
        self._missing_since = min(self._missing_since, monotonic())
        if monotonic() > self._missing_since + _GRACE_SECONDS:
            await topics.prepare(context.log, context.settings)

    async def inspect(self, admin: Admin) -> None:
        """Raises `CannotServe` for a setting that loses work. Otherwise the other parts go by what it finds."""
        context, settings = self._context, self._context.settings
        found = await admin.describe(self._names)
        if missing := [name for name in context.topics if name not in found]:
            raise Unavailable(f"{', '.join(missing)} is missing")
        policies.refuse_harmful(found, settings)
        for name in (context.topics.events, context.topics.journal):
            if found[name].partitions < context.partitions:
                await admin.grow(name, context.partitions)
                found[name] = found[name]._replace(partitions=context.partitions)
        for name, info in found.items():
            if name in context.found and context.found[name].id != info.id:
                logger.warning("a topic was deleted and made again", topic=name)
        context.found = found
        self._warn(
            [*policies.findings(found, settings), *await survey.unused(admin, found, settings, context.partitions)]
        )

    def _warn(self, findings: list[Finding]) -> None:
        context = self._context
        absent = [name for name in context.inbound if name not in context.found]
        findings += [Finding("warning", name, "does not exist, or may not be described") for name in absent]
        for finding in findings:
            if finding not in self._warned:
                logger.warning(f"{finding.subject} {finding.text}", topic=finding.subject)
        self._warned = set(findings)
        context.metrics.misconfigured.set(len(findings))


def _shapes(found: dict[str, TopicInfo]) -> dict[str, tuple[str, int]]:
    return {name: (info.id, info.partitions) for name, info in found.items()}
