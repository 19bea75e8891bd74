"""Whether Redis answers, allows what the service does, and holds nothing of another deployment."""

import re
from collections.abc import AsyncIterator
from contextlib import suppress

from consumers.errors import CannotServe, Finding, Unavailable
from consumers.settings import Settings
from consumers.storage.redis_access import Address
from consumers.storage.redis_cache import Outcome, RedisCache
from consumers.storage.redis_client import NotAllowed, RedisClient
from consumers.storage.redis_scripts import keys_of

OLDEST_VERSION = (5, 0)
_NEARLY_FULL = 0.9
_SUBJECT = "Redis"
_MODES = {"standalone": "a single server", "sentinel": "a primary under Sentinels", "cluster": "a Cluster"}


async def check(settings: Settings, deployment: str) -> list[Finding]:
    """`deployment` is empty if Kafka could not be asked."""
    try:
        cache = RedisCache(settings)
    except CannotServe as error:
        return [Finding("error", _SUBJECT, str(error))]
    client, findings = cache.client, []
    try:
        topology = await client.topology()
        findings.append(Finding("ok", _SUBJECT, f"{client.name} answers, as {_MODES[topology.mode]}"))
        for address in topology.addresses:
            findings += [finding async for finding in _check_server(client, address)]
        findings.append(await _check_rights(client, settings.prefix))
        with suppress(NotAllowed):
            findings.append(await _check_keys(cache, settings, deployment))
    except Unavailable as error:
        findings.append(Finding("error", _SUBJECT, str(error)))
    finally:
        await cache.close()
    return findings


async def _check_server(client: RedisClient, address: Address) -> AsyncIterator[Finding]:
    try:
        info = dict(re.findall(r"^(\w+):(.*?)\r$", (await client.call(address, "INFO")).decode(errors="replace"), re.M))
    except NotAllowed as error:
        # It may be SELECT that was refused, when the connection was made.
        if "'info'" not in str(error):
            raise
        yield Finding(
            "warning",
            _SUBJECT,
            f"{address} does not allow INFO, so its version and memory are not checked, and a stale route may be "
            "served for a second after a failover; give the user +info",
        )
        return
    version = info.get("valkey_version") or info.get("redis_version", "")
    if (numbers := re.match(r"(\d+)\.(\d+)", version)) and (int(numbers[1]), int(numbers[2])) < OLDEST_VERSION:
        oldest = ".".join(map(str, OLDEST_VERSION))
        yield Finding("error", _SUBJECT, f"{address} runs version {version}; upgrade it to {oldest} or later")
    yield _memory(address, info)


def _memory(address: Address, info: dict[str, str]) -> Finding:
    limit, policy = int(info.get("maxmemory", 0)), info.get("maxmemory_policy", "noeviction")
    if not limit:
        return Finding("ok", _SUBJECT, f"{address} reports no memory limit, so it evicts nothing")
    share = (int(info.get("used_memory", 0)) - int(info.get("mem_not_counted_for_evict", 0))) / limit
    used = f"{address} uses {share:.0%} of its maxmemory"
    if policy != "noeviction":
        mend = "set it to noeviction" + (", and raise maxmemory" if share >= _NEARLY_FULL else "")
        return Finding("warning", _SUBJECT, f"{used}, and its maxmemory-policy {policy} may evict routes; {mend}")
    if share >= _NEARLY_FULL:
        return Finding("error" if share >= 1 else "warning", _SUBJECT, f"{used}; raise maxmemory")
    return Finding("ok", _SUBJECT, f"{used}, and evicts nothing")


async def _check_rights(client: RedisClient, prefix: str) -> Finding:
    """Each command is tried on a key that does not exist, since ACL DRYRUN needs an administrator's rights.

    A replica refuses the writes, and so is found too.
    """
    key = keys_of(prefix, 0)[0] + ":doctor"
    trials = [
        ("SCRIPT", "LOAD", "return 1"),
        ("EVALSHA", "0" * 40, 1, key),
        # Redis checks the right first, and then refuses a field that has no value.
        ("HSET", key, "field", "value", "field"),
        *((name, key, "field") for name in ("HGET", "HMGET", "HDEL")),
        *((name, key) for name in ("HLEN", "HKEYS", "HGETALL", "DEL")),
        ("EXPIRE", key, 1),
    ]
    missing = []
    for trial in trials:
        try:
            await client.call(key, *trial)
        except NotAllowed as error:
            name = "script|load" if trial[0] == "SCRIPT" else str(trial[0]).lower()
            missing.append(f"~{{{prefix}:*" if re.search(r"access .*key", str(error)) else f"+{name}")
        except Unavailable as error:
            if not re.search("NoScriptError|wrong number of arguments|OutOfMemoryError", str(error)):
                raise
    if missing:
        return Finding(
            "error", _SUBJECT, f"the user lacks rights; add {' '.join(dict.fromkeys(missing))} with ACL SETUSER"
        )
    return Finding("ok", _SUBJECT, "the user may run every command that the service needs")


async def _check_keys(cache: RedisCache, settings: Settings, deployment: str) -> Finding:
    stamps = {number: await cache.stamp(number) for number in range(settings.partitions)}
    for number, stamp in stamps.items():
        if not stamp:
            continue
        if stamp.deployment and not deployment:
            text = f"its keys belong to {stamp.deployment}, and only Kafka can tell whether that is this deployment"
            return Finding("warning", _SUBJECT, text)
        if stamp.deployment and stamp.deployment != deployment:
            return Finding(
                "error",
                _SUBJECT,
                f"{cache.cause(number, Outcome.OTHER_DEPLOYMENT)} (they belong to {stamp.deployment})",
            )
        disputed = keys_of(settings.prefix, number)[3]
        if await cache.client.call(disputed, "HGET", disputed, deployment) == stamp.history.encode():
            return Finding("error", _SUBJECT, cache.cause(number, Outcome.OTHER_HISTORY))
    return Finding("ok", _SUBJECT, f"no key under the prefix {settings.prefix} names another deployment")
