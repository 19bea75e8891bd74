from datetime import UTC, datetime

import pytest

from benchmarks.service import growth
from benchmarks.service.servers import running_servers
from benchmarks.service.turnover import DEPOTS, HOURS, Utility


def grown(redis_bytes=lambda day: 1e6, redone_events=lambda day: 1000, event_seconds=lambda day: 1e-4):
    def sample(day):
        redone = redone_events(day)
        return growth.Sample(day, 20, 1e8, redis_bytes(day), 1e5, 0.1, 0.1, redone * event_seconds(day), redone)

    return growth.grown(growth.figures([sample(day) for day in range(1, growth.DAYS + 1)], events_a_day=1000))


def test_growth_within_the_audit_period_and_daily_noise_are_no_finding():
    assert grown(redis_bytes=lambda day: min(day, growth.AUDIT_DAYS) * (1.2 if day % 2 else 0.8)) == []


def test_the_age_of_the_latest_snapshot_is_no_growth_but_slower_redoing_is():
    assert grown(redone_events=lambda day: 50 * day) == []
    assert len(grown(event_seconds=lambda day: 3e-6 * day)) == 2


def test_steady_growth_is_a_finding():
    assert grown(redis_bytes=lambda day: 300 + day) == ["the memory of the keys in Redis grew by 5.3%"]


def test_workers_and_depots_change_while_the_days_stay_the_same_size():
    utility = Utility(datetime(2026, 1, 1, tzinfo=UTC))
    days = [[event for hour in HOURS for event in utility.events(day, hour)] for day in range(1, 21)]

    def named(day, kind, field):
        return {event["data"][field] for event in days[day] if event["type"] == f"meterroute.{kind}"}

    assert {len(named(day, "day.opened", "depot")) for day in range(20)} == {DEPOTS}
    assert len(named(0, "day.opened", "depot") - named(19, "day.opened", "depot")) == 4
    assert not named(0, "worker.joined", "worker") & named(19, "worker.joined", "worker")
    assert len(days[19]) == pytest.approx(len(days[1]), rel=0.01)


@pytest.mark.slow
def test_nothing_grows_once_the_audit_period_has_passed(java_and_jars, tmp_path):
    with running_servers(tmp_path) as servers:
        _, findings = growth.run(servers, tmp_path, day_seconds=5, idle_search=False)
    assert findings == []
