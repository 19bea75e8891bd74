"""The connection that aiokafka's clients use to one broker, in place of aiokafka's own.

Theirs keeps the credentials that its client began with, and uses a SASL session until the broker cuts it off in the
middle of a request. This one logs in with current credentials, and moves to a new session before the old one ends.
"""

import asyncio
import math
from collections.abc import Collection
from time import monotonic
from typing import Any

import aiokafka.client
import structlog
from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from consumers.log.kafka_hints import Hints
from consumers.log.login import LoginFailed, Unreachable
from consumers.log.login.sessions import Login, Session

logger = structlog.get_logger()

_RENEW_AT, _UNSAFE_AT = 0.6, 0.85
"""Shares of a session's life. The first is past the half at which tokens and tickets are renewed."""
_BETWEEN_RENEWALS_SECONDS = 0.5
_SILENT_SECONDS = 0.9
_CONNECTION_OPTIONS = ("client_id", "request_timeout_ms", "max_idle_ms", "on_close")


class Connector:
    """What all connections to one cluster share."""

    def __init__(self, login: Login, hints: Hints, bootstrap: Collection[tuple[str, int]]) -> None:
        self.login, self.hints, self._bootstrap = login, hints, bootstrap
        self.renewal_failure = ""
        aiokafka.client.create_conn = _create_conn

    @property
    def client_options(self) -> dict[str, Any]:
        """A client hands this one option to each new connection without looking at it."""
        return {"sasl_oauth_token_provider": self}

    async def open(self, host: str, port: int, options: dict[str, Any]) -> Session:
        began = monotonic()
        try:
            session = await self.login.open(host, port, **options)
        except LoginFailed as error:
            text = self._with_advice(host, port, str(error)) if isinstance(error, Unreachable) else str(error)
            self.hints.not_connected(host, port, text)
            raise errors.KafkaConnectionError(text) from None
        except asyncio.CancelledError:
            # The caller's own deadline came first.
            if monotonic() > began + _SILENT_SECONDS:
                text = self._with_advice(host, port, f"cannot reach {host}:{port} (no answer in time)")
                self.hints.not_connected(host, port, text)
            raise
        self.hints.connected(host, port)
        return session

    def _with_advice(self, host: str, port: int, text: str) -> str:
        if (host, port) in self._bootstrap:
            return f"{text}; check that the broker is up, and METERROUTE_KAFKA"
        return f"{text}, which the cluster names as a broker; check that it is up, and its advertised.listeners"


async def _create_conn(host: str, port: int, **options: Any) -> Any:
    connector = options.get("sasl_oauth_token_provider")
    if not isinstance(connector, Connector):
        return await create_conn(host, port, **options)
    options = {name: options[name] for name in _CONNECTION_OPTIONS if name in options}
    return BrokerConnection(connector, await connector.open(host, port, options), options)


class BrokerConnection:
    def __init__(self, connector: Connector, session: Session, options: dict[str, Any]) -> None:
        self._connector, self._session, self._options = connector, session, options
        self.host, self.port = session.connection.host, session.connection.port
        self._has_answered = False
        self._replaced: list[Session] = []
        self._renewal: asyncio.Task[None] | None = None
        self._next_renewal = -math.inf

    def connected(self) -> bool:
        return bool(self._session.connection.connected())

    def close(self, reason: Any = None, exc: Exception | None = None) -> Any:
        if self._renewal:
            self._renewal.cancel()
        for session in self._replaced:
            session.connection.close(reason, exc)
        return self._session.connection.close(reason, exc)

    async def send(self, request: Any, expect_response: bool = True) -> Any:
        if self._session.share_used > _RENEW_AT:
            await self._start_renewal()
        hints = self._connector.hints
        try:
            response = await self._session.send(request, expect_response)
        except errors.IncompatibleBrokerVersion:
            raise hints.unsupported(self.host, self.port, request) from None
        except errors.KafkaConnectionError:
            await self._note_hang_up(request)
            raise
        finally:
            if self._replaced:
                self._close_replaced()
        self._has_answered = True
        hints.answered(request, response)
        return response

    async def _note_hang_up(self, request: Any) -> None:
        connector = self._connector
        is_first = isinstance(request, MetadataRequest) and not self._has_answered
        if is_first and (text := await connector.login.missing_login(self.host, self.port)):
            connector.hints.not_connected(self.host, self.port, text)
        else:
            connector.hints.hung_up(request)

    async def _start_renewal(self) -> None:
        """Requests go on over the old session while it is safe, so that a slow login holds up no heartbeat."""
        unsafe = self._session.share_used > _UNSAFE_AT
        if self._renewal is None or self._renewal.done():
            if monotonic() < self._next_renewal and not unsafe:
                return
            self._renewal = asyncio.create_task(self._renew())
        if unsafe:
            await asyncio.wait([self._renewal])

    async def _renew(self) -> None:
        connector = self._connector
        try:
            session = await connector.open(self.host, self.port, self._options)
        except errors.KafkaConnectionError as error:
            if error.args[0] != connector.renewal_failure:
                logger.warning("cannot renew the login to Kafka; trying again", cause=error.args[0])
            connector.renewal_failure = error.args[0]
            return
        finally:
            self._next_renewal = monotonic() + _BETWEEN_RENEWALS_SECONDS
        connector.renewal_failure = ""
        # A client forgets a broken connection without closing it.
        if not self.connected():
            session.connection.close()
            return
        self._replaced.append(self._session)
        self._session = session
        self._close_replaced()

    def _close_replaced(self) -> None:
        for session in self._replaced:
            if not session.waiting:
                session.connection.close()
        self._replaced = [session for session in self._replaced if session.waiting]
