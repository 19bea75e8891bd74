"""`meterroute backup`, `restore` and `repartition`: the depots' stored state, as a whole."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from meterroute.commands.options import Kafka, Prefix, Redis, between, settings_from
from meterroute.errors import UserError
from meterroute.terminal import counted

if TYPE_CHECKING:
    from consumers.admin.backup import Backup
    from consumers.log import Log
    from consumers.settings import Settings
    from consumers.storage.redis_cache import RedisCache


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the backup.", show_default=False)],
    kafka: Kafka = None,
    prefix: Prefix = None,
) -> None:
    """Save every depot's state to a file.

    It reads the journal and changes nothing, so the service may be running. The file holds personal data.
    """
    import asyncio

    from consumers.admin import backup as backups
    from consumers.log.kafka import KafkaLog
    from meterroute.runtime.logs import set_up_logs

    set_up_logs("error")
    settings = settings_from("kafka", kafka=kafka, prefix=prefix)
    taken = asyncio.run(backups.from_journal(KafkaLog(settings), settings))
    backups.write(taken, file)
    print(f"Saved {_contents(taken)} to {file}.")


def restore(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A file that `meterroute backup` wrote.", show_default=False)
    ] = None,
    from_redis: Annotated[bool, typer.Option("--from-redis", help="Take the state that Redis still holds.")] = False,
    from_events: Annotated[
        bool, typer.Option("--from-events", help="Begin empty, and apply all that the events topic still holds.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Go on even if that drops a whole journal, or what Redis holds.")
    ] = False,
    kafka: Kafka = None,
    redis: Redis = None,
    prefix: Prefix = None,
) -> None:
    """Make the journal again, from a backup, from Redis or from the events topic.

    Stop the service first. When it is started again, it applies the events that came after the restored state, and
    publishes every route with a higher revision than the phones hold.
    """
    from consumers.admin import backup as backups
    from consumers.admin import restoring

    if (file is not None) + from_redis + from_events != 1:
        raise UserError("give one of a backup's file, --from-redis and --from-events")
    settings = settings_from("kafka", "redis", kafka=kafka, redis=redis, prefix=prefix)
    source: restoring.Source = backups.read(file) if file else "redis" if from_redis else "events"
    state = _run(settings, lambda log, cache: restoring.restore(log, settings, cache, source, replace))
    print(f"Restored {_contents(state)}. Start the service.")


def repartition(
    partitions: Annotated[
        int, typer.Option(metavar="N", callback=between(1, 1024), help="The new number, higher or lower.")
    ],
    kafka: Kafka = None,
    redis: Redis = None,
    prefix: Prefix = None,
) -> None:
    """Share the depots among another number of partitions, at any time of day.

    Stop the service first. Open tasks, routes, revisions and unread events are all kept.
    """
    from consumers.admin import restoring

    settings = settings_from("kafka", "redis", kafka=kafka, redis=redis, prefix=prefix)
    state = _run(settings, lambda log, cache: restoring.repartition(log, settings, cache, partitions))
    print(f"The journal now holds {_contents(state)}.")
    print(f"Start the service, with METERROUTE_PARTITIONS at {partitions} or unset.")


def _run(settings: "Settings", work: Callable[["Log", "RedisCache"], Awaitable["Backup"]]) -> "Backup":
    import asyncio

    from consumers.log.kafka import KafkaLog
    from consumers.storage.redis_cache import RedisCache
    from meterroute.runtime.logs import set_up_logs

    async def run() -> "Backup":
        cache = RedisCache(settings)
        try:
            return await work(KafkaLog(settings), cache)
        finally:
            await cache.close()

    set_up_logs("warning")
    return asyncio.run(run())


def _contents(state: "Backup") -> str:
    from consumers.day.expiry import open_tasks

    depots = [depot for snapshot in state.snapshots for depot in snapshot.depots.values()]
    tasks = counted(sum(map(open_tasks, depots)), "open task")
    return f"{counted(len(depots), 'depot')} with {tasks} in {counted(state.in_use, 'partition')}"
