"""Each way of logging in to a real broker, and the renewal of its credentials in a process that goes on."""

import asyncio
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
import trustme
from aiokafka.admin import AIOKafkaAdminClient
from confluent_kafka.admin import ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion

from benchmarks.service.processes import environment
from consumers.log.kafka_client import Connection
from consumers.log.login import files, sessions
from consumers.settings import Settings
from tests.secured.broker import SESSION_SECONDS, WRONG
from tests.secured.clients import connects, failure, log_of, soon_connects
from tests.secured.issuer import CLIENT_SECRET, signed

SHORT = 4
"""The seconds that a credential lasts where a test waits for its end."""


async def test_one_token_with_the_scope_and_extensions_serves_every_connection(by_token, issuer, monkeypatch):
    sent = mock.Mock(wraps=sessions.SaslAuthenticateRequest)
    monkeypatch.setattr(sessions, "SaslAuthenticateRequest", sent)
    log = log_of(by_token, kafka_oauth_scope="read write", kafka_oauth_extensions="logicalCluster=lkc-1, pool=a b")
    assert all(await asyncio.gather(*(connects(log) for _ in range(3))))
    assert [grant["scope"] for grant in issuer.granted] == ["read write"]
    message = f"n,,\x01auth=Bearer {issuer.granted[0]['token']}\x01logicalCluster=lkc-1\x01pool=a b\x01\x01"
    assert {call.args[0].decode() for call in sent.call_args_list} == {message}


async def test_an_endpoint_that_takes_the_secret_only_in_the_form_gives_a_token(by_token, issuer):
    issuer.takes_header = False
    assert await connects(log_of(by_token))


@pytest.mark.slow
async def test_a_token_outlasts_an_outage_of_its_endpoint_and_is_replaced_after_it(by_token, issuer, tmp_path):
    issuer.seconds = 2 * SHORT
    (file := tmp_path / "secret").write_text(CLIENT_SECRET)
    log = log_of(by_token, kafka_oauth_secret=None, kafka_oauth_secret_file=file)
    assert await connects(log)
    issuer.is_down = True
    await asyncio.sleep(SHORT)
    assert await connects(log)
    await asyncio.sleep(SHORT)
    assert f"no token from {issuer.url}/token: HTTP 503" in await failure(connects(log))
    issuer.is_down, issuer.secret = False, "another"
    file.write_text("another\n")
    assert await soon_connects(log)
    assert len(issuer.granted) == 2


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"kafka_oauth_secret": WRONG}, "HTTP 401 invalid_client; check METERROUTE_KAFKA_OAUTH_CLIENT_ID"),
        ({"kafka_oauth_scope": "unknown"}, "HTTP 400 invalid_scope; check METERROUTE_KAFKA_OAUTH_SCOPE"),
        ({"kafka_oauth_audience": "another"}, r"refused the login .*invalid_token.*OAUTH_AUDIENCE"),
        ({"kafka_oauth_ca_file": None}, "certificate verify failed.*check METERROUTE_KAFKA_OAUTH_CA_FILE"),
    ],
)
async def test_a_token_that_is_not_given_or_not_taken_is_explained(by_token, change, said):
    text = await failure(connects(log_of(by_token, **change)))
    assert re.search(said, text)
    assert "eyJ" not in text


async def test_a_token_file_is_read_again_and_half_a_token_does_no_harm(by_sasl, tmp_path):
    (file := tmp_path / "token").write_text(signed(SHORT))
    log = log_of(by_sasl, kafka_sasl_mechanism="OAUTHBEARER", kafka_oauth_token_file=file)
    assert await connects(log)
    file.write_text(signed()[:-100])
    assert await connects(log)
    file.write_text(signed(1))
    await asyncio.sleep(SHORT + 0.5)
    assert f"the token in {file} has expired" in await failure(connects(log))
    # Kubernetes renews a projected file by pointing a link elsewhere.
    (tmp_path / "next").write_text(signed() + "\n")
    file.unlink()
    file.symlink_to(tmp_path / "next")
    assert await connects(log)


async def test_no_request_fails_when_its_session_ends(secured, by_password):
    expiring = {"kafka": secured.listeners["EXPIRING"], "kafka_security": "SASL_PLAINTEXT", "kafka_ca_file": None}
    kafka = Connection(Settings(**by_password | expiring, kafka_sasl_mechanism="SCRAM-SHA-256"))

    async def ask(pauses):
        # aiokafka's admin client, unlike the service's, never asks twice.
        async with kafka.opened(AIOKafkaAdminClient) as admin:
            for pause in pauses:
                await asyncio.sleep(pause)
                assert (await admin.describe_cluster())["brokers"]

    await asyncio.gather(ask([0.02] * 50 * (SESSION_SECONDS + 1)), ask([0, SESSION_SECONDS + 0.5]))


