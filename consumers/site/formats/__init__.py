"""From a record's bytes to the objects, lists and values that a rule's expressions see."""

from collections.abc import Awaitable, Callable
from typing import Any

Decoder = Callable[[bytes], Any]
"""Raises `Refusal` for a record that begins as its format does, and then cannot be read."""


class OtherFormat(Exception):
    """The record does not even begin as the format does. The message says so, as a refusal would."""


class SchemaNeeded(Exception):
    """Await `fetch`, and read the record again. It raises `Unavailable` while the registry cannot settle the matter."""

    def __init__(self, fetch: Callable[[], Awaitable[None]]) -> None:
        self.fetch = fetch
