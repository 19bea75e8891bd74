"""The manual's rules, written out plainly for events that come in order of time. It shares no code with the service."""

import math

from tests.kit import minute_of

SECOND = 1 / 60 + 1e-6
STALE = 5


class Oracle:
    def __init__(self):
        self.day, self.jobs, self.crew, self.present, self.paused = {}, {}, {}, set(), {}
        self.ended, self.reopened, self.failed, self.retried = {}, {}, set(), set()
        self.doing, self.arrived, self.now = {}, set(), 0

    def take(self, event):
        name, data, self.now = event["type"].removeprefix("meterroute."), event["data"], minute_of(event["time"])
        worker = data.get("worker")
        if name.startswith("task."):
            self._about_task(name.removeprefix("task."), data["task"], worker, data)
        elif name == "day.opened":
            self.day = data
        elif name == "worker.joined":
            self.crew[worker], self.paused[worker] = data, 0
            self.present.add(worker)
        elif name == "worker.paused":
            self.paused[worker] = minute_of(data["until"])
        elif name == "worker.left":
            self.present.discard(worker)
            self.doing.pop(worker, None)

    def _about_task(self, name, task, worker, data):
        holder = next((w for w, t in self.doing.items() if t == task), None)
        if name in ("added", "reopened"):
            old, self.jobs[task] = self.jobs.get(task), data
            moved = old and (old.get("window") != data.get("window") or data.get("urgent", 0) > old.get("urgent", 0))
            if moved or name == "reopened":
                self.failed.discard(task)
            if name == "reopened":
                self.reopened[task] = self.now
            if worker in (None, holder) or task in self.arrived:
                return
        self.doing.pop(holder, None)
        if name in ("started", "arrived"):
            self.doing[worker] = task
            (self.arrived.add if name == "arrived" else self.arrived.discard)(task)
        if name in ("completed", "cancelled"):
            self.ended[task] = self.now
        if name in ("started", "arrived", "completed", "cancelled", "failed"):
            self.failed.discard(task)
        if name == "failed":
            (self.retried if "retry_after" in data else self.failed).add(task)

    @property
    def open_tasks(self):
        return sorted(t for t in self.jobs if t not in self.ended or self.reopened.get(t, -1) > self.ended[t])

    @property
    def under_way(self):
        return {w: task for w, task in self.doing.items() if w in self.present and task in self.open_tasks}

    @property
    def given_up(self):
        return sorted(self.failed.intersection(self.open_tasks))

    def allowance(self, name, of):
        return of.get(name, self.day.get(name, 0))

    def may_use_overtime(self, task):
        job = self.jobs[task]
        return job.get("urgent") or "window" in job or job.get("due", "soon") not in ("soon", "2026-03-06")


def shown_started(day):
    stops = [
        (w, k, stop) for w, route in day.routes.items() for k, stop in enumerate(route["stops"]) if stop["started"]
    ]
    assert all(index == 0 for _, index, _ in stops)
    return {worker: stop["task"] for worker, _, stop in stops}


def assert_rules_kept(day, oracle, published):
    """By the phones alone. A route that was not just published may be stale by as much as is not worth a message."""
    assert sorted(task for task, reason in day.unassigned.items() if reason == "later_day") == oracle.given_up
    for name, route in day.routes.items():
        worker, planned = oracle.crew[name], [stop for stop in route["stops"] if not stop["started"]]
        jobs = [oracle.jobs[stop["task"]] for stop in planned]
        assert len(planned) <= min(worker.get("quota", 99), worker.get("max_tasks", 99))
        assert sum(job.get("load", 0) for job in jobs) <= worker.get("capacity", 99)
        assert all(job.get("worker", name) == name for job in jobs)
        assert {skill for job in jobs for skill in job.get("skills", ())} <= set(worker.get("skills", ()))
        if planned:
            _assert_limits_kept(route, planned, oracle, SECOND if route in published else STALE)
        if planned and route in published:
            _assert_times_agree(route, planned, oracle)
    late = {task for kind, task in day.alerts if kind == "late"}
    assert late == {stop["task"] for route in day.routes.values() for stop in route["stops"] if stop["late_minutes"]}


def _span(period):
    return (minute_of(period["start"]), minute_of(period["end"])) if period else (-math.inf, math.inf)


def _assert_limits_kept(route, planned, oracle, slack):
    worker = oracle.crew[route["worker"]]
    begins, ends = _span(worker.get("shift"))
    resumes = max(begins, oracle.paused[route["worker"]])
    assert max(minute_of(route["leave_at"]), oracle.now) >= resumes - slack
    if any(oracle.may_use_overtime(stop["task"]) for stop in planned):
        ends += oracle.allowance("overtime_minutes", worker)
    assert minute_of(route["home_at"]) <= ends + slack
    for stop in planned:
        job = oracle.jobs[stop["task"]]
        opens, closes = _span(stop["task"] not in oracle.retried and job.get("window"))
        assert opens - slack <= minute_of(stop["eta"]) <= closes + oracle.allowance("late_minutes", job) + slack


def _assert_times_agree(route, planned, oracle):
    free = minute_of(route["leave_at"])
    assert free >= oracle.now - SECOND
    for stop in planned:
        eta, job = minute_of(stop["eta"]), oracle.jobs[stop["task"]]
        assert eta >= free - 0.1
        free = eta + stop["service_minutes"]
        if stop["task"] not in oracle.retried:
            assert abs(stop["late_minutes"] - max(0, eta - _span(job.get("window"))[1])) <= SECOND
        if route["break"]:
            start, end = _span(route["break"])
            assert end <= eta + 0.1 or start >= free - 0.1
    assert minute_of(route["home_at"]) >= free - 0.1
    if route["break"]:
        (start, end), owed = _span(route["break"]), oracle.crew[route["worker"]]["break"]
        assert minute_of(owed["start"]) - SECOND <= start <= end <= start + owed["minutes"] + SECOND
        assert end <= minute_of(route["home_at"]) + SECOND
