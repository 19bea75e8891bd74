"""`meterroute warm-up`."""

from meterroute.commands.options import Map, settings_from


def warm_up(road_map: Map = None) -> None:
    """Compile the solver, and read a map into the cache, so that later starts are quick."""
    from consumers.travel.roads import compile_now
    from consumers.travel.routers import RouterFactory
    from meterroute.runtime.compiling import compiling_solver

    with compiling_solver():
        RouterFactory.of(settings_from(map=road_map).map).compile_travel()
        compile_now()
