"""The Redis settings, checked, and connections made from them with the passwords and certificates now on disk."""

import re
import ssl
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import SecretStr
from redis.asyncio.connection import Connection, SSLConnection, parse_url
from redis.exceptions import RedisError

from consumers.errors import CannotServe, Unavailable, brief
from consumers.settings import Settings

_URL = re.compile(r"(?P<start>rediss?://(?:[^/?#]*@)?)(?P<hosts>[^/?#]*)(?P<end>.*)", re.IGNORECASE | re.DOTALL)
_MALFORMED = "redis: must be a URL such as redis://HOST:6379/0, or rediss:// for TLS"
_TLS_FILES = {"redis_ca_file": "ssl_ca_certs", "redis_cert_file": "ssl_certfile", "redis_key_file": "ssl_keyfile"}
# The caller sets the deadlines, and reads replies as version 2 of the protocol gives them.
_FIXED = {
    "protocol": 2,
    "decode_responses": False,
    "socket_timeout": None,
    "socket_connect_timeout": None,
    "driver_info": None,
}
_POOL_OPTIONS = ("max_connections", "timeout")


class Address(NamedTuple):
    host: str
    """Or the path of a Unix socket."""
    port: int | None

    def __str__(self) -> str:
        if self.port is None:
            return self.host
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Login(NamedTuple):
    username: str | None = None
    password: str | None = None
    password_file: Path | None = None

    def options(self) -> dict[str, str]:
        password = self.password
        if self.password_file:
            try:
                password = self.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
            except (OSError, ValueError) as error:
                cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
                raise Unavailable(f"cannot read the Redis password in {self.password_file}: {cause}") from None
        if not password and not self.username:
            return {}
        # With a user named, a server that asks for no password takes any.
        return {"username": self.username or "default", "password": password or ""}


class RedisAccess:
    """Raises `CannotServe` for settings that cannot work. It connects to nothing."""

    def __init__(self, settings: Settings) -> None:
        self.seeds, options = _parse(settings.redis.get_secret_value().strip() if settings.redis else "")
        self._kind = options.pop("connection_class", Connection)
        self.uses_tls = self._kind is SSLConnection
        self.database = options.pop("db", 0)
        password = options.pop("password", None) or _reveal(settings.redis_password)
        self.login = _login("redis", options.pop("username", None), password, settings.redis_password_file)
        self.sentinel_login = _login(
            "redis_sentinel",
            settings.redis_sentinel_username,
            _reveal(settings.redis_sentinel_password),
            settings.redis_sentinel_password_file,
        )
        self._options: dict[str, Any] = self._tls_options(settings) | options | _FIXED
        self._tls_context: ssl.SSLContext | None = None
        try:
            self.connection(self.seeds[0], self.login)
        except Unavailable as error:
            raise CannotServe(f"redis: {error}") from None
        except (TypeError, ValueError, RedisError):
            raise CannotServe("redis: the URL has an unknown or a wrong option after its ?") from None

    def _tls_options(self, settings: Settings) -> dict[str, str]:
        files = {name: path for name in _TLS_FILES if (path := getattr(settings, name))}
        if files and not self.uses_tls:
            raise CannotServe(f"{next(iter(files))}: is for TLS, so redis must be a rediss:// URL")
        if settings.redis_key_file and not settings.redis_cert_file:
            raise CannotServe("redis_key_file: needs redis_cert_file")
        # Without a passphrase, OpenSSL would ask for that of an encrypted key at the terminal.
        return {_TLS_FILES[name]: str(path) for name, path in files.items()} | ({"ssl_password": ""} if files else {})

    def connection(self, address: Address, login: Login, database: int = 0) -> Any:
        """It connects when it is first used."""
        place = {"path": address.host} if address.port is None else address._asdict()
        connection = self._kind(**self._options, **place, **login.options(), db=database)
        if self.uses_tls:
            try:
                # While a context is in use, redis-py builds another only if one of its files has changed.
                self._tls_context = connection.ssl_context.get()
            except OSError as error:
                files = ", ".join(self._options[option] for option in _TLS_FILES.values() if option in self._options)
                raise Unavailable(f"cannot load {files}: {brief(error)}") from None
        return connection


def _parse(url: str) -> tuple[list[Address], dict[str, Any]]:
    parts = _URL.fullmatch(url)
    urls = [parts["start"] + host.strip() + parts["end"] for host in parts["hosts"].split(",")] if parts else [url]
    seeds = []
    try:
        for each in urls:
            options: dict[str, Any] = dict(parse_url(each))
            if not parts:
                seeds.append(Address(options.pop("path"), None))
                continue
            host = options.pop("host") if len(urls) > 1 else options.pop("host", "localhost")
            host.encode("idna")
            seeds.append(Address(host, int(options.pop("port", 6379))))
    except (KeyError, ValueError):
        raise CannotServe(_MALFORMED) from None
    return seeds, {name: value for name, value in options.items() if name not in _POOL_OPTIONS}


def _reveal(secret: SecretStr | None) -> str | None:
    return secret.get_secret_value() if secret else None


def _login(setting: str, username: str | None, password: str | None, file: Path | None) -> Login:
    if password and file:
        raise CannotServe(f"{setting}_password_file: a password is given too; give one or the other")
    login = Login(username, password, file)
    try:
        login.options()
    except Unavailable as error:
        raise CannotServe(f"{setting}_password_file: {error}") from None
    return login
