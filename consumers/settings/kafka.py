"""How to reach Kafka and log in."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, SecretStr, model_validator


def _addresses(text: str) -> str:
    addresses = [address.strip() for address in text.split(",")]
    for address in addresses:
        match = re.fullmatch(r"(\[[0-9a-fA-F:]+\]|[\w.-]+):(\d{1,5})", address)
        if not match or not 0 < int(match[2]) < 2**16:
            raise ValueError("must be HOST:PORT, or several with commas between them")
    return ",".join(addresses)


def _token_url(text: str) -> str:
    url = urlsplit(text)
    if url.scheme not in ("http", "https") or not url.hostname or url.port == 0 or re.search(r"[\x00-\x20]", text):
        raise ValueError("must be an address such as https://HOST/PATH")
    if url.username or url.password:
        raise ValueError("must hold no name or password, since errors show it")
    return text


def sasl_extensions(text: str) -> list[str]:
    """Each as NAME=VALUE, in the characters that RFC 7628 and Kafka allow."""
    pairs = [re.fullmatch(r"\s*([A-Za-z]+)\s*=\s*([!-~][ -~]*?)\s*", pair) for pair in text.split(",") if pair.strip()]
    if not all(pair and pair[1] != "auth" for pair in pairs):
        raise ValueError("must be NAME=VALUE, or several with commas between them; a name is letters, and not `auth`")
    return [f"{pair[1]}={pair[2]}" for pair in pairs if pair]


def _extensions(text: str) -> str:
    return ",".join(sasl_extensions(text))


_TLS = ("ca_file", "cert_file", "key_file")
_PASSWORD = ("username", "password", "password_file")
_GRANT = tuple(f"oauth_{name}" for name in ("client_id", "secret", "secret_file", "scope", "audience", "ca_file"))
_OAUTH = ("oauth_token_url", "oauth_token_file", "oauth_extensions", *_GRANT)
_KERBEROS = ("kerberos_keytab", "kerberos_principal", "kerberos_service")


def variable(name: str) -> str:
    return f"METERROUTE_KAFKA_{name.upper()}"


class KafkaSettings(BaseModel):
    kafka: Annotated[str, AfterValidator(_addresses)] | None = None
    """The brokers: `HOST:PORT`, or several with commas between them."""
    kafka_security: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    """How to connect to Kafka."""
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "GSSAPI"] = "PLAIN"
    """How to log in with SASL. `GSSAPI` is Kerberos."""
    kafka_username: str | None = None
    """The user's name, for PLAIN and SCRAM."""
    kafka_password: SecretStr | None = None
    """The password, for PLAIN and SCRAM."""
    kafka_password_file: Path | None = None
    """A file that holds the password, which can then be changed with no restart."""
    kafka_ca_file: Path | None = None
    """A PEM file of the authorities to trust, in place of the system's."""
    kafka_cert_file: Path | None = None
    """A client certificate, in PEM."""
    kafka_key_file: Path | None = None
    """The client certificate's key, which must have no password."""

    kafka_oauth_token_url: Annotated[str, AfterValidator(_token_url)] | None = None
    """For OAUTHBEARER, the endpoint that gives tokens by the client-credentials grant."""
    kafka_oauth_client_id: str | None = None
    """The client's id at the token endpoint."""
    kafka_oauth_secret: SecretStr | None = None
    """The client's secret at the token endpoint."""
    kafka_oauth_secret_file: Path | None = None
    """A file that holds the client's secret, which can then be changed with no restart."""
    kafka_oauth_scope: str | None = None
    """The scopes to ask for, with spaces between them."""
    kafka_oauth_audience: str | None = None
    """The audience to ask for, where the token endpoint wants one."""
    kafka_oauth_ca_file: Path | None = None
    """A PEM file of the authorities to trust for the token endpoint, in place of the system's."""
    kafka_oauth_token_file: Path | None = None
    """For OAUTHBEARER with no endpoint, a file in which something else keeps a current token."""
    kafka_oauth_extensions: Annotated[str, AfterValidator(_extensions)] | None = None
    """SASL extensions to send with the token: `NAME=VALUE`, or several with commas between them."""

    kafka_kerberos_keytab: Path | None = None
    """For GSSAPI, the keytab to get tickets with. Unset, they come from the ticket cache."""
    kafka_kerberos_principal: str | None = None
    """Whom to log in as. Unset, it is the keytab's first principal, or the ticket cache's."""
    kafka_kerberos_service: str = "kafka"
    """The first part of the brokers' principals, which is their `sasl.kerberos.service.name`."""

    @model_validator(mode="after")
    def _has_credentials_and_no_others(self) -> Self:
        """A setting that is ignored lets its owner believe in a protection that is not there."""
        protocol, mechanism = self.kafka_security, self.kafka_sasl_mechanism
        chosen = f"{variable('security')}={protocol}"
        if not protocol.endswith("SSL"):
            self._refuse(_TLS, f"{chosen}, which has no TLS; set it to SSL or SASL_SSL")
        elif self.kafka_key_file and not self.kafka_cert_file:
            raise ValueError(f"{variable('key_file')} needs {variable('cert_file')}")
        if not protocol.startswith("SASL"):
            logins = ("sasl_mechanism", *_PASSWORD, *_OAUTH, *_KERBEROS)
            self._refuse(logins, f"{chosen}, which has no login; set it to SASL_SSL or SASL_PLAINTEXT")
            return self
        used = {"OAUTHBEARER": _OAUTH, "GSSAPI": _KERBEROS}.get(mechanism, _PASSWORD)
        others = tuple(name for name in (*_PASSWORD, *_OAUTH, *_KERBEROS) if name not in used)
        self._refuse(others, f"{variable('sasl_mechanism')}={mechanism}")
        if used is _PASSWORD:
            self._require(protocol, "username")
            self._require(protocol, "password", "password_file")
        elif used is _OAUTH:
            self._require(mechanism, "oauth_token_url", "oauth_token_file")
            self._check_grant()
        return self

    def _check_grant(self) -> None:
        if self.kafka_oauth_token_url is None:
            return self._refuse(_GRANT, variable("oauth_token_file"))
        self._require(variable("oauth_token_url"), "oauth_client_id")
        self._require(variable("oauth_token_url"), "oauth_secret", "oauth_secret_file")
        if urlsplit(self.kafka_oauth_token_url).scheme == "http":
            self._refuse(("oauth_ca_file",), "a token endpoint that is not https")
        return None

    def _given(self, names: tuple[str, ...]) -> list[str]:
        fields = KafkaSettings.model_fields
        return [variable(name) for name in names if getattr(self, f"kafka_{name}") != fields[f"kafka_{name}"].default]

    def _refuse(self, names: tuple[str, ...], choice: str) -> None:
        if given := self._given(names):
            raise ValueError(f"{' and '.join(given)} would be ignored with {choice}")

    def _require(self, needer: str, *one_of: str) -> None:
        if len(given := self._given(one_of)) != 1:
            raise ValueError(f"{needer} needs {' or '.join(map(variable, one_of))}{', not both' if given else ''}")
