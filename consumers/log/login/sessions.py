"""Opening a connection to one broker: TLS, then SASL. Each way of failing names the likely setting."""

import asyncio
import itertools
import math
import ssl
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any

from aiokafka import errors
from aiokafka.conn import CloseReason, create_conn
from aiokafka.protocol.admin import SaslAuthenticateRequest, SaslHandShakeRequest

from consumers.errors import brief
from consumers.log.login import LoginFailed, Mechanism, Unreachable, files
from consumers.log.login.failures import not_connected
from consumers.log.login.kerberos import Kerberos
from consumers.log.login.password import Password
from consumers.settings.kafka import KafkaSettings, variable

_SECURITY = variable("security")


@dataclass
class Session:
    connection: Any
    """aiokafka's."""
    began: float = 0
    seconds: float = math.inf
    """After this, the broker closes the connection at its next request."""
    waiting: int = 0
    """Requests that have no answer yet."""

    @property
    def share_used(self) -> float:
        return (monotonic() - self.began) / self.seconds

    async def send(self, request: Any, expect_response: bool = True) -> Any:
        self.waiting += 1
        try:
            return await self.connection.send(request, expect_response)
        except RuntimeError as error:
            if type(error) is not RuntimeError:
                raise
            # This is how uvloop refuses a write after a reset that aiokafka has not yet noticed.
            self.connection.close(CloseReason.CONNECTION_BROKEN)
            address = f"{self.connection.host}:{self.connection.port}"
            raise errors.KafkaConnectionError(f"the connection to {address} was reset") from None
        finally:
            self.waiting -= 1


def _mechanism(settings: KafkaSettings, seconds: float) -> Mechanism:
    if settings.kafka_sasl_mechanism == "GSSAPI":
        return Kerberos(settings)
    if settings.kafka_sasl_mechanism != "OAUTHBEARER":
        return Password(settings)
    # Only these logins pay for importing an HTTP client.
    from consumers.log.login.oauth import TokenEndpoint, TokenFile

    if settings.kafka_oauth_token_file:
        return TokenFile(settings, settings.kafka_oauth_token_file)
    return TokenEndpoint(settings, settings.kafka_oauth_token_url or "", seconds)


class Login:
    """Raises `CannotServe` for a file that cannot be used. `seconds` bounds the opening of one session."""

    def __init__(self, settings: KafkaSettings, seconds: float) -> None:
        self._settings, self._seconds = settings, seconds
        self._sasl = _mechanism(settings, seconds) if settings.kafka_security.startswith("SASL") else None
        self._has_connected = False
        self._tls = None
        if settings.kafka_security.endswith("SSL"):
            ours = (settings.kafka_cert_file, settings.kafka_key_file)
            self._tls = files.tls("kafka_ca_file", settings.kafka_ca_file, *ours)

    async def open(self, host: str, port: int, **options: Any) -> Session:
        """`options` are those of aiokafka's connection. Raises `LoginFailed`."""
        contexts: list[Any] = self._tls.candidates() if self._tls else [None]
        credentials = await self._sasl.credentials() if self._sasl else [None]
        failures = []
        for context, credential in itertools.product(contexts, credentials):
            try:
                session = Session(await self._connect(host, port, context, options))
                self._has_connected = True
                if self._tls:
                    self._tls.accepted(context)
                if self._sasl:
                    await self._log_in(session, self._sasl, credential)
                return session
            except Unreachable:
                raise
            except LoginFailed as error:
                failures.append(error)
        raise failures[0]

    async def missing_login(self, host: str, port: int) -> str | None:
        """Asks a broker that hung up on a request whether it wanted a login first."""
        if self._sasl is None:
            with suppress(LoginFailed, errors.KafkaError, OSError):
                session = await self.open(host, port, request_timeout_ms=1000 * self._seconds)
                try:
                    offered = (await session.send(SaslHandShakeRequest("PLAIN"))).enabled_mechanisms
                finally:
                    session.connection.close()
                if offered:
                    return (
                        f"{host}:{port} demands a SASL login; set {_SECURITY} to SASL_{self._settings.kafka_security}, "
                        f"and {variable('sasl_mechanism')} to {' or '.join(sorted(offered))}"
                    )
        return None

    async def _connect(self, host: str, port: int, context: ssl.SSLContext | None, options: dict[str, Any]) -> Any:
        protocol = "SSL" if context else "PLAINTEXT"
        try:
            async with asyncio.timeout(self._seconds):
                return await create_conn(host, port, ssl_context=context, security_protocol=protocol, **options)
        except (OSError, RuntimeError, UnicodeError) as error:
            raise not_connected(f"{host}:{port}", error, self._settings, self._has_connected) from None

    async def _log_in(self, session: Session, sasl: Mechanism, credential: Any) -> None:
        connection, mechanism = session.connection, self._settings.kafka_sasl_mechanism
        address = f"{connection.host}:{connection.port}"

        async def exchange(message: bytes) -> bytes:
            session.began = monotonic()
            reply = await session.send(SaslAuthenticateRequest(message))
            if reply.error_code:
                sasl.answered(credential, accepted=False)
                said = " ".join((reply.error_message or errors.for_code(reply.error_code).__name__).split())
                raise LoginFailed(f"{address} refused the login ({said}); {sasl.advice}")
            session.seconds = getattr(reply, "session_lifetime_ms", 0) / 1000 or math.inf
            return bytes(reply.sasl_auth_bytes or b"")

        try:
            try:
                async with asyncio.timeout(self._seconds):
                    self._check_offer(address, await session.send(SaslHandShakeRequest(mechanism)))
                    await sasl.authenticate(credential, connection.host, exchange)
            except (OSError, errors.KafkaError) as error:
                silent = " from it or from the KDC" * (mechanism == "GSSAPI" and isinstance(error, TimeoutError))
                raise LoginFailed(f"the login at {address} broke off ({brief(error)}{silent})") from None
        except BaseException:
            connection.close()
            raise
        sasl.answered(credential, accepted=True)

    def _check_offer(self, address: str, offer: Any) -> None:
        settings = self._settings
        if offer.error_code == errors.UnsupportedSaslMechanismError.errno:
            raise LoginFailed(
                f"{address} does not offer {settings.kafka_sasl_mechanism}; "
                f"set {variable('sasl_mechanism')} to {' or '.join(sorted(offer.enabled_mechanisms))}"
            )
        if offer.error_code:
            raise LoginFailed(
                f"{address} takes no SASL login; "
                f"check the port, or set {_SECURITY} to {settings.kafka_security.removeprefix('SASL_')}"
            )
