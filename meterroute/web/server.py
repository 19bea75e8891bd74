"""The HTTP server, on the service's own event loop."""

import asyncio
import os
import resource
import socket
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import partial

import uvicorn
from starlette.applications import Starlette
from uvicorn.protocols.http.h11_impl import H11Protocol

from meterroute.errors import UserError

# Phones that regain their network together all connect at once. The kernel may allow a shorter queue than this.
_BACKLOG = 4096
_OPEN_FILES = 65536
_REQUESTS_A_TURN = 16


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the command's to handle."""
        yield


def _paced_protocol() -> type[H11Protocol]:
    """HTTP that takes in a few requests in each turn of the event loop.

    A commit takes many turns. If one turn took in every waiting phone, no route would go out until all were answered.
    """
    waiting: deque[Callable[[], None]] = deque()
    loop = asyncio.get_running_loop()

    def take_turn() -> None:
        taken = [waiting.popleft() for _ in range(min(len(waiting), _REQUESTS_A_TURN))]
        if waiting:
            loop.call_soon(take_turn)
        for take_in in taken:
            loop.call_soon(take_in)

    class Paced(H11Protocol):
        def data_received(self, data: bytes) -> None:
            # Nothing that follows on this connection, its end included, may overtake the data.
            self.transport.pause_reading()
            if not waiting:
                loop.call_soon(take_turn)
            waiting.append(partial(self._take_in, data))

        def _take_in(self, data: bytes) -> None:
            if not self.transport.is_closing():
                self.transport.resume_reading()
                super().data_received(data)

    return Paced


def _raise_file_limit() -> None:
    """Each connection is an open file, and a process is usually given 1,024 unless it asks for more."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def listen(host: str, port: int) -> socket.socket:
    _raise_file_limit()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise UserError(f"cannot listen on {host}:{port}: {cause}; --port 0 takes a free port") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@asynccontextmanager
async def serving(app: Starlette, listener: socket.socket) -> AsyncIterator[None]:
    # No access log: paths name workers.
    config = uvicorn.Config(
        app,
        http=_paced_protocol(),
        log_config=None,
        access_log=False,
        lifespan="off",
        timeout_graceful_shutdown=1,
        backlog=_BACKLOG,
    )
    server = _Server(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await task
