"""SASL OAUTHBEARER (RFC 7628), with tokens from a file or by the client-credentials grant (RFC 6749, section 4.4)."""

import asyncio
import base64
import json
import math
import re
import ssl
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus

import httpx
import structlog

from consumers.errors import CannotServe, brief
from consumers.log.login import Exchange, LoginFailed, files
from consumers.settings.kafka import KafkaSettings, sasl_extensions, variable

logger = structlog.get_logger()

_TOKEN = re.compile(r"[!-~]+")
_ASSUMED_LIFE_SECONDS = 300
_BETWEEN_REQUESTS_SECONDS = 1
_WAIT_FOR_NEWER_SECONDS = 1


class _Bearer:
    def __init__(self, settings: KafkaSettings) -> None:
        self._extensions = sasl_extensions(settings.kafka_oauth_extensions or "")

    async def authenticate(self, credential: str, host: str, exchange: Exchange) -> None:
        message = "\x01".join(["n,,", f"auth=Bearer {credential}", *self._extensions, "", ""])
        # A broker that refuses the token first replies with its reason, and fails the login once that is acknowledged.
        if await exchange(message.encode()):
            await exchange(b"\x01")


class TokenFile(_Bearer):
    def __init__(self, settings: KafkaSettings, file: Path) -> None:
        super().__init__(settings)
        self._file = file
        self._token = files.Renewable([file], self._read)
        self.advice = (
            f"check the issuer and the audience of the token in {variable('oauth_token_file')}, "
            f"and {variable('oauth_extensions')}"
        )

    def _read(self) -> str:
        token = files.read_secret("kafka_oauth_token_file", self._file).strip()
        if not _TOKEN.fullmatch(token):
            raise CannotServe(f"kafka_oauth_token_file: {self._file} must hold the token and nothing else")
        return token

    async def credentials(self) -> list[str]:
        if current := [token for token in self._token.candidates() if _seconds_left(token) > 0]:
            return current
        raise LoginFailed(f"the token in {self._file} has expired; see to whatever renews that file")

    def answered(self, credential: str, accepted: bool) -> None:
        if accepted:
            self._token.accepted(credential)


class TokenEndpoint(_Bearer):
    """All connections share one token. Its successor is fetched at half its life, which leaves room for an outage."""

    def __init__(self, settings: KafkaSettings, url: str, seconds: float) -> None:
        super().__init__(settings)
        self._url, self._seconds, self._client_id = url, seconds, settings.kafka_oauth_client_id or ""
        self._secret = files.secret(
            "kafka_oauth_secret_file", settings.kafka_oauth_secret, settings.kafka_oauth_secret_file
        )
        self._tls = files.tls("kafka_oauth_ca_file", settings.kafka_oauth_ca_file)
        wanted = {"scope": settings.kafka_oauth_scope, "audience": settings.kafka_oauth_audience}
        self._form = {"grant_type": "client_credentials"} | {name: value for name, value in wanted.items() if value}
        self._token = self._failure = ""
        self._expires = self._renew_at = self._next_request = -math.inf
        self._fetching: asyncio.Task[None] | None = None
        self.advice = (
            f"check {variable('oauth_scope')}, {variable('oauth_audience')} and {variable('oauth_extensions')}, "
            "and the issuer that the brokers expect"
        )

    async def credentials(self) -> list[str]:
        now = time.monotonic()
        if now >= max(self._renew_at, self._next_request) and (self._fetching is None or self._fetching.done()):
            self._fetching = asyncio.create_task(self._renew())
        if self._fetching and not self._fetching.done():
            await asyncio.wait([self._fetching], timeout=_WAIT_FOR_NEWER_SECONDS if now < self._expires else None)
        if time.monotonic() >= self._expires:
            raise LoginFailed(self._failure or f"the token from {self._url} has expired; check this machine's clock")
        return [self._token]

    def answered(self, credential: str, accepted: bool) -> None:
        # The issuer may have changed its keys.
        if not accepted and credential == self._token:
            self._renew_at = -math.inf

    async def _renew(self) -> None:
        asked = time.monotonic()
        try:
            token, life = await self._fetch()
        except LoginFailed as error:
            if str(error) != self._failure and asked < self._expires:
                logger.warning("no new token; going on with the last one until it expires", cause=str(error))
            self._failure = str(error)
        else:
            self._token, self._failure = token, ""
            self._expires, self._renew_at = asked + life, asked + life / 2
        self._next_request = time.monotonic() + _BETWEEN_REQUESTS_SECONDS

    async def _fetch(self) -> tuple[str, float]:
        try:
            async with asyncio.timeout(self._seconds):
                response = await self._post()
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            setting = "oauth_ca_file" if "CERTIFICATE_VERIFY_FAILED" in str(error) else "oauth_token_url"
            raise LoginFailed(f"no token from {self._url}: {brief(error)}; check {variable(setting)}") from None
        answer = _json_object(response.content)
        token = answer.get("access_token")
        if not response.is_success or not isinstance(token, str) or not _TOKEN.fullmatch(token):
            raise LoginFailed(f"no token from {self._url}: {_refusal(response.status_code, answer)}")
        life = _seconds_left(token)
        with suppress(KeyError, TypeError, ValueError):
            life = min(life, float(answer["expires_in"]))
        return token, life if life < math.inf else _ASSUMED_LIFE_SECONDS

    async def _post(self) -> httpx.Response:
        *newer, last = self._tls.candidates()
        for context in newer:
            with suppress(httpx.ConnectError):
                return await self._post_over(context)
        return await self._post_over(last)

    async def _post_over(self, context: ssl.SSLContext) -> httpx.Response:
        """The RFC has every endpoint take the secret in a header, but some take it only in the form."""
        headers = {"Accept": "application/json"}
        refusals = []
        async with httpx.AsyncClient(verify=context, headers=headers, timeout=None) as client:
            for secret in self._secret.candidates():
                in_header: dict[str, Any] = {
                    "data": self._form,
                    "auth": (quote_plus(self._client_id), quote_plus(secret)),
                }
                in_form = {"data": self._form | {"client_id": self._client_id, "client_secret": secret}}
                for way in (in_header, in_form):
                    response = await client.post(self._url, **way)
                    self._tls.accepted(context)
                    if response.is_success:
                        self._secret.accepted(secret)
                    if response.status_code not in (400, 401):
                        return response
                    refusals.append(response)
        return refusals[0]


def _refusal(status: int, answer: dict[str, Any]) -> str:
    """Only the error's code is shown, since its description may quote the request."""
    code = answer["error"] if re.fullmatch(r"[a-z_]{1,40}", str(answer.get("error", ""))) else ""
    if code in ("invalid_scope", "invalid_target", "access_denied"):
        names = ["oauth_scope", "oauth_audience"]
    else:
        names = ["oauth_client_id", "oauth_secret"] if status in (400, 401, 403) else ["oauth_token_url"]
    said = "its answer holds no access_token" if 200 <= status < 300 else f"HTTP {status} {code}".strip()
    return f"{said}; check {' and '.join(map(variable, names))}"


def _json_object(data: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(parsed := json.loads(data), dict):
            return parsed
    return {}


def _seconds_left(token: str) -> float:
    """By the `exp` claim of a JWT. Only the broker can tell when another kind of token ends."""
    with suppress(IndexError, KeyError, TypeError, ValueError):
        return float(_json_object(base64.urlsafe_b64decode(token.split(".")[1] + "=="))["exp"]) - time.time()
    return math.inf
