"""The demo: the real service, its servers, and simulated crews on the other side of the bus."""

import asyncio
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace
from time import monotonic

from rich.console import Console
from rich.live import Live

from consumers.log import Log
from consumers.log.embedded import EmbeddedLog
from consumers.log.kafka import KafkaLog
from consumers.log.topics import OWNERS
from consumers.service import Service
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from meterroute.errors import UserError
from meterroute.runtime.http_app import make_app
from meterroute.runtime.service import prepare, run_watched
from meterroute.simulation.board_actions import BoardActions
from meterroute.simulation.fixed_lists import work_without_replanning
from meterroute.simulation.phones import Phones, phones_of
from meterroute.simulation.published import Lists
from meterroute.simulation.scenario import Scenario
from meterroute.simulation.screen import Screen, summary
from meterroute.simulation.world import World
from meterroute.web.server import address_of, listen, serving

_HELD_SECONDS = 0.1


async def run_demo(
    settings: Settings, routers: RouterFactory, scenario: Scenario, pace: float | None, console: Console
) -> None:
    """`pace` is in simulated minutes a second; None is as fast as it goes, shows only the summary, and ends."""
    log: Log = KafkaLog(settings) if settings.kafka else EmbeddedLog()
    with listen(settings.host, settings.port) as listener:
        service = Service(settings, log, routers)
        service.context.simulated = True
        # The board shows vans on their way. With nobody watching, positions would only slow the day down.
        world = World(replace(scenario, position_minutes=1 if pace else None), routers, grain=1)
        actions = BoardActions(world)
        await prepare(service)
        await _check_alone(service)
        async with (
            serving(make_app(service, actions, actions), listener),
            _running(service),
            phones_of(service, world) as phones,
        ):
            console.print(f"The board is at {address_of(listener)}/#depot={scenario.depot}", soft_wrap=True)
            if settings.map and (cause := routers.why_straight_lines(scenario.home, "wgs84")):
                console.print(f"Legs are straight lines: {cause}.")
            morning = await _work_day(world, phones, actions, pace, console)
            scenario = replace(world.scenario, position_minutes=None)
            fixed = await asyncio.to_thread(work_without_replanning, scenario, morning, routers)
            actions.sum_up(fixed)
            console.print(summary(world, fixed, phones), soft_wrap=True)
            if pace:
                await _until_interrupted(console)


async def _until_interrupted(console: Console) -> None:
    """The day is whole, so Ctrl-C is now the ordinary way to end."""
    interrupted = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, interrupted.set)
    console.print("The board shows the closed day until Ctrl-C.")
    await interrupted.wait()


async def _check_alone(service: Service) -> None:
    """A demo that joined a live service would take over some of its depots."""
    context = service.context
    deadline = monotonic() + context.settings.session_seconds + 2
    while await context.log.members(context.group(OWNERS)):
        if monotonic() > deadline:
            raise UserError(
                f"a service is running under the prefix {context.settings.prefix}; give the demo its own with --prefix"
            )
        await asyncio.sleep(1)


@asynccontextmanager
async def _running(service: Service) -> AsyncIterator[None]:
    running, demo = asyncio.create_task(run_watched(service)), asyncio.current_task()
    assert demo is not None

    def end_demo(_: object) -> None:
        demo.cancel()

    running.add_done_callback(end_demo)
    try:
        deadline = monotonic() + 2 * service.context.settings.deadline_seconds
        while not service.is_ready and monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        yield
    finally:
        running.remove_done_callback(end_demo)
        service.stop()
        await running


async def _work_day(world: World, phones: Phones, actions: BoardActions, pace: float | None, console: Console) -> Lists:
    """Returns the morning's lists."""
    screen, morning = Screen(console, world), None
    live = Live(console=console, auto_refresh=False) if pace and console.is_terminal else None
    with live or nullcontext():
        while not world.over:
            if actions.held:
                await asyncio.sleep(_HELD_SECONDS)
                await phones.catch_up(actions.count)
                continue
            began, minute = monotonic(), world.minute
            if reports := world.step():
                await phones.send(reports)
            await phones.catch_up(actions.count)
            if pace:
                screen.tell(reports, opening=morning is None)
            if morning is None:
                morning = world.published.lists
            if live:
                live.update(screen.picture(), refresh=True)
            if pace and world.minute > minute:
                await asyncio.sleep(began + 1 / pace - monotonic())
                await phones.catch_up(actions.count)
    return morning or {}
