"""`meterroute serve`."""

import os
import signal
from typing import TYPE_CHECKING, Annotated

import typer

from meterroute.commands.options import Kafka, Map, Prefix, Redis, SiteFile, settings_from
from meterroute.errors import UserError

if TYPE_CHECKING:
    from consumers.settings import Settings

_LAST_PORT = 65535


def serve(
    kafka: Kafka = None,
    redis: Redis = None,
    prefix: Prefix = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="The HTTP port; 0 takes a free one.  [default: 8080]")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where HTTP listens.  [default: 127.0.0.1]")
    ] = None,
    road_map: Map = None,
    site: SiteFile = None,
    threads: Annotated[int | None, typer.Option(metavar="T", help="Threads for each search.  [default: 1]")] = None,
    processes: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to run, on N ports from --port on.  [default: 1]")
    ] = None,
) -> None:
    """Run the service: events in from Kafka, routes out.

    Creates the topics that are missing. Processes share the depots, whether --processes or other commands start them.
    SIGTERM or Ctrl-C ends it cleanly, and the next start goes on with the same day. Every setting also comes from a
    METERROUTE_* variable, such as METERROUTE_KAFKA.
    """
    from meterroute.runtime.supervisor import end_with_supervisor, supervise

    # Until it has joined its groups the process holds nothing, and need not sit out a compilation to end.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    flags: dict[str, object] = {"kafka": kafka, "redis": redis, "prefix": prefix, "host": host, "threads": threads}
    flags |= {"map": road_map, "site": site}
    settings = settings_from("kafka", "redis", port=port, processes=processes, **flags)
    if settings.processes > 1:
        ports = [settings.port and settings.port + number for number in range(settings.processes)]
        if ports[-1] > _LAST_PORT:
            raise UserError(f"setting port: {settings.processes} processes need the ports up to {ports[-1]}")
        given = [f"--{name}={value}" for name, value in flags.items() if value is not None]
        raise typer.Exit(supervise([["serve", *given, f"--port={own}", "--processes=1"] for own in ports]))
    import uvloop

    end_with_supervisor()
    uvloop.run(_serve(settings))


async def _serve(settings: "Settings") -> None:
    import asyncio

    import structlog

    from consumers.log.kafka import KafkaLog
    from consumers.service import Service
    from consumers.travel.routers import RouterFactory
    from meterroute.runtime.http_app import make_app
    from meterroute.runtime.logs import set_up_logs
    from meterroute.runtime.service import prepare, run_watched
    from meterroute.web.server import address_of, listen, serving

    set_up_logs(settings.log_level)
    logger = structlog.get_logger()
    with listen(settings.host, settings.port) as listener:
        service = Service(settings, KafkaLog(settings), RouterFactory.of(settings.map))
        await prepare(service)
        async with serving(make_app(service), listener):
            logger.info("listening", url=address_of(listener), port=listener.getsockname()[1])
            from solver import is_compiled

            logger.info("loading the solver" if is_compiled() else "compiling the solver; this happens once")
            await asyncio.to_thread(service.context.routers.compile_now)
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, service.stop)
            await run_watched(service)
    logger.info("stopped")
