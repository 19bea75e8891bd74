"""A setting for Kafka that would be ignored, or that lacks its partner, is refused by name."""

import pytest
from pydantic import ValidationError

from consumers.errors import CannotServe
from consumers.log.kafka_client import Connection
from consumers.settings import Settings

PASSWORD = {"security": "SASL_PLAINTEXT", "username": "u", "password": "hidden"}
OAUTH = {"security": "SASL_SSL", "sasl_mechanism": "OAUTHBEARER"}
GRANT = OAUTH | {"oauth_token_url": "http://127.0.0.1/token", "oauth_client_id": "c", "oauth_secret": "hidden"}


def settings_of(given):
    return Settings(kafka="127.0.0.1:1", **{f"kafka_{name}": value for name, value in given.items()})


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"username": "u", "password": "hidden"}, "USERNAME and .*PASSWORD would be ignored with .*=PLAINTEXT"),
        ({"security": "SSL", "username": "u"}, "USERNAME would be ignored with .*=SSL, which has no login"),
        ({"sasl_mechanism": "GSSAPI"}, "SASL_MECHANISM would be ignored"),
        ({"ca_file": "ca"}, "CA_FILE would be ignored with .*=PLAINTEXT, which has no TLS"),
        (PASSWORD | {"cert_file": "cert"}, "CERT_FILE would be ignored"),
        ({"security": "SSL", "key_file": "key"}, "KEY_FILE needs .*CERT_FILE"),
        (PASSWORD | {"password": None}, "needs .*PASSWORD or .*PASSWORD_FILE"),
        (PASSWORD | {"password_file": "file"}, "not both"),
        (PASSWORD | {"kerberos_service": "broker"}, "KERBEROS_SERVICE would be ignored with .*=PLAIN"),
        (PASSWORD | {"sasl_mechanism": "GSSAPI"}, "PASSWORD would be ignored with .*=GSSAPI"),
        (OAUTH, "needs .*TOKEN_URL or .*TOKEN_FILE"),
        (OAUTH | {"oauth_token_file": "file", "oauth_scope": "s"}, "SCOPE would be ignored with .*TOKEN_FILE"),
        (GRANT | {"oauth_client_id": None}, "needs .*CLIENT_ID"),
        (GRANT | {"oauth_ca_file": "ca"}, "OAUTH_CA_FILE would be ignored"),
        (GRANT | {"oauth_token_url": "127.0.0.1/token"}, "must be an address"),
        (GRANT | {"oauth_token_url": "https://c:hidden@127.0.0.1/token"}, "must hold no name or password"),
        (GRANT | {"oauth_extensions": "auth=x"}, "must be NAME=VALUE"),
        (GRANT | {"oauth_extensions": "pool=a\x01b"}, "must be NAME=VALUE"),
    ],
)
def test_it_is_refused(given, said):
    with pytest.raises(ValidationError, match=said) as caught:
        settings_of(given)
    assert "hidden" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "said"),
    [(None, "cannot read"), (b"\n", "is empty"), (b"a\nb\n", "must hold one line"), (b"\xc3\x28", "is not text")],
)
def test_a_secret_file_that_cannot_be_used_stops_the_start(tmp_path, content, said):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(CannotServe, match=f"kafka_password_file: .*{said}"):
        Connection(settings_of(PASSWORD | {"password": None, "password_file": tmp_path / "file"}))
