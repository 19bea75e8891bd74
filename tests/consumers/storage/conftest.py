from contextlib import ExitStack

import pytest

from consumers.settings import Settings
from consumers.storage.redis_cache import RedisCache
from tests.consumers.storage.caches import Owner


@pytest.fixture
async def caches():
    """Makes caches, each as a process of its own would, and closes them."""
    made = []

    def make(url, deployment="ours", **settings):
        made.append(RedisCache(Settings(redis=url, **settings)))
        made[-1].deployment = deployment
        return made[-1]

    yield make
    for cache in made:
        await cache.close()


@pytest.fixture
def servers(tmp_path):
    """Starts a kind of `benchmarks.service.redis_servers`, and ends it."""
    with ExitStack() as started:
        yield lambda kind, *lines, **options: started.enter_context(kind(tmp_path, lines, **options))


@pytest.fixture
async def owners(caches):
    made = []

    def make(url, **settings):
        made.append(Owner(caches(url, **settings)))
        return made[-1]

    yield make
    for owner in made:
        await owner.close()
