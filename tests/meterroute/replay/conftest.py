import pytest

from consumers.log.embedded import EmbeddedLog
from consumers.travel.routers import RouterFactory
from tests.meterroute.replay.auditing import Audited


@pytest.fixture
def site(valkey):
    RouterFactory().compile_now()
    return Audited(EmbeddedLog(), valkey)
