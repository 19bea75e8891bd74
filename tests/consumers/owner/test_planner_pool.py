"""Whose turn it is to be planned."""

import threading

import pytest

from consumers.owner import planner_pool
from tests.consumers.running import until


class Jobs:
    """Each runs until it is released."""

    def __init__(self):
        self.threads, self.begun, self.gates = planner_pool.PlannerPool(), [], {}

    def enqueue(self, names, first=True):
        for name in names:
            self.threads.enqueue(name, lambda name=name: self.begin(name), first)
        self.threads.start_next()

    def begin(self, name, idle=False):
        self.begun.append(name)
        self.threads.run(self.gates.setdefault(name, threading.Event()).wait, idle)

    async def release(self, name):
        count = len(self.begun)
        self.gates[name].set()
        await until(lambda: len(self.begun) > count)


@pytest.fixture
async def jobs(monkeypatch):
    monkeypatch.setattr(planner_pool, "_LONG_SECONDS", 3600)
    yield (jobs := Jobs())
    for gate in jobs.gates.values():
        gate.set()
    jobs.threads.close()


async def test_changes_go_before_reviews_and_each_in_the_order_of_asking(jobs):
    jobs.enqueue("ab")
    jobs.enqueue("rst", first=False)
    jobs.enqueue("cxs")
    jobs.threads.withdraw("x")
    assert jobs.begun == ["a", "b"]
    for name in "abcs":
        await jobs.release(name)
    assert "".join(jobs.begun) == "abcsrt"


async def test_long_jobs_make_way_until_the_threads_run_out(jobs, monkeypatch):
    monkeypatch.setattr(planner_pool, "_LONG_SECONDS", 0)
    room = jobs.threads._size
    jobs.enqueue(range(room + 1))
    await until(lambda: len(jobs.begun) == room)
    await jobs.release(0)
    assert jobs.begun == list(range(room + 1))


async def test_an_idle_search_takes_nobodys_turn_and_runs_alone(jobs):
    assert jobs.threads.may_search_idly
    jobs.begin("idle", idle=True)
    assert not jobs.threads.may_search_idly
    jobs.enqueue("ab")
    assert jobs.begun == ["idle", "a", "b"]
