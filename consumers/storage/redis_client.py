"""Sends commands to whichever server holds their key now, on a few short-lived connections.

A connection can outlive a failover and go on reaching the old primary, with no error. So all connections are given up,
and the servers located again, every few seconds and after any failure. That also takes up a renewed password or
certificate. redis-py's own pools, Sentinel client and Cluster client keep a connection for as long as it works.
"""

import asyncio
import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from time import monotonic
from typing import Any

import structlog
from redis import exceptions

from consumers.errors import Unavailable, brief
from consumers.settings import Settings
from consumers.storage.redis_access import Address, RedisAccess
from consumers.storage.redis_topology import Locator, Topology

logger = structlog.get_logger()

Command = Sequence[Any]

# A frozen primary can cost two of these, the second while the Sentinels still name it.
_DEADLINE_SECONDS = 3
_CONNECTION_SECONDS = 4
_CONNECTIONS = 4
"""To each server, for reads and again for writes, so that neither waits for the other."""
_FINDS_ANOTHER_SERVER = (
    exceptions.ConnectionError,
    exceptions.ReadOnlyError,
    exceptions.AskError,
    exceptions.TryAgainError,
    exceptions.ClusterDownError,
)


class LoginRefused(Unavailable):
    """Redis answered, and the password or the certificates are wrong."""


class NotAllowed(Unavailable):
    """The user lacks a right."""


class RedisClient:
    """Every failure of a call is `Unavailable`. A command may be sent twice, so each must be safe to repeat."""

    def __init__(self, settings: Settings) -> None:
        self._access = RedisAccess(settings)
        self._locator = Locator(self._access, settings.redis_sentinel_master)
        self.name = f"Redis at {','.join(map(str, self._access.seeds))}"
        self._locating: asyncio.Task[Topology] | None = None
        self._renewal_due = math.inf
        self._idle: dict[Address, list[Any]] = defaultdict(list)
        self._turns: dict[tuple[Address, bool], asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_CONNECTIONS)
        )
        self._logged: set[str] = set()

    async def topology(self) -> Topology:
        try:
            return await asyncio.shield(await self._located())
        except (exceptions.RedisError, OSError, Unavailable) as error:
            raise self._explained(error) from error

    async def call(self, place: str | Address, *command: Any) -> Any:
        """`place` is the command's key, or the server to ask."""
        return (await self.send(place, [command]))[0]

    async def run(self, script: str, keys: list[str], arguments: Command, writes: bool = False) -> Any:
        command = ["EVALSHA", _digest(script), len(keys), *keys, *arguments]
        # A whole partition may be hundreds of megabytes, and gets a second more for every five.
        seconds = sum(len(part) for part in arguments if isinstance(part, str | bytes)) / 5e6
        try:
            try:
                return (await self.send(keys[0], [command], writes, seconds))[0]
            except Unavailable as error:
                if not isinstance(error.__cause__, exceptions.NoScriptError):
                    raise
            return (await self.send(keys[0], [("SCRIPT", "LOAD", script), command], writes, seconds))[1]
        except NotAllowed as error:
            if str(error) not in self._logged:
                self._logged.add(str(error))
                logger.error("a Redis right is missing", cause=str(error))
            raise

    async def send(
        self, place: str | Address, commands: Sequence[Command], writes: bool = False, extra_seconds: float = 0
    ) -> list[Any]:
        """Sends the commands together, and returns their replies."""
        try:
            async with asyncio.timeout(_DEADLINE_SECONDS + extra_seconds):
                try:
                    return await self._attempt(place, commands, writes)
                except _FINDS_ANOTHER_SERVER:
                    return await self._attempt(place, commands, writes)
        except (exceptions.RedisError, OSError, Unavailable) as error:
            raise self._explained(error) from error

    async def close(self) -> None:
        if locating := self._locating:
            await self._start_afresh()
            locating.cancel()
            await asyncio.gather(locating, return_exceptions=True)

    async def _located(self) -> asyncio.Task[Topology]:
        """One search at a time, whose outcome all callers share."""
        if monotonic() >= self._renewal_due:
            await self._start_afresh()
        if self._locating is None:
            self._locating = asyncio.create_task(self._locator.locate())
            self._locating.add_done_callback(self._set_renewal)
        return self._locating

    def _set_renewal(self, locating: asyncio.Task[Topology]) -> None:
        failed = locating.cancelled() or locating.exception()
        if locating is self._locating:
            self._renewal_due = monotonic() + (0 if failed else _CONNECTION_SECONDS)

    async def _start_afresh(self) -> None:
        idle, self._idle = self._idle, defaultdict(list)
        self._locating, self._renewal_due = None, math.inf
        for connections in idle.values():
            for connection in connections:
                await connection.disconnect(nowait=True)

    async def _attempt(self, place: str | Address, commands: Sequence[Command], writes: bool) -> list[Any]:
        locating = await self._located()
        topology = locating.result() if locating.done() else await asyncio.shield(locating)
        address = place if isinstance(place, Address) else topology.address_of(place)
        async with self._turns[address, writes]:
            idle, access = self._idle[address], self._access
            connection = idle.pop() if idle else access.connection(address, access.login, access.database)
            try:
                replies = await _exchange(connection, commands)
            except BaseException:
                await connection.disconnect(nowait=True)
                if locating is self._locating:
                    self._locator.doubt()
                    await self._start_afresh()
                raise
        if locating is self._locating:
            self._idle[address].append(connection)
        else:
            await connection.disconnect(nowait=True)
        if error := next((reply for reply in replies if isinstance(reply, Exception)), None):
            raise error
        return replies

    def _explained(self, error: Exception) -> Unavailable:
        said = f"{self.name}: {error if isinstance(error, Unavailable) else brief(error)}"
        if isinstance(error, exceptions.NoPermissionError):
            return NotAllowed(f"{said}; give the user the rights in the manual's ACL SETUSER line")
        if isinstance(error, exceptions.AuthenticationError):
            return LoginRefused(f"{said}; check the user and the password")
        if "certificate verify failed" in said:
            return LoginRefused(f"{said}; check redis_ca_file, and that the certificate names this host")
        if re.search("alert (certificate|unknown ca|bad certificate)", said):
            return LoginRefused(f"{said}; check redis_cert_file")
        if isinstance(error, exceptions.ReadOnlyError):
            return Unavailable(f"{self.name} is a replica; unless it is failing over, give the primary's address")
        if isinstance(error, TimeoutError) or re.search("reset by peer|closed by|WRONG_VERSION", said):
            hint = "redis_cert_file, and that Redis uses TLS" if self._access.uses_tls else "whether it needs rediss://"
            return Unavailable(f"{said}; if it is running, check {hint}")
        return Unavailable(said)


async def _exchange(connection: Any, commands: Sequence[Command]) -> list[Any]:
    """An error that leaves the connection fit for use is returned as the command's reply."""
    await connection.send_packed_command(connection.pack_commands(commands))
    replies = []
    for _ in commands:
        try:
            replies.append(await connection.read_response())
        except _FINDS_ANOTHER_SERVER:
            raise
        except exceptions.ResponseError as error:
            replies.append(error)
    return replies


@cache
def _digest(script: str) -> str:
    return hashlib.sha1(script.encode(), usedforsecurity=False).hexdigest()
