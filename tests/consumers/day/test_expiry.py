from consumers.storage import formats
from solver import Budget
from tests.kit import EIGHT, Day, at, opening, xy


def test_a_depot_stops_growing_after_thirty_days():
    day, sizes = Day(budget_rule=lambda *_: Budget(work=0)), []
    for number in range(80):
        minute, worker = 24 * 60 * number, "ABC"[number % 3]
        day.take(opening(minute, day=at(minute)[:10]))
        day.send("worker.joined", minute, worker=worker)
        day.send("worker.moved", minute, worker=f"visitor {number}", location=xy(1))
        day.send("traffic.changed", minute, level=2, area={"center": xy(number), "radius_km": 1}, until=at(minute + 60))
        for task in (f"{number:02}-{k}" for k in range(3)):
            day.send("task.added", minute, task=task, location=xy(1), details="a customer's address")
            day.send("traffic.changed", minute, level=2, from_="depot", to=task)
            day.send("task.completed", minute + 1, task=task, worker=worker)
        sizes.append(len(formats.dump(day.depot)))
    assert sizes[10] < sizes[40]
    assert max(sizes[70:]) < 1.03 * sizes[40]
    assert b"customer" not in formats.dump(day.depot)
    assert day.depot.clock > EIGHT.timestamp() + 79 * 86400
