"""TLS, SASL, passwords and access rights, against servers that demand them."""

import shutil
import subprocess

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)
from redis import Redis
from redis.exceptions import ConnectionError as RedisConnectionError

from benchmarks.service.processes import eventually
from benchmarks.service.servers import SHORT_SESSIONS
from meterroute.runtime.local_kafka import SHORT_LIVED, LocalKafka, free_port
from tests.commands import run
from tests.kit import event, opening
from tests.servers import Bus

SECRET, WRONG = "s3cret-of-the-service", "wr0ng-guess"
LOGIN = "org.apache.kafka.common.security.{} required{};"


def need(program):
    return shutil.which(program) or pytest.skip(f"THE TLS TESTS DID NOT RUN: {program} is not installed")


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    options = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [need("openssl"), *options.split(), "-keyout", "key", "-out", "cert"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    (folder / "both").write_text((folder / "key").read_text() + (folder / "cert").read_text())
    return folder


@pytest.fixture(scope="module")
def secured(java_and_jars, certificate, tmp_path_factory):
    """The plain listener is the administrator's. On the other, the user `service` may do only what the docs list."""
    scram = [f"--add-scram=SCRAM-SHA-{bits}=[name=service,password={SECRET}]" for bits in (256, 512)]
    broker, port = (
        LocalKafka(tmp_path_factory.mktemp("secured"), format_options=scram, java_options=SHORT_LIVED),
        free_port(),
    )
    broker.secure_address = f"127.0.0.1:{port}"
    broker.properties = SHORT_SESSIONS | {
        "listeners": f"PLAINTEXT://{broker.address},SASL_SSL://{broker.secure_address},CONTROLLER://127.0.0.1:{broker.controller_port}",
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificate / "both",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": LOGIN.format(
            "plain.PlainLoginModule", f' user_service="{SECRET}"'
        ),
        **{
            f"listener.name.sasl_ssl.scram-sha-{bits}.sasl.jaas.config": LOGIN.format("scram.ScramLoginModule", "")
            for bits in (256, 512)
        },
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    broker.start()
    rights = [("TOPIC", "READ"), ("TOPIC", "WRITE"), ("GROUP", "READ"), ("TRANSACTIONAL_ID", "WRITE")]
    bindings = [
        AclBinding(
            ResourceType[kind],
            "t",
            ResourcePatternType.PREFIXED,
            "User:service",
            "*",
            AclOperation[right],
            AclPermissionType.ALLOW,
        )
        for kind, right in rights
    ]
    admin = AdminClient({"bootstrap.servers": broker.address})
    for future in admin.create_acls(bindings).values():
        future.result()
    yield broker
    broker.kill()


@pytest.fixture(scope="module")
def secured_redis(certificate):
    """The Valkey in the wheel is built without TLS."""
    port = free_port()
    options = (
        f"--port 0 --bind 127.0.0.1 --tls-port {port} --tls-cert-file cert --tls-key-file key --tls-auth-clients no"
    )
    command = [need("redis-server"), *options.split(), "--requirepass", SECRET, "--save", ""]

    def answers():
        try:
            return Redis("127.0.0.1", port, password=SECRET, ssl=True, ssl_ca_certs=str(certificate / "cert")).ping()
        except RedisConnectionError:
            return False

    with subprocess.Popen(command, cwd=certificate, stdout=subprocess.DEVNULL) as server:
        try:
            eventually(answers)
            yield f"127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.fixture
def settings(secured, secured_redis, certificate):
    return {
        "kafka": secured.secure_address,
        "kafka_security": "SASL_SSL",
        "kafka_username": "service",
        "kafka_password": SECRET,
        "kafka_ca_file": certificate / "cert",
        "redis": f"rediss://:{SECRET}@{secured_redis}",
        "redis_ca_file": certificate / "cert",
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
        (line,) = done.stderr.splitlines()
        assert said in line
        assert (done.returncode, SECRET in line, WRONG in line) == (2, False, False)
