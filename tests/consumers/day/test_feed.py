"""Which task went from whom to whom, and why."""

from consumers.day import rules
from consumers.day.state import Change, Handover
from schemas.limits import Limits
from schemas.reading import read_event
from tests.kit import Day, encode, event, xy


def two_workers():
    """A has the task in the east, and B the one in the west."""
    return Day().begin({"east": (10, 0), "west": (-10, 0)}, {"A": {"location": xy(9)}, "B": {"location": xy(-9)}})


def last(day):
    return day.depot.feed[-1]


def test_a_task_s_own_event_is_the_cause_of_its_handover():
    day = two_workers()
    day.send("task.added", 1, task="east", location=xy(10), worker="B")
    assert Handover("east", "A", "B", "pinned") in last(day).handovers
    assert last(day).edited == ("east",)
    day.send("task.cancelled", 2, task="east")
    assert Handover("east", "B", None, "cancelled") in last(day).handovers
    day.send("task.added", 3, task="hv", location=xy(1), skills=["hv"])
    assert (last(day).handovers, last(day).edited) == ((Handover("hv", None, None, "new"),), ())


def test_a_worker_who_leaves_is_the_cause_of_theirs():
    day = two_workers()
    day.send("worker.left", 1, worker="A")
    assert last(day).handovers == (Handover("east", "A", "B", "left"),)


def test_a_completed_task_is_not_lost_under_an_unrelated_cause():
    day = two_workers()
    rules.apply(day.depot, read_event(encode(event("task.completed", 20, task="east", worker="A")), (), Limits()))
    day.send("task.cancelled", 20, task="west")
    assert last(day).changes == [Change("B", 0, 1, False)]
    assert last(day).handovers == (Handover("west", "B", None, "cancelled"),)


def test_traffic_is_told_with_its_level_and_place():
    day = two_workers()
    day.send("traffic.changed", 1, level="severe", area={"center": xy(5), "radius_km": 6})
    assert (last(day).traffic.level, last(day).traffic.point[:2]) == (4, (5, 0))


def test_the_feed_is_bounded_in_items_and_in_handovers():
    day = Day().begin({f"t{k}": (k, 0) for k in range(20)}, "AB")
    for minute in range(1, 80, 2):
        day.send("worker.left", minute, worker="A")
        day.send("worker.joined", minute + 1, worker="A")
    assert 250 < sum(len(item.handovers) for item in day.depot.feed) <= 300
    for turn in range(110):
        day.send("task.added", 100 + turn, task="t0", location=xy(turn % 2, 1))
    assert len(day.depot.feed) == 100
