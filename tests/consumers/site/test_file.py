import pytest
from structlog.testing import capture_logs

from consumers.errors import CannotServe
from consumers.settings import Settings
from consumers.site import load_site, read_site
from tests.consumers.site.kit import rule

DEPOT = '[depots.d]\nlocation = { x = 0, y = 0 }\ntimezone = "Asia/Shanghai"\nopens = "07:30"\n'
USER = f'[users.li]\ntoken_sha256 = "{"a" * 64}"\nrole = "viewer"\ndepots = ["*"]\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[depots.d\n", "not valid TOML: Expected ']' at the end of a table declaration (at line 1"),
        ("[depot.d]\n", "depot: unknown key; did you mean depots?"),
        ("[sources]\n", "sources: each rule begins with [[sources]]"),
        ("sources = [1]\n", "sources[1]: must be a table"),
        ("[depots]\nd = 1\n", "depots.d: must be a table"),
        (DEPOT + "late_minute = 3\n", "depots.d.late_minute: unknown key; did you mean late_minutes?"),
        (DEPOT + "late_minutes = -3\n", "depots.d.late_minutes: must be greater than or equal to 0"),
        (DEPOT + "day = 2026-03-02\n", "depots.d.day: unknown key"),
        (DEPOT + 'closes = "25:00"\n', "depots.d.closes: '25:00' is not a time of day"),
        (DEPOT.replace("Shanghai", "Wuhan"), "depots.d.timezone: unknown time zone 'Asia/Wuhan'"),
        (DEPOT.replace("x = 0, y = 0", "lat = 114, lon = 30"), "depots.d.location: lat is outside -90 to 90"),
        (DEPOT.replace("x = 0, y = 0", "lat = 30, lng = 114"), "depots.d.location.lng: unknown key"),
        ('[depots.d]\nopens = "07:30"\n', "depots.d.timezone: is required; depots.d.location: is required"),
        (rule() + rule(wen="a"), "sources[2].wen: unknown key; did you mean when?"),
        ('[[sources]]\ntopic = "t"\ntype = "task.added"\n', "sources[1].data: is required"),
        (rule(type="task.add"), "sources[1].type: unknown event type 'task.add'; did you mean task.added?"),
        (rule(format="csv"), "sources[1].format: must be 'json', 'xml' or 'avro'"),
        (rule(timezone="CST"), "sources[1].timezone: unknown time zone 'CST'"),
        (rule(topic="a b"), "sources[1].topic: must be letters"),
        (rule(topic="meterroute.events"), "sources[1].topic: meterroute.events is a topic that the service writes"),
        (rule(when="a = 'b'"), "sources[1].when: is not JMESPath from character 3 on"),
        (rule(when="a == "), "sources[1].when: is not JMESPath: it ends too soon"),
        (rule(when="状态 == 'NEW'"), "a field's name stands in double quotes"),
        (rule(when=""), "sources[1].when: is empty"),
        (rule(when="(" * 5000), "sources[1].when: is nested too deeply"),
        (rule(when="not_null(&a)"), "sources[1].when: & stands only before the key of map()"),
        (rule(data="{service_minutes: 30}"), "a number stands between backticks"),
        (rule(id="a[?splitt(b, ',')]"), "sources[1].id: there is no function splitt(); did you mean split?"),
        (rule(id="split(a)"), "sources[1].id: split() takes 2 arguments, not 1"),
        (rule(time="length(a, b)"), "sources[1].time: length() takes 1 argument, not 2"),
        (rule(each="not_null()"), "sources[1].each: not_null() takes at least 1 argument, not 0"),
        ("[tables.jobs]\n" + rule(id="lookup('job', a)"), "there is no [tables.job]; did you mean jobs?"),
        ("[tables.jobs]\n" + rule(id="lookup(jobs, a)"), "lookup() takes a table's name in single quotes"),
        ("[tables]\njobs = 1\n", "tables.jobs: must be a table"),
        (rule(name="a") + rule(name="a"), "sources[2].name: another rule of oms has this name"),
        (rule(encoding="zlib"), "sources[1].encoding: unknown encoding 'zlib'"),
        (rule(schema="a.avsc"), "sources[1].schema: is for the format avro, not json"),
        (rule(format="avro"), "sources[1].format: avro needs the key registry or schema"),
        (rule(format="avro", schema="a.avsc"), "a.avsc: cannot be read: No such file"),
        (rule(format="avro", schema="site.toml"), "site.toml: not valid JSON"),
        (rule(format="avro", registry="127.0.0.1:8081"), "sources[1].registry: must be an address such as"),
        (rule(format="avro", registry="http://a:secret@127.0.0.1"), "sources[1].registry: must hold no password"),
        (USER.replace("viewer", "boss"), "users.li.role: must be 'dispatcher' or 'viewer'"),
        (USER.replace("aaaa", "secret", 1), "users.li.token_sha256: must be 64 hexadecimal digits"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_named_by_its_key_and_cause(rules, text, said):
    with pytest.raises(CannotServe) as raised:
        rules(text)
    assert said in str(raised.value)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (DEPOT.replace("opens", "closes"), "depots.d.opens: is not given"),
        (rule(when='state == "NEW"'), 'sources[1].when: "NEW" names a field'),
        (rule(when="rush == true"), "sources[1].when: true names a field"),
        (rule(data="{depot: a, task: b}"), "sources[1].data.location: is not given"),
        (rule(data="{depot: a, task: b, location: {lat: a, lng: b}}"), "sources[1].data.location.lng: is no field"),
        (rule(type="worker.joined", data="{depot: a, worker: b}"), "sources[1].time: is not given, nor is id"),
    ],
)
def test_what_is_probably_not_meant_is_logged_at_the_start(tmp_path, text, said):
    (path := tmp_path / "site.toml").write_text(text)
    with capture_logs() as logs:
        load_site(Settings(site=path))
    assert [line["cause"][: len(said)] for line in logs] == [said]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    text = "# 站点\n" + DEPOT.replace(".d]", '."武昌"]') + rule().replace('"{', '"""{\n').replace('}"', '}"""')
    (clean := tmp_path / "clean.toml").write_bytes(text.encode())
    (saved := tmp_path / "saved.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    site = read_site(saved, Settings())
    assert (list(site.depots), site.digests, site.warnings) == (["武昌"], read_site(clean, Settings()).digests, ())


def test_users_are_kept_by_name(rules):
    assert {name: user.role for name, user in rules(USER).site.users.items()} == {"li": "viewer"}


def test_a_file_in_a_code_page_is_not_guessed_at(tmp_path):
    (path := tmp_path / "site.toml").write_bytes("\n# 站点\n".encode("gbk") * 2 + b"#\xff")
    with pytest.raises(CannotServe, match="line 2 is not UTF-8 text"):
        read_site(path, Settings())


def test_a_topics_digest_follows_its_rules_and_tables_but_not_comments(rules):
    first = rules(rule()).site.digests["oms"]
    assert rules("# a remark", DEPOT, rule(topic="other"), rule()).site.digests["oms"] == first
    assert rules(rule(when="a")).site.digests["oms"] != first
    assert rules("[tables.t]\na = 1", rule()).site.digests["oms"] != first
