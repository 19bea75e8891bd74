"""Requests that aiokafka lacks: metadata with topic ids, and changing single settings of a topic."""

import uuid
from collections.abc import Mapping, Sequence
from functools import partial
from io import BytesIO
from typing import Any

from aiokafka import client
from aiokafka.protocol import metadata
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactString,
    Int8,
    Int16,
    Int32,
    Schema,
    String,
    TaggedFields,
)

_TEXT, _COMPACT_TEXT, _TAGS = String("utf-8"), CompactString("utf-8"), ("tags", TaggedFields)
_TOPIC_RESOURCE, _SET = 2, 0


def forbid_auto_creation() -> None:
    """Every aiokafka client asks the broker to create a topic that it misses, which would get the wrong settings."""
    client.MetadataRequest = partial(metadata.MetadataRequest, allow_auto_topic_creation=False)


class _Uuid:
    """As hex; empty for the zero id, which stands for none."""

    @staticmethod
    def encode(value: str) -> bytes:
        return uuid.UUID(value).bytes if value else bytes(16)

    @staticmethod
    def decode(data: BytesIO) -> str:
        raw = data.read(16)
        return raw.hex() if any(raw) else ""


class _MetadataResponse(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "brokers",
            CompactArray(("id", Int32), ("host", _COMPACT_TEXT), ("port", Int32), ("rack", _COMPACT_TEXT), _TAGS),
        ),
        ("cluster_id", _COMPACT_TEXT),
        ("controller_id", Int32),
        (
            "topics",
            CompactArray(
                ("error_code", Int16),
                ("name", _COMPACT_TEXT),
                ("id", _Uuid),
                ("is_internal", Boolean),
                (
                    "partitions",
                    CompactArray(
                        ("error_code", Int16),
                        ("number", Int32),
                        ("leader", Int32),
                        ("leader_epoch", Int32),
                        ("replicas", CompactArray(Int32)),
                        ("in_sync", CompactArray(Int32)),
                        ("offline", CompactArray(Int32)),
                        _TAGS,
                    ),
                ),
                ("authorized_operations", Int32),
                _TAGS,
            ),
        ),
        ("cluster_authorized_operations", Int32),
        _TAGS,
    )


class _MetadataStruct(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, FLEXIBLE_VERSION = 3, 10, _MetadataResponse, True
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _Uuid), ("name", _COMPACT_TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class MetadataRequest(Request[_MetadataStruct]):  # type: ignore[misc]
    """Version 10, of Kafka 2.8, is the first with topic ids. It creates nothing."""

    API_KEY = 3

    def __init__(self, topics: Sequence[str], with_rights: bool = False) -> None:
        self._topics, self._with_rights = topics, with_rights

    def build(self, struct: Any) -> Any:
        return struct([("", name, {}) for name in self._topics], False, False, self._with_rights, {})


class _SetConfigsResponse(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 44, 0
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("resources", Array(("error_code", Int16), ("message", _TEXT), ("type", Int8), ("name", _TEXT))),
    )


class _SetConfigsStruct(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE = 44, 0, _SetConfigsResponse
    SCHEMA = Schema(
        (
            "resources",
            Array(
                ("type", Int8),
                ("name", _TEXT),
                ("configs", Array(("name", _TEXT), ("operation", Int8), ("value", _TEXT))),
            ),
        ),
        ("validate_only", Boolean),
    )


class SetConfigsRequest(Request[_SetConfigsStruct]):  # type: ignore[misc]
    """IncrementalAlterConfigs. The AlterConfigs that aiokafka has would reset every setting that it does not name."""

    API_KEY = 44

    def __init__(self, topic: str, config: Mapping[str, str]) -> None:
        self._topic, self._config = topic, config

    def build(self, struct: Any) -> Any:
        changes = [(name, _SET, value) for name, value in self._config.items()]
        return struct([(_TOPIC_RESOURCE, self._topic, changes)], False)
