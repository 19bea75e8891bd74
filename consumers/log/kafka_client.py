"""Opening, guarding and closing aiokafka's clients, which can otherwise hang for ever."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any

from aiokafka.conn import collect_hosts
from aiokafka.errors import KafkaError

from consumers.errors import Unavailable
from consumers.log.kafka_broker import Connector
from consumers.log.kafka_hints import Hints
from consumers.log.login.sessions import Login
from consumers.settings import Settings

_CLOSING_SECONDS = 3
_CONNECTING_SHARE = 2 / 3
"""Of the deadline, for one broker. A call then has time to try another, or to say which was silent."""


class Connection:
    """How to reach one cluster."""

    def __init__(self, settings: Settings) -> None:
        self.address = settings.kafka
        self.deadline = settings.deadline_seconds
        self._hints = Hints()
        bootstrap = {(host, port) for host, port, _ in collect_hosts(settings.kafka or [])}
        connector = Connector(Login(settings, _CONNECTING_SHARE * self.deadline), self._hints, bootstrap)
        self._options: dict[str, Any] = {
            "bootstrap_servers": settings.kafka,
            "client_id": "meterroute",
            "request_timeout_ms": round(1000 * self.deadline),
            **connector.client_options,
        }
        self._closing: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def guarded(self, call: str, extra_seconds: float = 0) -> AsyncIterator[None]:
        """`call` says what is being done, and to which topic or group: "writing to meterroute.routes"."""
        began = monotonic()
        try:
            async with asyncio.timeout(self.deadline + extra_seconds):
                yield
        except (KafkaError, OSError) as error:
            raise Unavailable(f"Kafka at {self.address}: {call}: {self._hints.explain(error, call, began)}") from error

    @asynccontextmanager
    async def opened(self, client_class: Any, **options: Any) -> AsyncIterator[Any]:
        client = client_class(**self._options | options)
        transactional_id = options.get("transactional_id")
        try:
            async with self.guarded(
                f"opening transactions as {transactional_id}" if transactional_id else "connecting"
            ):
                await client.start()
            yield client
        finally:
            closing = asyncio.create_task(_close(client))
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)
            await asyncio.wait([closing], timeout=_CLOSING_SECONDS + 1)


async def _close(client: Any) -> None:
    """Asks politely, and then cuts the client's tasks and sockets, so that it cannot come back to life later."""
    polite = asyncio.create_task(client.stop() if hasattr(client, "stop") else client.close())
    await asyncio.wait([polite], timeout=_CLOSING_SECONDS)
    if polite.done() and not polite.cancelled() and polite.exception() is None:
        return
    network = getattr(client, "client", None) or client._client
    parts = [getattr(client, name, None) for name in ("_sender", "_coordinator", "_fetcher")]
    held = [value for part in parts if part is not None for value in vars(part).values()]
    tasks = [polite, *(value for value in held if isinstance(value, asyncio.Task))]
    # The sender answers a first cancellation by waiting for its requests, which a second one ends.
    for _ in range(3):
        for task in tasks:
            task.cancel()
        await asyncio.sleep(0.05)
    for task in tasks:
        if task.done() and not task.cancelled():
            task.exception()
    await network.close()
