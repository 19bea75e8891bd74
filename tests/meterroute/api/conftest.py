import pytest

from consumers.log.embedded import EmbeddedLog
from consumers.travel.routers import RouterFactory
from tests.consumers.running import Site
from tests.meterroute.api.kit import serving, site_file


@pytest.fixture
def site(valkey, tmp_path):
    RouterFactory().compile_now()
    return Site(EmbeddedLog(), valkey, site=site_file(tmp_path))


@pytest.fixture
async def api(site):
    async with serving(site) as api:
        yield api
