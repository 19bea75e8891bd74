import json
import ssl
import subprocess

import httpx
import pytest

from consumers.errors import CannotServe, Unavailable
from consumers.site.formats import registry as module
from tests.consumers.site.kit import ORDER, avro, order, record_of, rule
from tests.consumers.site.registries import SmallRegistry, apicurio

POINT = record_of("geo.Point", x="double", y="double")
PLACE = record_of("geo.Place", at="geo.Point")
VISIT = record_of("Visit", no="string", place="geo.Place", door=["null", "geo.Point"])
WHOLE_VISIT = record_of("Visit", no="string", place=record_of("geo.Place", at=POINT), door=["null", "geo.Point"])
A_VISIT = {"no": "a", "place": {"at": {"x": 1, "y": 2}}, "door": {"x": 3, "y": 4}}
VALUE = avro(ORDER, order("a"), 7)


def reference(name):
    return {"name": f"geo.{name}", "subject": f"geo/{name}", "version": 1}


@pytest.fixture
def registry():
    with SmallRegistry() as registry:
        registry.add(7, ORDER)
        yield registry


@pytest.fixture
def site(rules, registry):
    return rules(rule(format="avro", when="no"), schema_registry=registry.address)


async def test_each_record_is_read_with_its_own_schema_which_is_fetched_once(site, registry):
    newer = record_of("Order", note="string", no="long", x="double", y="double")
    registry.add(8, newer)
    values = [VALUE, avro(newer, order(5, note=""), 8), VALUE]
    assert [(await site.fetched(value)).events[0].event.data.task for value in values] == ["a", "5", "a"]
    assert registry.asked == ["/schemas/ids/7", "/schemas/ids/8"]


async def test_references_are_followed_also_to_a_subject_that_was_deleted(site, registry):
    registry.add(9, VISIT, references=[reference("Place"), reference("Point")])
    place = {"schema": json.dumps(PLACE), "references": [reference("Point")]}
    registry.answers["/subjects/geo%2FPlace/versions/1"] = place
    registry.answers["/subjects/geo%2FPoint/versions/1?deleted=true"] = {"schema": json.dumps(POINT)}
    assert (await site.fetched(avro(WHOLE_VISIT, A_VISIT, 9))).documents == [A_VISIT]


async def test_an_unknown_id_is_refused_until_it_is_registered(site, registry, monkeypatch):
    value = avro(ORDER, order("a"), 8)
    assert str((await site.fetched(value)).refusals[0]) == "record: the schema with id 8 is not in the registry"
    registry.add(8, ORDER)
    later = module.monotonic() + 60
    monkeypatch.setattr(module, "monotonic", lambda: later)
    assert (await site.fetched(value)).events


async def test_a_schema_that_cannot_be_used_refuses_and_another_kind_skips(site, registry):
    registry.add(1, VISIT, references=[reference("Place")])
    registry.add(2, "message A {}", schemaType="PROTOBUF")
    assert "refers to version 1 of geo/Place" in (await site.fetched(b"\0\0\0\0\x01")).refusals[0].cause
    assert (await site.fetched(b"\0\0\0\0\x02\0")).skipped
    assert "does not fit the Avro schema with id 7" in (await site.fetched(VALUE[:-1])).refusals[0].cause


@pytest.mark.parametrize(
    ("failure", "said"),
    [
        ((500, {"error_code": 50001}), "answers 500"),
        ((429, ""), "answers 429"),
        ((401, {"error_code": 401}), "answers 401; check schema_registry_username"),
        ((404, {"error_code": 404}), "answers 404; is the address right?"),
        ((200, "<html>Sign in</html>"), "answers 200, but with no schema"),
    ],
)
async def test_a_registry_that_settles_nothing_refuses_nothing(site, registry, failure, said):
    registry.failure = failure
    with pytest.raises(Unavailable) as raised:
        await site.fetched(VALUE)
    assert said in str(raised.value)
    registry.failure = None
    assert (await site.fetched(VALUE)).events


async def test_a_registry_that_is_down_refuses_nothing(site, registry):
    registry.__exit__()
    with pytest.raises(Unavailable, match="ConnectError"):
        await site.fetched(VALUE)


@pytest.fixture
def certificate(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=registry"
    more = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *more], check=True, capture_output=True)
    return certificate, key


async def test_a_password_and_an_authority_of_the_utilitys_own(rules, certificate):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*certificate)
    with SmallRegistry(tls) as registry:
        registry.add(7, ORDER)
        registry.authorization = "Basic bWU6c2VjcmV0"
        text = rule(format="avro", registry=registry.address)
        login = {"schema_registry_username": "me", "schema_registry_password": "secret"}
        assert (await rules(text, schema_registry_ca_file=certificate[0], **login).fetched(VALUE)).events
        with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
            await rules(text, **login).fetched(VALUE)
        with pytest.raises(CannotServe, match=r"schema_registry_ca_file: .* holds no certificate"):
            rules(text, schema_registry_ca_file=certificate[1])


@pytest.mark.slow
@pytest.mark.usefixtures("java_and_jars")
async def test_against_apicurio_registry(rules, tmp_path):
    with apicurio(tmp_path) as address:
        async with httpx.AsyncClient(base_url=address, trust_env=False, timeout=60) as client:
            for name, schema, needs in (("Point", POINT, []), ("Place", PLACE, ["Point"]), ("Visit", VISIT, ["Place"])):
                references = [reference(other) | {"subject": other} for other in needs]
                body = {"schema": json.dumps(schema), "references": references}
                number = (await client.post(f"/subjects/{name}/versions", json=body)).raise_for_status().json()["id"]
        text = rule(format="avro", data="{depot: 'd', task: no, location: door}")
        site = rules(text, schema_registry=address)
        (made,) = (await site.fetched(avro(WHOLE_VISIT, A_VISIT, number))).events
        assert made.event.data.location.x == 3
        assert "is not in the registry" in (await site.fetched(avro(ORDER, order("a"), 99))).refusals[0].cause
        with pytest.raises(Unavailable, match="is the address right"):
            await rules(text, schema_registry=f"{address}/wrong").fetched(VALUE)
