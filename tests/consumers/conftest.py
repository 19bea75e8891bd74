import uuid
from functools import partial

import pytest
from redis import Redis

from consumers.log.embedded import EmbeddedLog
from consumers.log.kafka import KafkaLog
from consumers.planning import budgets
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from solver import Budget
from tests.consumers.accidents import Administrator
from tests.consumers.running import Site
from tests.kit import Day


@pytest.fixture
def site(valkey):
    RouterFactory().compile_now()
    return Site(EmbeddedLog(), valkey)


@pytest.fixture
def kafka_site(kafka, valkey):
    RouterFactory().compile_now()
    return Site(KafkaLog(Settings(kafka=kafka.address)), valkey, prefix=f"t{uuid.uuid4().hex[:8]}")


@pytest.fixture
def administrator(kafka):
    return Administrator(kafka.address)


@pytest.fixture
def redis(valkey):
    with Redis.from_url(valkey.connection_url) as client:
        yield client


@pytest.fixture(params=["as in play", "as in serve"])
def new_day(request):
    """Makes a `Day` that searches as long as `play` does, or as briefly as `serve` does before it answers."""

    def briefly(tasks, changed):
        return Budget(work=budgets.prompt(tasks, changed).work)

    return partial(Day, budget_rule=budgets.repeatable if request.param == "as in play" else briefly)
