"""`serve --processes`."""

import os
import signal
from pathlib import Path

from benchmarks.service.processes import eventually
from tests.commands import run
from tests.kit import event, opening, xy

DEPOTS = [f"depot-{number}" for number in range(8)]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def test_two_processes_share_the_depots_and_stop_together(serve, bus):
    served = serve(processes=2).ready()
    eventually(lambda: served.metric_of_each("meterroute_partitions") == [2, 2])
    for depot in DEPOTS:
        bus.send(
            opening(depot=depot),
            event("worker.joined", depot=depot, worker="A"),
            event("task.added", depot=depot, task="t", location=xy(1)),
        )
    bus.until(lambda: all(bus.phones(depot).lists == {"A": ["t"]} for depot in DEPOTS))
    eventually(lambda: all(served.metric_of_each("meterroute_events_total")))
    pids = served.pids
    assert served.stop() == 0
    assert (len(pids), served.log.count('"stopped"'), any(map(is_running, pids))) == (3, 2, False)


def test_the_death_of_one_process_ends_the_command_with_its_status(serve):
    served = serve(processes=2).ready()
    pids = served.pids
    os.kill(pids[1], signal.SIGKILL)
    eventually(lambda: not served.alive)
    assert (served.process.returncode, any(map(is_running, pids))) == (137, False)


def test_no_process_outlives_a_command_that_is_killed(serve):
    served = serve(processes=2).ready()
    pids = served.pids
    served.kill()
    eventually(lambda: not any(map(is_running, pids)))
    assert served.log.count('"stopped"') == 2


def test_ports_past_the_last_are_refused():
    done = run("serve", "--kafka=127.0.0.1:1", "--redis=redis://127.0.0.1:1", "--port=65535", "--processes=2")
    assert (done.returncode, "need the ports up to 65536" in done.stderr) == (2, True)
