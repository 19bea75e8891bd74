"""Which server holds a key: the one at the address, the primary that Sentinels name, or a node of a Cluster."""

import asyncio
import re
from contextlib import suppress
from typing import Any, NamedTuple

from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot
from redis.exceptions import AuthenticationError, RedisError, ResponseError

from consumers.errors import Unavailable
from consumers.storage.redis_access import Address, Login, RedisAccess

# A server that has not answered by then is not given up, but the next one is asked too.
_HEAD_START_SECONDS = 0.25
_DEADLINE_SECONDS = 3


class Topology(NamedTuple):
    mode: str
    """`standalone`, `sentinel` or `cluster`."""
    primaries: list[tuple[range, Address]]
    """By the hash slots that they hold."""

    @classmethod
    def single(cls, mode: str, address: Address) -> "Topology":
        return cls(mode, [(range(REDIS_CLUSTER_HASH_SLOTS), address)])

    @property
    def addresses(self) -> list[Address]:
        return list(dict.fromkeys(address for _, address in self.primaries))

    def address_of(self, key: str) -> Address:
        slot = key_slot(key.encode())
        for slots, address in self.primaries:
            if slot in slots:
                return address
        raise Unavailable(f"no node of the Cluster holds the slot {slot}")


async def ask(connection: Any, *command: Any) -> Any:
    await connection.send_command(*command)
    return await connection.read_response()


def pairs(reply: list[Any]) -> dict[bytes, Any]:
    return dict(zip(reply[::2], reply[1::2], strict=True))


class Locator:
    def __init__(self, access: RedisAccess, master: str | None) -> None:
        self._access, self._master = access, master
        self._for_sentinels = bool(master) or any(access.sentinel_login)
        self._guides = list(access.seeds)
        """Whom to ask, in this order: the configured servers, and the Sentinels or nodes that they have named."""
        self._last: Topology | None = None

    def doubt(self) -> None:
        """The last answer led nowhere. Whoever gave it may be cut off from the others, and is asked last."""
        self._guides.append(self._guides.pop(0))

    async def locate(self) -> Topology:
        try:
            async with asyncio.timeout(_DEADLINE_SECONDS):
                guide, self._last, others = await self._first_answer()
        except (RedisError, OSError):
            # Sentinels that are all away take nothing from a primary that works.
            if self._last and self._last.mode == "sentinel":
                return self._last
            raise
        self._guides = list(dict.fromkeys([guide, *self._access.seeds, *others]))
        return self._last

    async def _first_answer(self) -> tuple[Address, Topology, list[Address]]:
        waiting, errors = list(self._guides), []
        asking: dict[asyncio.Task[tuple[Topology, list[Address]]], Address] = {}
        try:
            while waiting or asking:
                if waiting:
                    guide = waiting.pop(0)
                    asking[asyncio.create_task(self._ask_guide(guide))] = guide
                done, _ = await asyncio.wait(asking, timeout=_HEAD_START_SECONDS, return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    guide = asking.pop(task)
                    if (error := task.exception()) is None:
                        return guide, *task.result()
                    errors.append((guide, error))
        finally:
            for task in asking:
                task.cancel()
            await asyncio.gather(*asking, return_exceptions=True)
        # The same cause each time, whoever was asked first, so that it is logged once.
        raise min(errors, key=lambda failed: (isinstance(failed[1].__cause__, OSError), str(failed[0])))[1]

    async def _ask_guide(self, guide: Address) -> tuple[Topology, list[Address]]:
        access = self._access
        if any(access.sentinel_login):
            return await self._ask_as(guide, access.sentinel_login)
        try:
            return await self._ask_as(guide, access.login)
        except AuthenticationError as refusal:
            # Sentinels that ask for no password do not know the user of the servers that they watch.
            with suppress(RedisError):
                answer = await self._ask_as(guide, Login())
                if answer[0].mode == "sentinel":
                    return answer
            raise refusal from None

    async def _ask_as(self, guide: Address, login: Login) -> tuple[Topology, list[Address]]:
        connection = self._access.connection(guide, login)
        try:
            await connection.connect()
            mode = await _mode(connection)
            if mode == "sentinel":
                return await self._ask_sentinel(connection)
            if self._for_sentinels:
                raise Unavailable(f"a redis_sentinel setting is given, but {guide} is not a Sentinel")
            if mode == "cluster":
                return await _ask_node(connection, guide)
            if len(self._access.seeds) > 1 or guide not in self._access.seeds:
                raise Unavailable(f"several addresses must be Sentinels or Cluster nodes, and {guide} is neither")
            return Topology.single(mode, guide), []
        finally:
            await connection.disconnect(nowait=True)

    async def _ask_sentinel(self, connection: Any) -> tuple[Topology, list[Address]]:
        primary = self._master and await ask(connection, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._master)
        if not primary:
            watched = {
                master[b"name"].decode(): master for master in map(pairs, await ask(connection, "SENTINEL", "MASTERS"))
            }
            if self._master or len(watched) != 1:
                names = ", ".join(sorted(watched)) or "none"
                raise Unavailable(
                    f"redis_sentinel_master must name one that the Sentinels watch, and they watch {names}"
                )
            ((self._master, master),) = watched.items()
            primary = master[b"ip"], master[b"port"]
        others = []
        with suppress(ResponseError):
            for other in map(pairs, await ask(connection, "SENTINEL", "SENTINELS", self._master)):
                others.append(Address(other[b"ip"].decode(), int(other[b"port"])))
        return Topology.single("sentinel", Address(primary[0].decode(), int(primary[1]))), others


async def _mode(connection: Any) -> str:
    """HELLO needs no right, but came only with Redis 6. A proxy may know neither command."""
    with suppress(ResponseError):
        return str(pairs(await ask(connection, "HELLO", 2)).get(b"mode", b"standalone").decode())
    with suppress(ResponseError):
        if found := re.search(rb"_mode:(sentinel|cluster)", await ask(connection, "INFO", "server")):
            return found[1].decode()
    return "standalone"


async def _ask_node(connection: Any, guide: Address) -> tuple[Topology, list[Address]]:
    primaries, others = [], []
    for first, last, *nodes in await ask(connection, "CLUSTER", "SLOTS"):
        # A node that names no host is reached at the host of the node that was asked.
        addresses = [Address(host.decode() if host else guide.host, port) for host, port, *_ in nodes]
        primaries.append((range(first, last + 1), addresses[0]))
        others += addresses
    if not primaries:
        raise Unavailable(f"the Cluster node {guide} knows of no slots")
    return Topology("cluster", primaries), others
