from datetime import UTC, datetime, timedelta

import pytest

from consumers.day import queries, rules
from consumers.day.state import Depot
from consumers.settings import Settings
from consumers.site.building import build_depot
from schemas.limits import Limits
from schemas.reading import read_event
from tests.kit import encode, event, opening, xy


def site_depot(**keys):
    return build_depot("d", {"location": xy(0), "timezone": "Asia/Shanghai", "opens": "07:30"} | keys, Settings())


def apply(state, message):
    rules.apply(state, read_event(encode(message), (), Limits()))


def look(depot, state, now):
    """Applies what is due, and returns it in short."""
    due = depot.due(state, datetime.fromisoformat(now).timestamp())
    for message in due:
        apply(state, message)
    return [f"{message['type'].rpartition('.')[2]} {message['data']['day']} at {message['time']}" for message in due]


def test_a_day_opens_and_closes_at_its_times_and_once():
    depot, state = site_depot(closes="18:00"), Depot("d")
    assert look(depot, state, "2026-03-02T07:29:59+08:00") == []
    assert look(depot, state, "2026-03-02T07:30+08:00") == ["opened 2026-03-02 at 2026-03-02T07:30:00+08:00"]
    assert look(depot, state, "2026-03-02T17:59+08:00") == []
    assert look(depot, state, "2026-03-02T18:00+08:00") == ["closed 2026-03-02 at 2026-03-02T18:00:00+08:00"]
    assert look(depot, state, "2026-03-03T07:00+08:00") == []


def test_after_days_away_the_old_day_closes_and_only_todays_opens():
    depot, state = site_depot(closes="18:00"), Depot("d")
    look(depot, state, "2026-03-02T09:00+08:00")
    assert [what[:17] for what in look(depot, state, "2026-03-06T11:00+08:00")] == [
        "closed 2026-03-02",
        "opened 2026-03-06",
    ]
    assert queries.is_open(state)


def test_a_start_after_closing_time_leaves_the_day_closed():
    state = Depot("d")
    assert len(look(site_depot(closes="18:00"), state, "2026-03-02T20:00+08:00")) == 2
    assert not queries.is_open(state)


def test_a_night_belongs_to_the_day_on_which_it_opens():
    depot, state = site_depot(opens="22:00", closes="06:00"), Depot("d")
    assert look(depot, state, "2026-03-03T02:00+08:00") == ["opened 2026-03-02 at 2026-03-02T22:00:00+08:00"]
    assert look(depot, state, "2026-03-03T06:00+08:00") == ["closed 2026-03-02 at 2026-03-03T06:00:00+08:00"]


@pytest.mark.parametrize(
    ("zone", "opens", "closes", "first", "expected"),
    [
        ("Europe/Berlin", "07:30", "18:00", "2026-03-28", ["28 06:30", "28 17:00", "29 05:30", "29 16:00"]),
        ("Europe/Berlin", "02:30", "18:00", "2026-03-28", ["28 01:30", "28 17:00", "29 01:30", "29 16:00"]),
        ("Europe/Berlin", "02:30", "18:00", "2026-10-24", ["24 00:30", "24 16:00", "25 00:30", "25 17:00"]),
        ("Europe/Berlin", "02:30", "03:00", "2026-03-28", ["28 01:30", "28 02:00", "29 01:30", "29 01:30"]),
        ("America/Santiago", "00:00", "18:00", "2026-09-05", ["05 04:00", "05 22:00", "06 04:00", "06 21:00"]),
    ],
)
def test_days_on_which_the_clocks_change(zone, opens, closes, first, expected):
    depot, state, sent = site_depot(timezone=zone, opens=opens, closes=closes), Depot("d"), []
    start = datetime.fromisoformat(first).replace(tzinfo=depot.zone).astimezone(UTC)
    for now in (start + timedelta(minutes=10 * step) for step in range(6 * 46)):
        sent += [f"{now:%d %H:%M}" for _ in look(depot, state, now.isoformat())]
    assert sent == expected


@pytest.mark.parametrize("minute", [-120, -30, 60])
@pytest.mark.parametrize("kind", ["opened", "closed"])
def test_what_a_person_did_with_the_day_stands(kind, minute):
    depot, state = site_depot(late_minutes=30), Depot("d")
    apply(state, opening(minute) if kind == "opened" else event("day.closed", minute, day="2026-03-02"))
    assert look(depot, state, "2026-03-02T10:00+08:00") == []
    assert len(look(depot, state, "2026-03-03T10:00+08:00")) == 1


def test_a_persons_later_event_counts_though_it_waited_on_the_bus():
    state = Depot("d")
    look(site_depot(), state, "2026-03-02T12:00+08:00")
    apply(state, event("day.closed", 60, day="2026-03-02"))
    assert not queries.is_open(state)


@pytest.mark.parametrize(("minute", "stays_open"), [(120, False), (660, True)])
def test_a_day_that_a_person_opened_again_closes_unless_that_was_after_closing_time(minute, stays_open):
    depot, state = site_depot(closes="18:00"), Depot("d")
    apply(state, event("day.closed", 60, day="2026-03-02"))
    apply(state, opening(minute))
    look(depot, state, "2026-03-02T21:00+08:00")
    assert queries.is_open(state) == stays_open


def test_an_edit_of_the_file_amends_the_day_that_it_opened():
    state, ids = Depot("d"), set()
    for minutes in (10, 20, 10, 20):
        depot = site_depot(late_minutes=minutes)
        (message,) = depot.due(state, datetime.fromisoformat("2026-03-02T10:00+08:00").timestamp())
        apply(state, message)
        ids.add(message["id"])
        assert (state.opening.late_minutes, look(depot, state, "2026-03-02T10:00+08:00")) == (minutes, [])
    assert len(ids) == 4
    assert look(site_depot(opens="09:00"), state, "2026-03-02T10:00+08:00") == []
