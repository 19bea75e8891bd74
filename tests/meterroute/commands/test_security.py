"""`serve` against servers that demand TLS, logins and access rights, and that end a session after a while."""

import subprocess
import time

import pytest
from redis import Redis
from redis.exceptions import ConnectionError as RedisConnectionError

from benchmarks.service.processes import eventually
from meterroute.runtime.local_kafka import free_port
from tests.commands import run
from tests.kit import event, opening, task, xy
from tests.secured.broker import SECRET, SESSION_SECONDS, WRONG
from tests.secured.realm import need
from tests.servers import Bus


@pytest.fixture(scope="module")
def secured_redis(secured, tmp_path_factory):
    """The Valkey in the wheel is built without TLS."""
    port, folder = free_port(), tmp_path_factory.mktemp("tls")
    secured.authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "pem")
    options = (
        f"--port 0 --bind 127.0.0.1 --tls-port {port} --tls-cert-file pem --tls-key-file pem --tls-auth-clients no"
    )
    command = [need("redis-server"), *options.split(), "--requirepass", SECRET, "--save", ""]

    def answers():
        try:
            return Redis("127.0.0.1", port, password=SECRET, ssl=True, ssl_ca_certs=str(secured.ca_file)).ping()
        except RedisConnectionError:
            return False

    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            eventually(answers)
            yield f"127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.fixture
def settings(secured, secured_redis, by_password):
    return by_password | {
        "redis": f"rediss://:{SECRET}@{secured_redis}",
        "redis_ca_file": secured.ca_file,
        "startup_seconds": 0,
        "port": 0,
    }


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_it_serves_over_tls_with_no_right_to_create_topics_and_logs_nothing_private(
    secured, settings, launch, mechanism
):
    bus = Bus(secured.address)
    assert run("topics", "--create", kafka=secured.address, prefix=bus.prefix).returncode == 0
    served = launch(
        **settings, prefix=bus.prefix, kafka_sasl_mechanism=mechanism, log_level="debug", token=SECRET
    ).ready()
    place = {"lat": 30.54321, "lon": 114.36789}
    bus.send(
        opening(location={"lat": 30, "lon": 114}),
        event("worker.joined", worker="Zhang", location=place),
        event("task.added", task="a", location=place, details={"customer": "Li Na"}),
        event("task.added", task="b", location=place, details={"customer": "Li Na"}, priority="Li Na"),
    )
    bus.until(lambda: bus.phones().lists == {"Zhang": ["a"]} and bus.dead)
    bus.close()
    path = "/api/depots/d/workers/Zhang/route"
    eventually(lambda: "Li Na" in served.get(path, Authorization=f"Bearer {SECRET}")[1])
    assert served.get(path)[0] == served.get(path, Authorization=f"Bearer {WRONG}")[0] == 401
    shown = served.get("/metrics")[1]
    assert served.stop() == 0
    assert not [
        private for private in (SECRET, "30.54321", "114.36789", "Li Na", "Zhang") if private in shown + served.log
    ]


def test_what_is_wrong_with_access_is_said_on_one_line_without_the_secret(secured, secured_redis, settings):
    assert run("topics", "--create", kafka=secured.address, prefix="tready").returncode == 0
    for change, said in [
        ({"kafka_password": WRONG}, "Authentication failed"),
        ({"kafka_ca_file": ""}, "certificate verify failed"),
        ({"kafka_ca_file": "missing.pem"}, "cannot load missing.pem"),
        ({"prefix": "tmissing"}, "is missing and cannot be created"),
        ({"redis": f"rediss://{secured_redis}", "redis_password": WRONG}, "invalid username-password"),
        ({"redis_ca_file": ""}, "certificate verify failed"),
    ]:
        done = run("serve", **settings | {"prefix": "tready"} | change)
        (line,) = [line for line in done.stderr.splitlines() if '"level": "warning"' not in line]
        assert said in line
        assert (done.returncode, SECRET in done.stderr, WRONG in done.stderr) == (2, False, False)


@pytest.fixture
def expiring_password(secured, by_password):
    plain = {"kafka": secured.listeners["EXPIRING"], "kafka_security": "SASL_PLAINTEXT", "kafka_ca_file": ""}
    return by_password | plain | {"kafka_sasl_mechanism": "SCRAM-SHA-256"}


@pytest.fixture
def expiring_token(by_token, issuer):
    issuer.seconds = SESSION_SECONDS + 1
    return by_token


@pytest.fixture
def expiring_ticket(secured, by_kerberos, realm):
    realm.keytab("service", by_kerberos["kafka_kerberos_keytab"], 2 * SESSION_SECONDS)
    plain = {"kafka": secured.listeners["EXPIRING"], "kafka_security": "SASL_PLAINTEXT", "kafka_ca_file": ""}
    return by_kerberos | plain


@pytest.mark.parametrize(
    "login",
    [
        "expiring_token",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("expiring_password", "expiring_ticket")),
    ],
)
def test_sessions_end_again_and_again_and_no_partition_is_dropped(secured, valkey, launch, request, login):
    bus = Bus(secured.address)
    assert run("topics", "--create", kafka=secured.address, prefix=bus.prefix, partitions=2).returncode == 0
    served = launch(**request.getfixturevalue(login), redis=valkey.connection_url, prefix=bus.prefix).ready()
    at_first = served.log
    bus.send(opening(), event("worker.joined", worker="w", location=xy(0)))
    # A stream, then a silence that outlasts the producers' sessions, then one more task.
    pauses = [0.25] * (8 * SESSION_SECONDS) + [SESSION_SECONDS + 2]
    for number, pause in enumerate(pauses):
        time.sleep(pause)
        bus.send(event("task.added", task=f"t{number}", **task(number / 10, minutes=1)))
    bus.until(lambda: len(bus.phones().lists.get("w", ())) == len(pauses))
    bus.close()
    eventually(lambda: served.metric("meterroute_events_total") == len(pauses) + 2)
    since = served.log.removeprefix(at_first)
    assert "recovered" in at_first
    assert not [word for word in ("recovered", "waiting", '"warning"', '"error"') if word in since]
    assert served.stop() == 0
