"""Running checks so that one that fails hides no other."""

import asyncio
from collections.abc import Awaitable

from consumers.errors import CannotServe, Finding, Unavailable


def failed(subject: str, error: Exception) -> Finding:
    if isinstance(error, Unavailable | CannotServe):
        return Finding("error", subject, str(error))
    # The message of an unforeseen error may quote a secret or a record.
    return Finding("error", subject, f"the check itself failed with {type(error).__name__}; please report this")


async def together(*checks: tuple[str, Awaitable[list[Finding]]]) -> list[Finding]:
    """Each check comes with the subject under which its failure is told."""

    async def run(subject: str, check: Awaitable[list[Finding]]) -> list[Finding]:
        try:
            return await check
        except Exception as error:
            return [failed(subject, error)]

    return [finding for found in await asyncio.gather(*(run(*check) for check in checks)) for finding in found]
