"""What intake makes of one inbound record. It needs no running service, so `translate` and `replay` use it too."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import orjson
from pydantic_core import to_json

from consumers.log import Record
from consumers.log.dead_letters import Fault, as_first_sent, trace_headers
from consumers.settings import Settings
from consumers.site import Site
from consumers.site.formats import Decoder, OtherFormat, SchemaNeeded
from consumers.site.rules import Rule
from schemas.events import DayOpened, Event
from schemas.fields import FIRST_YEAR, LAST_YEAR
from schemas.reading import Refusal, read_data, read_event

_LONGEST_KEY_BYTES = 64 * 1024
_SMALL_BYTES = 1024
"""The least that `max_event_bytes` can be."""
_OUR_TYPE = re.compile(rb'"type"\s*:\s*"meterroute\.')


class Made(NamedTuple):
    event: Event
    value: bytes | None = None
    """The CloudEvent that the site file made; None where the record itself is the event."""
    rule: str = ""
    item: int = 0
    """Its place in a batch, from 1; 0 where the rule has no `each`."""


class Outcome(NamedTuple):
    events: Sequence[Made] = ()
    refusals: Sequence[Fault] = ()
    passed_over: Sequence[Fault] = ()
    """Why a rule took nothing, where that is more than a false `when`."""
    source: Record | None = None
    """The record as its rules saw it: one sent again has its first topic and time. None for one of our own events."""
    documents: Sequence[Any] = ()
    """What the rules' expressions were given."""

    @property
    def skipped(self) -> bool:
        return not (self.events or self.refusals)


async def fetch_outcome_of(record: Record, site: Site, settings: Settings, now: float = math.inf) -> Outcome:
    """`outcome_of`, asking the schema registry where it must. Raises `Unavailable` if that is away."""
    while True:
        try:
            return outcome_of(record, site, settings, now)
        except SchemaNeeded as needed:
            await needed.fetch()


def outcome_of(record: Record, site: Site, settings: Settings, now: float = math.inf) -> Outcome:
    """Does no I/O, and so may raise `SchemaNeeded`. An event stamped too long after `now` is refused."""
    rules = site.rules.get(record.topic)
    is_inbound = rules is None or record.topic in site.shared
    if is_inbound and record.headers and (first := as_first_sent(record)):
        if first.topic not in site.rules:
            return Outcome(refusals=[Fault("", 0, f"no rule of the site file reads {first.topic}")], source=first)
        return _Translation(first, settings, now).by(site.rules[first.topic])
    if rules and not (is_inbound and _is_ours(record)):
        return _Translation(record, settings, now).by(rules)
    try:
        if len(record.key or b"") > _LONGEST_KEY_BYTES:
            raise Refusal(f"key: has {len(record.key or b'')} bytes; the limit is {_LONGEST_KEY_BYTES}")
        event = _not_ahead(read_event(record.value, record.headers, settings), settings, now)
        return Outcome([_with_defaults(event, site, settings) if type(event.data) is DayOpened else Made(event)])
    except Refusal as refusal:
        return Outcome(refusals=[Fault("", 0, str(refusal))])


def _is_ours(record: Record) -> bool:
    in_header = (
        name.lower() == "ce_type" and (value or b"").startswith(b"meterroute.") for name, value in record.headers
    )
    return bool(_OUR_TYPE.search(record.value or b"")) or any(in_header)


def _not_ahead(event: Event, settings: Settings, now: float) -> Event:
    if (ahead := (event.time - now) / 60) > settings.max_future_minutes:
        raise Refusal(f"time: is {ahead:.0f} minutes in the future; the limit is {settings.max_future_minutes:g}")
    return event


def _with_defaults(event: Event, site: Site, settings: Settings) -> Made:
    """A `day.opened` takes what it leaves out from its depot in the site file."""
    depot = site.depots.get(event.data.depot)
    if depot is None or depot.fields.keys() <= event.data.model_fields_set:
        return Made(event)
    data = {**depot.fields, **event.data.model_dump(mode="json", exclude_unset=True)}
    envelope = {"specversion": "1.0", "id": event.id, "source": event.source, "type": DayOpened.TYPE}
    time = datetime.fromtimestamp(event.time, depot.zone)
    value = to_json(envelope | {"time": time, "traceparent": event.traceparent, "data": data})
    return Made(read_event(value, (), settings), value)


