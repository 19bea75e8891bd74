"""Site files of a test's own, and records to give them."""

import json
from io import BytesIO

import fastavro

from consumers.log import Record
from consumers.settings import Settings
from consumers.site import read_site
from consumers.site.outcome import fetch_outcome_of, outcome_of

SENT = 1772409600.0
"""2026-03-02 08:00 in Shanghai."""
TASK = "{depot: 'd', task: no, location: {x: x, y: y}}"


def rule(**keys):
    keys = {"topic": "oms", "type": "task.added", "data": TASK} | keys
    return "[[sources]]\n" + "".join(f"{name} = {json.dumps(value)}\n" for name, value in keys.items())


def order(no, x=1, **fields):
    return {"no": no, "x": x, "y": 0} | fields


def avro(schema, value, schema_id=None):
    written = BytesIO()
    fastavro.schemaless_writer(written, schema, value)
    return (b"" if schema_id is None else b"\0" + schema_id.to_bytes(4)) + written.getvalue()


def record_of(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


ORDER = record_of("Order", no="string", x="double", y="double")


class Rules:
    def __init__(self, folder, *parts, **settings):
        (folder / "site.toml").write_text("\n".join(parts), encoding="utf-8")
        self.settings = Settings(**settings)
        self.site = read_site(folder / "site.toml", self.settings)

    def _record(self, value, fields):
        raw = value if isinstance(value, bytes | None) else json.dumps(value).encode()
        return Record(**{"topic": "oms", "value": raw, "time": SENT} | fields)

    def outcome(self, value, **fields):
        return outcome_of(self._record(value, fields), self.site, self.settings)

    async def fetched(self, value):
        return await fetch_outcome_of(self._record(value, {}), self.site, self.settings)

    def events(self, value, **fields):
        outcome = self.outcome(value, **fields)
        assert not outcome.refusals
        return [json.loads(made.value) for made in outcome.events]

    def data(self, value, **fields):
        (event,) = self.events(value, **fields)
        return event["data"]

    def seen(self, value):
        (document,) = self.outcome(value).documents
        return document

    def refusal(self, value, **fields):
        (fault,) = self.outcome(value, **fields).refusals
        return str(fault)
