import asyncio
import socket
from collections import Counter
from contextlib import ExitStack

import pytest
import uvloop
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from meterroute.web.server import listen, serving


def ask(listener, held):
    phone = held.enter_context(socket.create_connection(listener.getsockname()))
    phone.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")


def app_that_calls(note):
    async def answer(_):
        note()
        return Response()

    return Starlette(routes=[Route("/", answer)])


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def test_other_work_gets_its_turns_during_a_burst(run):
    answered, turn = Counter(), 0

    async def burst():
        nonlocal turn
        with listen("127.0.0.1", 0) as listener, ExitStack() as held:
            for _ in range(400):
                ask(listener, held)
            async with asyncio.timeout(60), serving(app_that_calls(lambda: answered.update([turn])), listener):
                while answered.total() < 400:
                    turn += 1
                    await asyncio.sleep(0)

    run(burst())
    assert max(answered.values()) <= 16


async def test_a_body_in_many_pieces_and_requests_sent_together_keep_their_order():
    async def echo(request):
        return Response(await request.body())

    bodies = [b"".join(b"%07d " % n for n in range(200_000)), b"second"]
    with listen("127.0.0.1", 0) as listener:
        async with asyncio.timeout(60), serving(Starlette(routes=[Route("/", echo, methods=["POST"])]), listener):
            reader, writer = await asyncio.open_connection(*listener.getsockname())
            for body in bodies:
                writer.write(b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body))
            for body in bodies:
                await reader.readuntil(b"\r\n\r\n")
                assert await reader.readexactly(len(body)) == body
            writer.close()
