"""Proving to Kafka who the process is, with credentials that are renewed while it runs."""

from collections.abc import Awaitable, Callable
from typing import Any, Protocol

Exchange = Callable[[bytes], Awaitable[bytes]]
"""Sends one SASL message to the broker, and returns its reply."""


class LoginFailed(Exception):
    """Says what went wrong, and which setting to look at. It holds no secret."""


class Unreachable(LoginFailed):
    """Nothing answers at the address, so other credentials would do no better."""


class Mechanism(Protocol):
    advice: str
    """What to look at when a broker refuses the login."""

    async def credentials(self) -> list[Any]:
        """Those to try now, the newest first."""

    async def authenticate(self, credential: Any, host: str, exchange: Exchange) -> None: ...

    def answered(self, credential: Any, accepted: bool) -> None: ...
