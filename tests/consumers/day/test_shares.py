import math
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from consumers.day.shares import ShareTerms, share_out
from tests.kit import Day, ring, xy


@given(st.integers(0, 200), st.lists(st.integers(1, 30), min_size=1, max_size=12))
def test_each_gets_the_floor_or_the_ceiling_of_their_share(tasks, tenths):
    shares = [Fraction(tasks * ability, sum(tenths)) for ability in tenths]
    claims = [ShareTerms(ability / 10, False, 0, 300) for ability in tenths]
    assert share_out(tasks, claims, True) == [(math.floor(share), math.ceil(share)) for share in shares]


claims = st.builds(ShareTerms, st.floats(0.001, 1000), st.booleans(), st.integers(0, 20), st.integers(0, 20))


@given(st.integers(0, 100), st.lists(claims, max_size=8), st.booleans())
def test_counts_keep_to_limits_and_leave_out_no_task_that_fits(tasks, claims, balanced):
    counts = share_out(tasks, claims, balanced)
    assert all(
        0 <= least <= most <= share_terms.room for (least, most), share_terms in zip(counts, claims, strict=True)
    )
    assert sum(least for least, _ in counts) <= min(tasks, sum(c.room for c in claims)) <= sum(m for _, m in counts)


def test_two_equal_workers_split_one_cluster():
    assert Day().begin({f"t{k}": (20 + k / 100, 0) for k in range(10)}, "AB").counts == {"A": 5, "B": 5}


def test_ability_sets_the_share():
    assert Day().begin(ring(12), {"A": {"ability": 2}, "B": {}, "C": {}}).counts == {"A": 6, "B": 3, "C": 3}


def test_with_balance_off_the_cheapest_plan_wins():
    day = Day().begin({f"t{k}": (20 + k / 100, 0) for k in range(10)}, "AB", balance="off")
    assert list(day.counts.values()) == [10]


def test_quotas_are_exact_and_the_others_share_the_rest():
    assert Day().begin(ring(12), {"A": {"quota": 8}, "B": {}, "C": {}}).counts == {"A": 8, "B": 2, "C": 2}


def test_too_few_tasks_for_the_quotas_are_spread_evenly():
    day = Day().begin(ring(7), {worker: {"quota": 5} for worker in "ABC"})
    assert sorted(day.counts.values()) == [2, 2, 3]


def test_a_quota_is_a_total_for_the_day():
    day = Day().begin(ring(5), {"A": {"quota": 3}})
    assert list(day.unassigned.values()) == ["quota", "quota"]
    day.work("A", 10)
    day.send("worker.left", 20, worker="A")
    day.send("worker.joined", 30, worker="A", quota=3)
    assert day.counts == {"A": 2}
    day.send("worker.joined", 40, worker="A", quota=5)
    assert (day.counts, day.unassigned) == ({"A": 4}, {})


def test_max_tasks_comes_before_the_share():
    assert Day().begin(ring(10), {"A": {"max_tasks": 2}, "B": {}, "C": {}}).counts == {"A": 2, "B": 4, "C": 4}


def test_the_higher_priority_is_served_when_not_all_fit():
    tasks = {"near": (1, 0), "far": {"location": xy(40), "priority": 1}}
    day = Day().begin(tasks, {"A": {"max_tasks": 1}})
    assert (day.lists, day.unassigned) == ({"A": ["far"]}, {"near": "quota"})


def test_a_route_holds_no_more_than_the_limit():
    day = Day({"max_route_stops": 4}).begin(ring(6), "A")
    day.send("task.started", 1, task=day.lists["A"][0], worker="A")
    assert (day.counts, list(day.unassigned.values())) == ({"A": 4}, ["quota", "quota"])


def test_uneven_progress_moves_nothing_and_a_new_task_adds_one():
    day = Day().begin(ring(12), "AB")
    morning = day.lists
    for minute in range(4):
        day.work("A", minute)
    assert day.lists == {"A": morning["A"][4:], "B": morning["B"]}
    day.send("task.added", 5, task="new", location=xy(1, 1))
    assert day.counts in ({"A": 3, "B": 6}, {"A": 2, "B": 7})


def test_one_who_runs_out_gets_a_fresh_share():
    day = Day().begin(ring(12), "AB")
    for minute in range(6):
        day.work("A", minute)
    assert day.counts == {"A": 3, "B": 3}


def test_one_who_ran_out_earlier_gets_a_share_of_what_comes_later():
    day = Day().begin(ring(2), "AB")
    day.send("task.started", 1, task=day.lists["B"][0], worker="B")
    day.work("A", 2)
    for k in range(4):
        day.send("task.added", 3, task=f"new{k}", location=xy(k))
    assert day.counts == {"A": 2, "B": 3}


def test_a_change_of_crew_shares_afresh():
    day = Day().begin(ring(12), "AB")
    for minute in range(3):
        day.work("A", minute)
    day.send("worker.joined", 5, worker="C")
    assert day.counts == {"A": 3, "B": 3, "C": 3}


def test_joining_twice_is_no_change_of_crew():
    day = Day().begin(ring(12), "AB")
    for minute in range(3):
        day.work("A", minute / 10)
    assert day.send("worker.joined", 1, worker="A") == []
    assert day.counts == {"A": 3, "B": 6}
