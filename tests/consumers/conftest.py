import uuid

import pytest
from redis import Redis

from consumers.log.embedded import EmbeddedLog
from consumers.log.kafka import KafkaLog
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from tests.consumers.running import Site


@pytest.fixture
def site(valkey):
    RouterFactory().compile_now()
    return Site(EmbeddedLog(), valkey)


@pytest.fixture
def kafka_site(kafka, valkey):
    RouterFactory().compile_now()
    return Site(KafkaLog(Settings(kafka=kafka.address)), valkey, prefix=f"t{uuid.uuid4().hex[:8]}")


@pytest.fixture
def redis(valkey):
    with Redis.from_url(valkey.connection_url) as client:
        yield client
