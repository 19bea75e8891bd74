"""The route API of real `serve` processes."""

import resource
from contextlib import closing

import pytest

from benchmarks.service import phones
from benchmarks.service.client import Client
from benchmarks.service.traffic import MadeUpDepot, Stopwatch


def test_2000_phones_at_once_are_all_answered_while_routes_are_published(serve, bus):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    # What a process gets on most systems.
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, limits[1]))
    try:
        served = serve(idle_search=False)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    served.ready()
    with closing(Stopwatch(Client(bus.address, bus.prefix))) as watch:
        workers = phones.open_depots(watch, served, 200) * 10
        phones.open_days(watch, [served], [changing := MadeUpDepot("changing", 5, 5)])
        # One burst may be over before the first change is through a busy broker.
        for _ in range(5):
            result = phones.burst(watch, served.url, workers, changing)
            assert result.answers == {"right": 2000}
            if result.published:
                break
    assert result.published
    assert '"redis ' not in served.log


@pytest.mark.slow
@pytest.mark.parametrize("failover", phones.FAILOVERS)
def test_every_process_serves_the_current_route_after_a_failover(kafka, tmp_path, failover):
    """It raises if a process stays behind. The benchmark shows how long that takes."""
    phones.through_failover(kafka.address, tmp_path, failover, watched=6)
    logs = [log.read_text() for log in tmp_path.glob("*.log")]
    assert [log.count('"listening"') for log in logs] == [1, 1]
    assert "unexpected failure" not in "".join(logs)