async def test_a_password_file_may_change_before_or_after_the_broker_does(secured, by_password, tmp_path):
    def set_password(password):
        scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        change = UserScramCredentialUpsertion("rotated", scram, password.encode())
        secured.admin.alter_user_scram_credentials([change])["rotated"].result()

    settings = by_password | {"kafka_username": "rotated", "kafka_sasl_mechanism": "SCRAM-SHA-512"}
    set_password("first")
    (file := tmp_path / "password").write_text("first\r\n", "utf-8-sig")
    log = log_of(settings, kafka_password=None, kafka_password_file=file)
    assert await soon_connects(log)
    for part in ("", "sec", "second\n"):
        file.write_text(part)
        assert await connects(log)
    set_password("second")
    assert await soon_connects(log_of(settings, kafka_password="second"))
    assert await connects(log)
    set_password("third")
    assert await soon_connects(log_of(settings, kafka_password="third"))
    assert "METERROUTE_KAFKA_PASSWORD_FILE" in await failure(connects(log))
    file.write_text("third", "utf-16")
    assert await connects(log)


async def test_an_expired_client_certificate_is_replaced_one_file_at_a_time(secured, tmp_path):
    cert, key = tmp_path / "cert", tmp_path / "key"
    end = datetime.now(UTC) + timedelta(seconds=SHORT)
    first, second = (secured.authority.issue_cert("s", common_name="service", not_after=at) for at in (end, None))
    first.cert_chain_pems[0].write_to_path(cert)
    first.private_key_pem.write_to_path(key)
    settings = {"kafka": secured.listeners["MUTUAL"], "kafka_security": "SSL", "kafka_ca_file": secured.ca_file}
    log = log_of(settings, kafka_cert_file=cert, kafka_key_file=key)
    assert await connects(log)
    whole = second.cert_chain_pems[0].bytes()
    for part in (b"", whole[:200], whole):
        cert.write_bytes(part)
        assert await connects(log)
    await asyncio.sleep((end - datetime.now(UTC)).total_seconds() + 1)
    assert "check METERROUTE_KAFKA_CERT_FILE, its dates" in await failure(connects(log))
    second.private_key_pem.write_to_path(key)
    assert await connects(log)


async def test_a_new_authority_is_trusted_and_one_that_was_taken_out_only_for_a_while(secured, tmp_path, monkeypatch):
    (file := tmp_path / "ca").write_bytes(secured.ca_file.read_bytes())
    log = log_of({"kafka": secured.listeners["RENEWED"], "kafka_security": "SSL", "kafka_ca_file": file})
    assert await connects(log)
    file.unlink()
    assert await connects(log)
    (successor := trustme.CA()).cert_pem.write_to_path(file)
    assert await connects(log)
    monkeypatch.setattr(files, "OVERLAP_SECONDS", 0)
    assert "certificate verify failed" in await failure(connects(log))
    secured.renew_certificate(successor)
    assert await soon_connects(log)


async def test_a_keytab_gets_new_tickets_after_an_outage_of_the_kdc_and_a_change_of_key(by_kerberos, realm):
    keytab = realm.keytab("service", by_kerberos["kafka_kerberos_keytab"], SHORT + 1)
    log = log_of(by_kerberos)
    assert await connects(log)
    realm.stop()
    try:
        keytab.write_bytes(keytab.read_bytes()[:20])
        assert await connects(log)
        realm.keytab("service", keytab)
        await asyncio.sleep(SHORT + 2)
        assert "check the KDC" in await failure(connects(log))
    finally:
        realm.start()
    assert await connects(log)


@pytest.mark.slow
async def test_a_ticket_cache_is_read_again_after_kinit(by_kerberos, realm, tmp_path, monkeypatch):
    keytab, cache = realm.keytab("service", tmp_path / "own.keytab", SHORT), tmp_path / "tickets"
    monkeypatch.setenv("KRB5CCNAME", f"FILE:{cache}")
    log = log_of(by_kerberos, kafka_kerberos_keytab=None)
    assert "run kinit" in await failure(connects(log))
    realm.kinit("service", keytab, cache)
    assert await connects(log)
    await asyncio.sleep(SHORT + 1)
    assert "run kinit" in await failure(connects(log))
    realm.kinit("service", keytab, cache)
    assert await connects(log)


async def test_a_wrong_service_principal_or_keytab_is_explained(by_kerberos, realm, tmp_path):
    assert await connects(log_of(by_kerberos, kafka_kerberos_principal="service"))
    assert "KERBEROS_SERVICE" in await failure(connects(log_of(by_kerberos, kafka_kerberos_service="broker")))
    assert "KERBEROS_PRINCIPAL" in await failure(connects(log_of(by_kerberos, kafka_kerberos_principal="nobody")))
    realm.keytab("service", tmp_path / "newer.keytab")
    assert "KERBEROS_KEYTAB" in await failure(connects(log_of(by_kerberos)))


def test_kerberos_without_its_extra_says_what_to_install(by_sasl):
    without = "import sys; sys.modules['gssapi'] = None; from meterroute.cli import main; main()"
    settings = environment(by_sasl | {"kafka_sasl_mechanism": "GSSAPI"})
    done = subprocess.run([sys.executable, "-c", without, "topics", "--create"], env=settings, capture_output=True)
    assert (done.returncode, b"pip install 'meterroute[kerberos]'" in done.stderr) == (2, True)
