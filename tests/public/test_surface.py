import asyncio

from benchmarks.service.processes import get
from consumers.log.embedded import EmbeddedLog
from meterroute.runtime.http_app import make_app
from meterroute.web.server import address_of, listen, serving
from tests.consumers.running import Site, until
from tests.kit import event, opening, xy
from tests.public.surface import current, released

HTTP = "http GET "


def test_all_that_was_released_is_still_there():
    there = set(current())
    assert [line for line in released() if line not in there and not line.startswith(HTTP)] == []


async def test_every_released_path_answers(valkey):
    site, paths = Site(EmbeddedLog(), valkey), [line.removeprefix(HTTP) for line in released() if line.startswith(HTTP)]
    async with site.service() as service:
        worker, task = event("worker.joined", worker="WORKER"), event("task.added", task="TASK", location=xy(1))
        await site.send(*(e | {"data": e["data"] | {"depot": "DEPOT"}} for e in (opening(), worker, task)))
        await until(lambda: service.cache.route(0, "DEPOT", "WORKER"))
        with listen("127.0.0.1", 0) as listener:
            async with serving(make_app(service), listener):
                answers = {path: (await asyncio.to_thread(get, address_of(listener) + path))[0] for path in paths}
    assert "/healthz" in answers
    assert answers == dict.fromkeys(paths, 200)
