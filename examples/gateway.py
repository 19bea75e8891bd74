"""The core of a mobile push gateway: python examples/gateway.py 127.0.0.1:9092

It prints what it would push. Type DEPOT/WORKER to play a phone that reconnects.
"""

import asyncio
import json
import sys
import threading
from collections.abc import Callable, Container
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

Route = dict[str, Any]


class Gateway:
    def __init__(self, push: Callable[[str, Route], None]) -> None:
        self.routes: dict[str, Route] = {}
        self._push = push

    def receive(self, phone: str, value: bytes | None, live: bool, headers: Container[str] = ()) -> None:
        if value is None:  # A tombstone: the worker is long gone, and their route is personal data.
            if "meterroute.moved" not in headers:  # Unless the route has only moved to another partition.
                self.routes.pop(phone, None)
            return
        route = json.loads(value)["data"]
        if phone not in self.routes or route["revision"] > self.routes[phone]["revision"]:
            self.routes[phone] = route
            if live:
                self._push(phone, route)

    def reconnect(self, phone: str) -> None:
        """A route is always whole, so a phone needs only the latest, whatever it has missed."""
        if phone in self.routes:
            self._push(phone, self.routes[phone])

    async def run(self, kafka: str, topic: str = "meterroute.routes") -> None:
        """Reads the topic from its beginning, pushes each phone its current route, and then every new one."""
        # Without read_committed, a phone could get a route from a transaction that was then aborted.
        options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
        async with AIOKafkaConsumer(topic, bootstrap_servers=kafka, **options) as consumer:
            ends: dict[TopicPartition, int] = await consumer.end_offsets(list(consumer.assignment()))
            live = False
            while True:
                if not live and all([await consumer.position(at) >= end for at, end in ends.items()]):
                    live = True
                    for phone in self.routes:
                        self.reconnect(phone)
                for records in (await consumer.getmany(timeout_ms=200)).values():
                    for record in records:
                        self.receive(record.key.decode(), record.value, live, dict(record.headers))


def show(phone: str, route: Route) -> None:
    print(
        json.dumps([phone, route["revision"], [stop["task"] for stop in route["stops"]]], ensure_ascii=False),
        flush=True,
    )


if __name__ == "__main__":
    gateway = Gateway(show)

    def reconnect_typed_phones() -> None:
        for line in sys.stdin:
            gateway.reconnect(line.strip())

    threading.Thread(target=reconnect_typed_phones, daemon=True).start()
    asyncio.run(gateway.run(*sys.argv[1:3]))
