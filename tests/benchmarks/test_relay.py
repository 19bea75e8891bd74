import socket
import time
from contextlib import ExitStack, closing

import pytest

from benchmarks.service.relay import Relay, black_hole, delayed, relay_loop, resetting


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        yield server


@pytest.fixture
def relay(server):
    with relay_loop() as loop, closing(Relay(loop, server.getsockname()[1])) as relay:
        yield relay


@pytest.fixture
def connect(server, relay):
    """Returns the client's end and the server's."""
    with ExitStack() as sockets:

        def connect():
            client = sockets.enter_context(socket.create_connection(("127.0.0.1", relay.port), 30))
            return client, sockets.enter_context(server.accept()[0])

        yield connect


def heard(end, seconds=30):
    end.settimeout(seconds)
    try:
        return end.recv(100)
    except TimeoutError:
        return None


def test_a_one_way_black_hole_holds_data_and_the_close_until_it_ends(relay, connect):
    client, served = connect()
    with black_hole([relay], "requests"):
        client.sendall(b"request")
        served.sendall(b"reply")
        assert heard(client) == b"reply"
        client.close()
        assert heard(served, 0.2) is None
    assert (heard(served), heard(served)) == (b"request", b"")


def test_dropped_connections_stay_silent_and_new_ones_work(relay, connect):
    old_client, old_served = connect()
    relay.drop_connections()
    client, served = connect()
    old_client.sendall(b"old")
    old_client.close()
    client.sendall(b"new")
    assert (heard(served), heard(old_served, 0.2)) == (b"new", None)


def test_resets_strike_old_connections_and_new_ones(relay, connect):
    client, _ = connect()
    with resetting([relay]):
        with pytest.raises(ConnectionResetError):
            heard(client)
        with pytest.raises(ConnectionResetError), socket.create_connection(("127.0.0.1", relay.port)) as refused:
            heard(refused)
    client, served = connect()
    client.sendall(b"again")
    assert heard(served) == b"again"


def test_delayed_data_comes_no_sooner(relay, connect):
    client, served = connect()
    with delayed([relay], 0.2):
        began = time.monotonic()
        client.sendall(b"late")
        assert heard(served) == b"late"
        assert time.monotonic() - began > 0.19
