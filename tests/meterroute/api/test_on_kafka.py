"""The API of a real `serve`."""

from contextlib import closing

from benchmarks.service import dispatching
from benchmarks.service.client import Client
from benchmarks.service.processes import eventually
from benchmarks.service.traffic import BookedDepot
from tests.commands import printed, run


def test_previews_and_offers_come_true_and_replay_names_the_user(serve, bus, valkey, tmp_path):
    client, depot = Client(bus.address, bus.prefix), BookedDepot("depot", 30, 3)

    def unhurried(**settings):
        return serve(idle_search=False, **settings)

    with dispatching.rig_of(unhurried, client, valkey.connection_url, tmp_path, depot) as rig:
        found = dispatching.truth(rig, cases=4, quiet_seconds=0.01)
        with closing(dispatching.Dispatcher(rig.owner)) as dispatcher:
            # It is read from the journal, since the cancellation came on the bus.
            rig.watch.time(cancelled := depot.cancel())
            rig.watch.wait()
            name = cancelled["data"]["task"]
            dispatcher.post("events", {"type": "task.reopened", "data": {"task": name}, "merge": True})
        eventually(
            lambda: (
                "Replace meter" in rig.stored().tasks[str(name)].description.details
                and rig.stored().tasks[str(name)].reports
            )
        )
    assert (found.matched, found.taken, found.broke) == (4, 4, 0)
    assert found.harmful
    assert rig.owner.stop() == 0
    assert "benchmark" not in rig.owner.log
    assert "Unclosed" not in rig.owner.log
    exported = printed(run("replay", "--export", "events", kafka=bus.address, prefix=bus.prefix))
    assert {each["source"] for each in exported if each["data"].get("task") == "caller-0"} == {"/meterroute/users/li"}
