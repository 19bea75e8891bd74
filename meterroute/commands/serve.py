"""`meterroute serve`."""

import os
import signal
from typing import TYPE_CHECKING, Annotated

import typer

from meterroute.commands.options import Kafka, Map, Prefix, Redis, SiteFile, settings_from

if TYPE_CHECKING:
    from consumers.settings import Settings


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
) -> None:
    """Run the service: events in from Kafka, routes out.

    Creates the topics that are missing. Start more processes to share the depots. SIGTERM or Ctrl-C ends it cleanly,
    and the next start goes on with the same day. Every setting also comes from a METERROUTE_* variable, such as
    METERROUTE_KAFKA.
    """
    import uvloop

    # Until it has joined its groups the process holds nothing, and need not sit out a compilation to end.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    flags = {"kafka": kafka, "redis": redis, "prefix": prefix, "port": port, "host": host, "threads": threads}
    uvloop.run(_serve(settings_from("kafka", "redis", map=road_map, site=site, **flags)))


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
