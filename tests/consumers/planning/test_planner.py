import gc

from consumers.travel import Place
from tests.kit import Day, opening, xy


def places_in_memory():
    gc.collect()
    return {place.name for place in gc.get_objects() if type(place) is Place}


def test_the_legs_of_an_earlier_day_are_not_kept():
    day, next_morning = Day().begin({"done on Monday": (3, 4)}, "A"), 24 * 60
    day.work("A", 30)
    assert "done on Monday" in places_in_memory()
    day.take(opening(next_morning, day="2026-03-03"))
    day.send("worker.joined", next_morning, worker="A", location=xy(1))
    day.send("task.added", next_morning, task="due on Tuesday", location=xy(5))
    assert day.lists == {"A": ["due on Tuesday"]}
    assert "done on Monday" not in places_in_memory()
