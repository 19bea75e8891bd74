"""One rule of the site file: which items of a record it takes, and the event that it makes of each."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from hashlib import blake2b
from typing import Any

import orjson

from consumers.log import Record
from consumers.site.expressions import Evaluate, Expression, is_true
from consumers.site.formats import Decoder
from consumers.site.functions import BEYOND_THE_ITEM, RuleFunctions
from consumers.site.times import moment_of
from consumers.site.values import Convert, as_text, converter, is_blank
from schemas.events import Data, DayOpened
from schemas.fields import quoted
from schemas.reading import Refusal

_HASHER = blake2b(digest_size=12)


@dataclass(frozen=True)
class Rule:
    label: str
    """What messages call it."""
    source: str
    """Of its events. No two rules have the same, so that each may make an event of one item."""
    definition: Mapping[str, Any]
    """Its keys in the file."""
    decode: Decoder
    """Rules that read a record alike share one."""
    model: type[Data]
    zone: tzinfo | None
    functions: RuleFunctions
    depot_defaults: Mapping[str, Mapping[str, Any]]
    data: Expression
    each: Expression | None = None
    when: Expression | None = None
    id: Expression | None = None
    time: Expression | None = None

    def items(self, record: Record, document: Any) -> list[Any]:
        """Begins on a record. Raises `Refusal` if `each` cannot be worked out."""
        self.functions.current, self.functions.document = record, document
        if self.each is None:
            return [document]
        found = self.each.of(document)
        return found if type(found) is list else [] if is_blank(found) else [found]

    def takes(self, item: Any) -> bool:
        """Raises `Refusal` if `when` cannot be worked out."""
        return self.when is None or (holds := self.when.of(item)) is True or (holds is not False and is_true(holds))

    @cached_property
    def key(self) -> tuple[str, Evaluate, str] | None:
        """Where `when` only compares a field of the record with a text: the field, how to read it, and the text."""
        return self.when.as_comparison() if self.when and self.each is None else None

    def event(self, item: Any, record_time: float) -> dict[str, Any]:
        """A CloudEvent, for the contract to check. Its time is not yet text."""
        given = self.data.of(item)
        if type(given) is not dict:
            raise Refusal(f"data: must be an object, not {quoted(given)}")
        data = self._convert(given) or {}
        if self.model is DayOpened:
            data = {**self.depot_defaults.get(str(data.get("depot")), {}), **data}
        stated = self.time.of(item) if self.time else None
        if is_blank(stated):
            stated = None
        try:
            time = moment_of(record_time if stated is None else stated, self.zone)
        except ValueError as error:
            cause = "the record has no sound Kafka timestamp to stand in for it" if stated is None else error
            raise Refusal(f"time: {cause}") from None
        identity = as_text(self.id.of(item)) if self.id else None
        if identity is None or is_blank(identity):
            # What `data` makes of the item is left out, so that mending a rule makes no event new.
            identity = digest([item, stated, given if self._looks_beyond_item else None])
        event_type = self.model.TYPE
        return {
            "specversion": "1.0",
            "id": identity,
            "source": self.source,
            "type": event_type,
            "time": time,
            "data": data,
        }

    @cached_property
    def _convert(self) -> Convert:
        return converter(self.model, "data", self.zone)

    @cached_property
    def _looks_beyond_item(self) -> bool:
        return bool(self.data.calls & BEYOND_THE_ITEM)


def digest(content: Any) -> str:
    try:
        text = orjson.dumps(content, option=orjson.OPT_SORT_KEYS)
    except TypeError:
        # An integer past 64 bits.
        text = json.dumps(content, sort_keys=True).encode()
    (hasher := _HASHER.copy()).update(text)
    return hasher.hexdigest()
