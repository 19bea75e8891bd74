import json

from consumers.day.message_size import plan_within_limit, route_within_limit


def test_the_largest_route_keeps_every_stop_within_kafkas_default_limit():
    ids = [f"{k:03}" + "电" * 125 for k in range(300)]
    stops = [
        {"task": task, "location": {"lat": 30.123456789012, "lon": 114.123456789012}, "details": "x" * 2046}
        for task in ids
    ]
    line = [(114 + k / 7e5, 30 + k % 7 / 3e4) for k in range(30_000)]
    data = {
        "stops": stops,
        "geometry": {"coordinates": line},
        "added": ids[:],
        "removed": ids[:],
        "caused_by": ids[:120],
    }
    text = route_within_limit({"data": data})
    fitted = json.loads(text)["data"]
    assert (len(text.encode()) <= 1_000_000, fitted["stops"]) == (True, stops)
    assert [tuple(fitted["geometry"]["coordinates"][end]) for end in (0, -1)] == [line[0], line[-1]]


def test_unassigned_tasks_that_do_not_fit_the_topic_are_counted():
    listed = [{"task": f"{k:04}" + "电" * 124, "reason": "no_worker"} for k in range(5000)]
    assert json.loads(plan_within_limit({"data": {"unassigned": listed[:]}}, 2**23))["data"] == {"unassigned": listed}
    text = plan_within_limit({"data": {"unassigned": listed}}, 2**20)
    data = json.loads(text)["data"]
    assert (len(text.encode()) < 2**20, len(data["unassigned"]) + data["unassigned_omitted"]) == (True, 5000)
