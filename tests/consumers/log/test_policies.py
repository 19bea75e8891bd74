import pytest

from consumers.errors import CannotServe
from consumers.log import TopicInfo, policies
from consumers.log.topics import wanted
from consumers.settings import Settings

SETTINGS = Settings(prefix="p")


def topics(name=None, **config):
    found = {spec.name: TopicInfo(spec.partitions, spec.config) for spec in wanted(SETTINGS, 4)}
    if name:
        changed = {key.replace("_", "."): str(value) for key, value in config.items()}
        found[name] = TopicInfo(4, {**found[name].config, **changed} if config else {})
    return found


def test_the_services_own_topics_are_sound():
    assert policies.findings(topics(), SETTINGS) == []


@pytest.mark.parametrize(
    ("name", "config", "level", "said"),
    [
        ("p.journal", {}, "warning", "cannot be read"),
        ("p.events", {}, "warning", "cannot be read"),
        ("p.events", {"retention_ms": 60_000}, "warning", "before they are applied"),
        ("p.events", {"retention_bytes": 10**9}, "warning", "before they are applied"),
        ("p.events", {"max_message_bytes": 100_000}, "error", "max.message.bytes=100000"),
        ("p.journal", {"max_message_bytes": 100_000}, "error", "max.message.bytes=100000"),
        ("p.journal", {"unclean_leader_election_enable": "true"}, "warning", "unclean"),
        ("p.routes", {"cleanup_policy": "delete", "retention_ms": 604_800_000}, "warning", "deletes current routes"),
        ("p.routes", {"cleanup_policy": "compact"}, "warning", "outlasts AUDIT_DAYS=30"),
        ("p.tasks", {"cleanup_policy": "compact,delete"}, "warning", "share a key"),
        ("p.workers", {"retention_ms": -1}, "warning", "retention.ms=-1"),
        ("p.plans", {"segment_ms": 604_800_000}, "warning", "segment.ms=604800000"),
    ],
)
def test_a_setting_that_should_be_mended_is_named_and_stops_nothing(name, config, level, said):
    (finding,) = policies.findings(topics(name, **config), SETTINGS)
    assert (finding.level, finding.subject, said in finding.text) == (level, name, True)
    policies.refuse_harmful(topics(name, **config), SETTINGS)


def test_a_journal_may_have_the_delete_policy_only_with_no_limit():
    unlimited = {"cleanup_policy": "compact,delete", "retention_ms": -1, "retention_bytes": -1}
    assert policies.findings(topics("p.journal", **unlimited), SETTINGS) == []
    with pytest.raises(CannotServe, match="would delete what recovery needs"):
        policies.refuse_harmful(topics("p.journal", **unlimited | {"retention_bytes": 10**9}), SETTINGS)
