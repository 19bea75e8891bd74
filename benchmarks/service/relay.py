"""TCP relays on loopback, which can delay, hold, reset or silently drop what passes through them."""

import asyncio
import socket
import struct
import threading
from collections.abc import Coroutine, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

T = TypeVar("T")
Direction = Literal["requests", "replies"]

_LOOPBACK = "127.0.0.1"
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


@dataclass(eq=False)
class _Connection:
    ends: list[asyncio.StreamWriter] = field(default_factory=list)
    dropped: bool = False

    def reset(self) -> None:
        for end in self.ends:
            with suppress(OSError):
                end.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            end.transport.abort()


class Relay:
    """Passes each connection on to the port `target`, as that is when the connection is made."""

    def __init__(self, loop: asyncio.AbstractEventLoop, target: int) -> None:
        self.target = target
        self.delay = 0.0
        """The least seconds that data takes, each way."""
        self.held: frozenset[Direction] = frozenset()
        """Nothing passes this way, not even a close. As with TCP's retransmission, it all arrives afterwards."""
        self.refusing = False
        self._loop = loop
        self._connections: dict[_Connection, asyncio.Task[Any] | None] = {}
        self._server = self._call(asyncio.start_server(self._serve, _LOOPBACK, 0))
        self.port = int(self._server.sockets[0].getsockname()[1])

    def reset_connections(self) -> None:
        self._call(self._reset())

    def drop_connections(self) -> None:
        """As a firewall that has lost its table: they carry nothing any more, and neither end is told."""
        for connection in self._connections.copy():
            connection.dropped = True

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._server.close)
        self.reset_connections()

    def _call(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _reset(self) -> None:
        ending = [task for task in self._connections.values() if task]
        for connection in self._connections:
            connection.dropped = True
            connection.reset()
        if ending:
            await asyncio.wait(ending)

    async def _serve(self, requests: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        connection = _Connection([client])
        self._connections[connection] = asyncio.current_task()
        try:
            if self.refusing:
                raise ConnectionRefusedError
            replies, server = await asyncio.open_connection(_LOOPBACK, self.target)
            connection.ends.append(server)
            if not client.is_closing():
                await asyncio.gather(
                    self._pass_on(connection, "requests", requests, server),
                    self._pass_on(connection, "replies", replies, client),
                )
        except OSError:
            connection.reset()
        finally:
            for end in connection.ends:
                end.close()
            del self._connections[connection]

    async def _pass_on(
        self, connection: _Connection, direction: Direction, source: asyncio.StreamReader, sink: asyncio.StreamWriter
    ) -> None:
        data = b"."
        while data:
            try:
                data = await source.read(2**18)
            except OSError:
                data = b""
            if self.delay:
                await asyncio.sleep(self.delay)
            while direction in self.held and not connection.dropped:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            if connection.dropped or sink.is_closing():
                continue
            if data:
                sink.write(data)
            else:
                sink.close()


@contextmanager
def relay_loop() -> Iterator[asyncio.AbstractEventLoop]:
    """An event loop for relays, on a thread of its own."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def black_hole(relays: Iterable[Relay], *directions: Direction) -> Iterator[None]:
    """Both ways, unless one is named."""
    with _changed(relays, "held", frozenset(directions or ("requests", "replies"))):
        yield


@contextmanager
def delayed(relays: Iterable[Relay], seconds: float) -> Iterator[None]:
    with _changed(relays, "delay", seconds):
        yield


@contextmanager
def resetting(relays: Iterable[Relay]) -> Iterator[None]:
    """Every connection is reset, and so is each new one."""
    with _changed(relays := list(relays), "refusing", True):
        for relay in relays:
            relay.reset_connections()
        yield


@contextmanager
def _changed(relays: Iterable[Relay], name: str, value: object) -> Iterator[None]:
    before = [(relay, getattr(relay, name)) for relay in relays]
    for relay, _ in before:
        setattr(relay, name, value)
    try:
        yield
    finally:
        for relay, old in before:
            setattr(relay, name, old)