class _Translation:
    """Of one record."""

    def __init__(self, record: Record, settings: Settings, now: float) -> None:
        self._record, self._settings, self._now = record, settings, now
        self._events: list[Made] = []
        self._refusals: list[Fault] = []
        self._passed_over: list[Fault] = []

    def by(self, rules: list[Rule]) -> Outcome:
        record, limit = self._record, self._settings.max_event_bytes
        size = len(record.value or b"")
        for name, content in record.headers:
            size += len(name) + len(content or b"")
        documents = []
        if not record.value:
            self._passed_over.append(Fault("", 0, "the record is empty"))
        elif size > limit:
            self._refusals.append(Fault("", 0, f"record: has {size} bytes; the size limit is {limit}"))
        else:
            documents = self._decode_and_apply(rules, record.value)
        return Outcome(self._events, self._refusals, self._passed_over, record, documents)

    def _decode_and_apply(self, rules: list[Rule], value: bytes) -> list[Any]:
        documents: dict[Decoder, Any] = {}
        unread: dict[Decoder, Exception] = {}
        read: tuple[Decoder | None, str, Any] = (None, "", None)
        for rule in rules:
            decode = rule.decode
            if decode not in documents and decode not in unread:
                try:
                    documents[decode] = decode(value)
                except (Refusal, OtherFormat) as error:
                    unread[decode] = error
            if decode not in documents:
                continue
            # Most rules of a topic are for other records than this one, and tell them by one and the same field.
            if key := rule.key:
                if read[0] is not decode or read[1] != key[0]:
                    read = (decode, key[0], key[1](documents[decode]))
                if read[2] != key[2]:
                    continue
            self._apply(rule, documents[decode])
        if documents:
            return list(documents.values())
        # A broken record may be an order. One in another format is another system's, unless a rule takes everything.
        broken = [error for error in unread.values() if isinstance(error, Refusal)]
        faults = [Fault("", 0, cause) for cause in dict.fromkeys(map(str, broken or unread.values()))]
        takes_all = any(rule.when is None and rule.each is None for rule in rules)
        (self._refusals if broken or takes_all else self._passed_over).extend(faults)
        return []

    def _apply(self, rule: Rule, document: Any) -> None:
        try:
            items = rule.items(self._record, document)
            if rule.each is None and not (rule.key or rule.takes(document)):
                return
        except Refusal as error:
            self._passed_over.append(Fault(rule.label, 0, str(error)))
            return
        taken = []
        for number, item in enumerate(items, 1 if rule.each else 0):
            try:
                if not number or rule.takes(item):
                    taken.append((number, item))
            except Refusal as error:
                # Other systems' records lack the fields that `when` gives to its functions.
                self._passed_over.append(Fault(rule.label, number, str(error)))
        if not taken:
            return
        if len(items) > (most := self._settings.max_batch_items):
            self._refusals.append(Fault(rule.label, 0, f"each: finds {len(items)} items; the limit is {most}"))
            return
        made: dict[tuple[str, str], Made] = {}
        for number, item in taken:
            try:
                this = Made(*self._checked(rule.event(item, self._record.time)), rule.label, number)
                event = this.event
                # The owner would drop the second as a duplicate, and nobody would know.
                if number and (first := made.setdefault((event.data.depot, event.id), this)).event != event:
                    raise Refusal(f"id: is the same as that of item {first.item}, which is another event")
                self._events.append(this)
            except Refusal as refusal:
                self._refusals.append(Fault(rule.label, number, str(refusal)))

    def _checked(self, fields: dict[str, Any]) -> tuple[Event, bytes]:
        """As an owner will read it. Most are plainly within the limits, and need not be parsed back."""
        settings = self._settings
        headers = trace_headers(self._record) if self._record.headers else ()
        if not headers and (value := _if_plain(fields, settings)):
            data = read_data(fields["type"], fields["data"], settings)
            event = Event(fields["source"], fields["id"], fields["time"].timestamp(), data)
        else:
            value = to_json(fields | {"time": fields["time"].isoformat()})
            event = read_event(value, headers, settings)
        return _not_ahead(event, settings, self._now), value


def _if_plain(fields: dict[str, Any], settings: Settings) -> bytes | None:
    """The event as JSON, if its envelope is surely valid and it is surely within the limits of size and nesting."""
    identity = fields["id"]
    if type(identity) is not str or len(identity) > settings.max_id_chars:
        return None
    try:
        value = orjson.dumps(fields)
    except TypeError:
        # An integer past 64 bits.
        return None
    # orjson writes NaN as null.
    if len(value) > _SMALL_BYTES or b"null" in value or not FIRST_YEAR <= fields["time"].year <= LAST_YEAR:
        return None
    return value if value.count(b"{") + value.count(b"[") <= settings.max_nesting else None
