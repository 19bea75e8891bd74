"""The paper's dynamic walk-through, through `play`, against enumeration."""

import itertools
import json
import math
import random
import subprocess

import pytest

from tests.commands import COMMAND, environment
from tests.kit import COEFFICIENT, Phones, encode, event, opening, xy


class Play(Phones):
    """Talks to `play -`. A line that is refused marks where the answer to the one before it ends."""

    def __init__(self, process):
        super().__init__()
        self._process = process

    def take(self, *events):
        self._process.stdin.write(b"".join(encode(e) + b"\n" for e in events) + b"mark\n")
        self._process.stdin.flush()
        while (message := json.loads(self._process.stdout.readline()))["type"] != "meterroute.event.rejected":
            self.hear(message)
        assert "not valid UTF-8 JSON" in message["data"]["reason"]


@pytest.fixture
def play():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "play", "-"], env=environment({}), **pipes) as process:
        yield Play(process)


class Map:
    def __init__(self, seed):
        rng = random.Random(seed)
        self.tasks = [str(k) for k in range(1, 13)]
        self.points = {name: (rng.uniform(0, 50), rng.uniform(0, 50)) for name in ["depot", *self.tasks]}
        legs = itertools.permutations(self.points, 2)
        self.levels = {leg: rng.choices([1, 2, 3, 4], [0.5, 0.3, 0.15, 0.05])[0] for leg in legs}

    def cost(self, start, tasks):
        legs = itertools.pairwise([start, *tasks, "depot"])
        return sum(math.dist(self.points[a], self.points[b]) * COEFFICIENT[self.levels[a, b]] for a, b in legs)

    def optimum(self, starts, tasks, counts):
        """Tries every way to give each worker, in turn, one of their allowed numbers of the remaining tasks."""
        best = {frozenset(tasks): 0.0}
        for start, allowed in zip(starts, counts, strict=True):
            lists = (some for count in allowed for some in itertools.combinations(tasks, count))
            own = {frozenset(s): min(self.cost(start, order) for order in itertools.permutations(s)) for s in lists}
            following = {}
            for (left, so_far), (taken, cost) in itertools.product(best.items(), own.items()):
                if taken <= left:
                    following[left - taken] = min(following.get(left - taken, math.inf), so_far + cost)
            best = following
        return best[frozenset()]


@pytest.mark.parametrize("seed", range(6))
def test_every_plan_is_the_optimum(play, seed):
    town = Map(seed)

    def assert_optimal(starts, counts):
        lists = [[task for task in play.lists.get(worker, []) if task != start] for worker, start in starts.items()]
        optimum = town.optimum(starts.values(), [task for tasks in lists for task in tasks], counts)
        assert sum(map(town.cost, starts.values(), lists)) == pytest.approx(optimum)
        assert play.plan["cost"] == pytest.approx(optimum)
        return sorted(map(len, lists))

    play.take(
        *(event("traffic.changed", level=level, from_=a, to=b) for (a, b), level in town.levels.items()),
        opening(location=xy(*town.points["depot"]), stability=0),
        *(event("worker.joined", worker=worker) for worker in "1234"),
    )
    for task in town.tasks:
        play.take(event("task.added", task=task, location=xy(*town.points[task])))
    assert assert_optimal(dict.fromkeys("1234", "depot"), [[3]] * 4) == [3, 3, 3, 3]

    morning = play.lists
    starts = {worker: tasks[0] for worker, tasks in morning.items()}
    play.take(*(event("task.started", 1, task=task, worker=worker) for worker, task in starts.items()))
    assert play.lists == morning

    play.take(event("task.completed", 40, task=starts.pop("4"), worker="4"), event("worker.left", 41, worker="4"))
    assert assert_optimal(starts, [[2, 3]] * 3) == [2, 3, 3]
    assert play.routes["4"]["stops"] == []

    before = play.lists
    play.take(event("task.completed", 45, task=starts["2"], worker="2"))
    assert play.lists == before | {"2": before["2"][1:]}

    play.take(event("task.completed", 50, task=starts["1"], worker="1"))
    town.levels[starts["1"], play.lists["1"][0]] = 4
    play.take(event("traffic.changed", 51, level="severe", from_=starts["1"], to=play.lists["1"][0]))
    assert assert_optimal(starts, [[2, 3]] * 3) == [2, 3, 3]

    for minute in range(60, 69):
        worker, tasks = next(iter(play.lists.items()))
        play.take(event("task.completed", minute, task=tasks[0], worker=worker))
    assert play.placed == []
