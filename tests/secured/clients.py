"""The service's own client, in the test's process."""

import asyncio
from time import monotonic

import pytest

from benchmarks.service.processes import PATIENCE_SECONDS
from consumers.errors import Unavailable
from consumers.log import Record
from consumers.log.kafka import KafkaLog
from consumers.settings import Settings
from tests.secured.broker import SECRET, WRONG


def log_of(settings, **changes):
    return KafkaLog(Settings(**settings | changes))


async def connects(log):
    """Over new connections, each with a login of its own."""
    return bool(await log.cluster_id())


async def write(log, topic, size=10, transactional_id=None):
    async with log.writer(transactional_id) as writer:
        await writer.send([Record(topic, b"x" * size, b"k", [], 0)])


async def failure(call):
    with pytest.raises(Unavailable) as caught:
        await call
    said = str(caught.value)
    assert not [unwanted for unwanted in (SECRET, WRONG, "\n") if unwanted in said]
    return said


async def soon_connects(log):
    deadline = monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return await connects(log)
        except Unavailable:
            if monotonic() > deadline:
                raise
            await asyncio.sleep(0.2)
