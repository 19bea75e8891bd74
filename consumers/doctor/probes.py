"""Requests that a broker must refuse, and whose refusal tells something.

A broker checks the user's right first, then whether it is the coordinator, and only then finds that the member or the
producer is unknown. Asking for the coordinator would tell less, and makes a new cluster create its internal topics.
"""

from typing import Any

from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.transaction import EndTxnRequest

_UNKNOWN_PRODUCER = 2**63 - 1


def of_group(group: str) -> Any:
    """It needs the right Read."""
    return HeartbeatRequest(group, 0, "meterroute-doctor")


def of_transactional_id(name: str) -> Any:
    """It needs the right Write, and fences nobody."""
    return EndTxnRequest(name, _UNKNOWN_PRODUCER, 0, False)
