"""The service with traps set at each step of a commit. The product itself has no such hooks.

A trap is armed by writing `STEP SIGNAL` to the file named by the process's id in the folder METERROUTE_TRAPS.
Once that folder has a file named `unfenced`, every new writer gets an id of its own, so that it fences no other.
"""

import os
import signal
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aiokafka import AIOKafkaProducer

from consumers.log import Record, kafka
from consumers.storage.redis_cache import RedisCache, Update

STEPS = ("forwarded", "decided", "sent", "offsets-sent", "committed", "cached")
UNFENCED = "unfenced"


def _trap(step: str) -> None:
    order = Path(os.environ["METERROUTE_TRAPS"], str(os.getpid()))
    if order.exists() and (words := order.read_text().split())[:1] == [step]:
        order.unlink()
        os.kill(os.getpid(), signal.Signals[words[1]])


def _set_traps() -> None:
    send, commit, write, writer = (
        kafka._Writer.send,
        AIOKafkaProducer.commit_transaction,
        RedisCache.write,
        kafka.KafkaLog.writer,
    )
    publishing: set[object] = set()

    async def trapped_send(self: Any, records: Sequence[Record]) -> list[int]:
        topics = {record.topic.rpartition(".")[2] for record in records}
        if "routes" in topics:
            publishing.add(self._producer)
            _trap("decided")
        offsets = await send(self, records)
        if topics & {"routes", "events"}:
            _trap("sent" if "routes" in topics else "forwarded")
        return offsets

    async def trapped_commit(self: Any) -> None:
        if self not in publishing:
            await commit(self)
            return
        publishing.remove(self)
        _trap("offsets-sent")
        await commit(self)
        _trap("committed")

    async def trapped_write(self: RedisCache, partition: int, update: Update) -> Any:
        outcome = await write(self, partition, update)
        if update.routes:
            _trap("cached")
        return outcome

    def trapped_writer(self: Any, transactional_id: str | None = None) -> Any:
        if transactional_id and Path(os.environ["METERROUTE_TRAPS"], UNFENCED).exists():
            transactional_id = uuid.uuid4().hex
        return writer(self, transactional_id)

    kafka._Writer.send = trapped_send  # type: ignore[method-assign]
    AIOKafkaProducer.commit_transaction = trapped_commit
    RedisCache.write = trapped_write  # type: ignore[method-assign]
    kafka.KafkaLog.writer = trapped_writer  # type: ignore[method-assign]


if __name__ == "__main__":
    from meterroute.cli import main

    _set_traps()
    main()
