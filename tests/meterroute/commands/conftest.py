"""A broker that demands logins and rights, the settings of each way into it, and a broker that is badly set up."""

import pytest

from meterroute.runtime.local_kafka import SHORT_LIVED, LocalKafka
from tests.secured.broker import SECRET, SecuredKafka
from tests.secured.issuer import CLIENT_SECRET, Issuer
from tests.secured.realm import Realm


@pytest.fixture(scope="session")
def realm(tmp_path_factory):
    realm = Realm(tmp_path_factory.mktemp("realm"))
    yield realm
    realm.stop()


@pytest.fixture(scope="session")
def secured(java_and_jars, realm, tmp_path_factory):
    keys = Issuer()
    broker = SecuredKafka(tmp_path_factory.mktemp("secured"), realm, f"{keys.url}/keys")
    yield broker
    broker.close()
    keys.close()


@pytest.fixture(scope="session")
def untuned(java_and_jars, tmp_path_factory):
    """One broker with Kafka's own defaults for replication, and small limits on size."""
    properties = {
        "offsets.topic.replication.factor": 3,
        "transaction.state.log.replication.factor": 3,
        "transaction.state.log.min.isr": 2,
        "offsets.retention.minutes": 60,
        "message.max.bytes": 50_000,
        "socket.request.max.bytes": 200_000,
    }
    broker = LocalKafka(tmp_path_factory.mktemp("untuned"), java_options=SHORT_LIVED, properties=properties)
    broker.start()
    yield broker
    broker.kill()


@pytest.fixture
def issuer(secured, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    issuer = Issuer(secured.authority.issue_cert("127.0.0.1"))
    yield issuer
    issuer.close()


@pytest.fixture
def by_sasl(secured):
    return {"kafka": secured.listeners["SECURE"], "kafka_security": "SASL_SSL", "kafka_ca_file": secured.ca_file}


@pytest.fixture
def by_password(by_sasl):
    return by_sasl | {"kafka_username": "service", "kafka_password": SECRET}


@pytest.fixture
def by_token(by_sasl, secured, issuer):
    return by_sasl | {
        "kafka_sasl_mechanism": "OAUTHBEARER",
        "kafka_oauth_token_url": f"{issuer.url}/token",
        "kafka_oauth_client_id": "meterroute",
        "kafka_oauth_secret": CLIENT_SECRET,
        "kafka_oauth_ca_file": secured.ca_file,
    }


@pytest.fixture
def by_kerberos(by_sasl, realm, tmp_path, monkeypatch):
    pytest.importorskip("gssapi", reason="THE KERBEROS TESTS DID NOT RUN: the extra `kerberos` is not installed")
    for name, value in realm.environment.items():
        monkeypatch.setenv(name, value)
    keytab = realm.keytab("service", tmp_path / "service.keytab")
    return by_sasl | {"kafka_sasl_mechanism": "GSSAPI", "kafka_kerberos_keytab": keytab}
