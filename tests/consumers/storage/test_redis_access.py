"""URLs, passwords, certificates and rights, against real servers."""

import subprocess

import pytest
from structlog.testing import capture_logs

from benchmarks.service.redis_servers import Cluster, Nodes, UnderSentinels
from consumers.errors import CannotServe
from consumers.settings import Settings
from consumers.storage import redis_client
from consumers.storage.redis_access import RedisAccess
from consumers.storage.redis_client import LoginRefused
from tests.consumers.running import until
from tests.consumers.storage.caches import answer, as_user, manual, manuals_user, use_every_command, whole


@pytest.mark.parametrize(
    ("url", "seeds", "database", "password"),
    [
        ("redis://", "localhost:6379", 0, None),
        (" REDIS://host/2\n", "host:6379", 2, None),
        ("redis://u:a,b@c%2F@one:1, two:2,[::1]:3/4?max_connections=5", "one:1 two:2 [::1]:3", 4, "a,b@c/"),
        ("unix:///run/redis.sock?db=1&password=p", "/run/redis.sock", 1, "p"),
    ],
)
def test_the_forms_of_a_url(url, seeds, database, password):
    access = RedisAccess(Settings(redis=url))
    assert (" ".join(map(str, access.seeds)), access.database, access.login.password) == (seeds, database, password)


@pytest.mark.parametrize(
    ("url", "settings", "said"),
    [
        *(
            (url, {}, "redis: must be a URL")
            for url in (
                "host:1",
                "http://h",
                "redis://h:x",
                "redis://h:70000",
                "redis://a,,b",
                "redis://a..b",
                "unix://",
            )
        ),
        ("redis://:hunter2/x@h", {}, "redis: must be a URL"),
        ("redis://h?hunter2=1", {}, "unknown or a wrong option"),
        ("redis://h", {"redis_ca_file": "ca.pem"}, "redis_ca_file: is for TLS"),
        ("redis://h", {"redis_cert_file": "cert.pem"}, "redis_cert_file: is for TLS"),
        ("rediss://h", {"redis_key_file": "key.pem"}, "redis_key_file: needs redis_cert_file"),
        ("rediss://h", {"redis_ca_file": "missing.pem"}, "cannot load missing.pem"),
        ("rediss://h", {"redis_cert_file": __file__}, "cannot load .*test_redis_access.py"),
        ("redis://h", {"redis_password_file": "missing"}, "redis_password_file: .* No such file"),
        ("redis://:hunter2@h", {"redis_password_file": __file__}, "give one or the other"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_no_server(url, settings, said):
    with pytest.raises(CannotServe, match=said) as refused:
        RedisAccess(Settings(redis=url, **settings))
    assert "hunter2" not in str(refused.value)


async def test_a_unix_socket_and_a_password_that_the_server_does_not_ask_for(servers, caches, tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "s"
    servers(Nodes, f"unixsocket {path}")
    await use_every_command(caches(f"unix://{path}", redis_password="unneeded"))


def certify(folder):
    """One certificate is the authority, the server's and the client's."""
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test"
    command = ["openssl", *options.split(), "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key", "-out", "cert"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture
def tls(tmp_path):
    """The server's lines, the options of the test's client, and the service's settings."""
    certify(tmp_path)
    cert, key = str(tmp_path / "cert"), str(tmp_path / "key")
    lines = [f"tls-cert-file {cert}", f"tls-key-file {key}", f"tls-ca-cert-file {cert}"]
    return (
        [*lines, "tls-replication yes", "tls-cluster yes"],
        {"ssl": True, "ssl_ca_certs": cert, "ssl_certfile": cert, "ssl_keyfile": key},
        {"redis_ca_file": cert, "redis_cert_file": cert, "redis_key_file": key},
    )


async def test_a_password_an_authority_and_a_certificate_are_renewed_on_disk(servers, caches, tls, tmp_path):
    lines, options, settings = tls
    node, file = servers(Nodes, *lines, "requirepass old", password="old", **options).primary, tmp_path / "password"
    url = f"rediss://{node.address}"
    file.write_bytes(b"\xef\xbb\xbfold\r\n")
    cache = caches(url, **settings, redis_password_file=file)
    await cache.write(0, whole("route"))

    certify(tmp_path)
    node.client.config_set("tls-cert-file", settings["redis_cert_file"], "requirepass", "new")
    node.client.client_kill_filter(skipme=True)
    with pytest.raises(LoginRefused, match="check the user and the password"):
        await cache.ping()
    file.unlink()
    assert "cannot read the Redis password" in await answer(cache)
    file.write_text("new\n")
    assert await answer(cache) == b"route"

    assert "check redis_ca_file" in await answer(caches(url))
    assert "redis_cert_file" in await answer(caches(url, redis_ca_file=settings["redis_ca_file"]))
    assert "rediss://" in await answer(caches(node.url))


@pytest.mark.parametrize("kind", [UnderSentinels, Cluster])
async def test_the_manuals_user_is_enough_over_tls(servers, caches, tls, kind):
    lines, options, settings = tls
    started = servers(kind, *lines, **options)
    for node in started.nodes:
        if node.client.info()["redis_mode"] != "sentinel":
            node.client.execute_command(*manuals_user())
    await use_every_command(caches(as_user(started.url).replace("redis:", "rediss:"), **settings))


async def test_the_manuals_user_of_the_sentinels_is_enough(servers, caches):
    watched = servers(UnderSentinels)
    rights = manual("A user of the Sentinels needs `(.*?)`")
    watched.sentinels[0].client.execute_command("ACL", "SETUSER", "asker", "on", ">theirs", *rights)
    login = {"redis_sentinel_username": "asker", "redis_sentinel_password": "theirs"}
    await use_every_command(caches(watched.sentinels[0].url, **login))


@pytest.mark.parametrize(
    "rights", [None, "+@hash +expire +del +multi +exec +evalsha +script|load +select"], ids=["today's", "format 1's"]
)
async def test_the_manuals_user_is_enough(valkey, redis, caches, rights):
    redis.execute_command(*(manuals_user()[:6] + rights.split() if rights else manuals_user()))
    cache = caches(as_user(valkey.connection_url) + "/1")
    await use_every_command(cache)
    assert await cache.revisions_elsewhere(None) == {}


@pytest.mark.parametrize("right", ["hdel", "hlen", "hset", "expire", "del", "evalsha"])
async def test_a_missing_right_is_named_and_logged_once(servers, owners, caches, monkeypatch, right):
    monkeypatch.setattr(redis_client, "_CONNECTION_SECONDS", 0)
    node = servers(Nodes).primary
    node.client.execute_command(*manuals_user())
    owner = owners(as_user(node.url))
    owner.publish("first")
    await until(lambda: not owner.cause)
    with capture_logs() as logs:
        node.client.execute_command("ACL", "SETUSER", "meterroute", f"-{right}")
        owner.publish("second")
        await until(lambda: f"'{right}'" in owner.cause)

        async def unserved():
            return isinstance(await answer(owner.cache), str)

        for _ in range(3):
            await until(unserved)
    assert [f"'{right}'" in log["cause"] for log in logs if log["event"] == "a Redis right is missing"] == [True]
    assert all(node.client.ttl(key) > 0 for key in node.client.scan_iter())
