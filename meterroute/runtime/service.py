"""Running the service in this process, as `serve` and `demo` both do."""

import asyncio
import gc
import sys
import threading
from time import monotonic

from consumers.errors import Unavailable
from consumers.service import Service


async def prepare(service: Service) -> None:
    """Gives servers that are starting at the same time a moment. An address that stays silent is a wrong one."""
    deadline = monotonic() + service.context.settings.startup_seconds
    while True:
        try:
            return await service.prepare()
        except Unavailable:
            if monotonic() >= deadline:
                await service.cache.close()
                raise
            await asyncio.sleep(0.5)


async def run_watched(service: Service) -> None:
    # A planner's thread otherwise keeps the event loop waiting for the interpreter for 5 ms at a time.
    sys.setswitchinterval(0.001)
    # What is loaded by now lives for ever, and the collector need not walk it in the middle of an answer.
    gc.freeze()
    # Each event replaces objects with young ones, so a pass walks far more of them than this, and finds few cycles.
    gc.set_threshold(200_000)
    context, ended = service.context, threading.Event()
    threading.Thread(target=context.health.watch, args=(context.settings.stuck_seconds, ended), daemon=True).start()
    try:
        await service.run()
    finally:
        ended.set()
