"""From the site file's keys to its depots and rules. Everything here raises `Mistake`."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from consumers.settings import Settings
from consumers.site.depots import SiteDepot
from consumers.site.expressions import Expression
from consumers.site.file import DepotKeys, Mistake, RuleKeys, as_json, check_names, checked, read_text
from consumers.site.formats import Decoder
from consumers.site.formats.avro import AvroSchema, decode_with_file
from consumers.site.formats.json import decode_json
from consumers.site.formats.xml import decode_xml
from consumers.site.functions import RuleFunctions
from consumers.site.rules import Rule
from consumers.site.values import fields_of
from schemas.events import DATA_BY_TYPE, DayOpened
from schemas.fields import Location, Weights
from schemas.reading import Refusal, read_data

_DAY_FIELDS = [name for name in fields_of(DayOpened) if name not in ("depot", "day")]
_FORMATS_OF_KEY = {"encoding": ("json", "xml"), "registry": ("avro",), "schema": ("avro",), "framed": ("avro",)}


def build_depot(name: str, table: Any, settings: Settings) -> SiteDepot:
    key = f"depots.{name}"
    check_names(table, ["opens", "closes", *_DAY_FIELDS], key)
    times = checked(DepotKeys, table, key)
    fields = as_json(times.model_extra)
    for inner, model in (("location", Location), ("weights", Weights)):
        check_names(fields.get(inner, {}), list(fields_of(model)), f"{key}.{inner}")
    try:
        read_data(DayOpened.TYPE, {**fields, "depot": name, "day": "2000-01-01"}, settings)
    except Refusal as refusal:
        raise Mistake(f"; {refusal}".replace("; data.", f"; {key}.").removeprefix("; ")) from None
    return SiteDepot(name, fields, times.opens, times.closes)


class RuleBuilder:
    def __init__(
        self,
        folder: Path,
        tables: dict[str, Any],
        depots: Mapping[str, SiteDepot],
        settings: Settings,
        avro_as_json: bool,
    ) -> None:
        if name := next((name for name, table in tables.items() if not isinstance(table, dict)), None):
            raise Mistake(f"tables.{name}: must be a table of codes, under [tables.{name}]")
        self._folder, self._tables, self._settings, self._avro_as_json = folder, as_json(tables), settings, avro_as_json
        self._defaults = {name: depot.fields for name, depot in depots.items()}
        self._decoders: dict[object, Decoder] = {}
        self._sources: Counter[str] = Counter()

    def build(self, table: Any, key: str) -> tuple[str, Rule]:
        """With its topic."""
        keys, topics = checked(RuleKeys, table, key), self._settings.topics
        if keys.topic in topics and keys.topic not in topics.inbound:
            raise Mistake(f"{key}.topic: {keys.topic} is a topic that the service writes")
        zone = ZoneInfo(keys.timezone) if keys.timezone else None
        functions, expressions = RuleFunctions(self._tables, zone), {}
        for name in ("each", "when", "id", "time", "data"):
            try:
                if (text := getattr(keys, name)) is not None:
                    expressions[name] = Expression(name, text, functions, single_is_list=keys.format == "xml")
            except ValueError as error:
                raise Mistake(f"{key}.{name}: {error}") from None
        for name, formats in _FORMATS_OF_KEY.items():
            if name in table and keys.format not in formats:
                raise Mistake(f"{key}.{name}: is for the format {' or '.join(formats)}, not {keys.format}")
        reading = (keys.format, keys.encoding, keys.registry, keys.schema_, keys.framed)
        if reading not in self._decoders:
            self._decoders[reading] = self._decoder(keys, key)
        label, source = f"{key} ({keys.name or keys.type})", self._source(keys, key)
        definition = keys.model_dump(by_alias=True)
        model, decode = DATA_BY_TYPE[f"meterroute.{keys.type}"], self._decoders[reading]
        rule = Rule(label, source, definition, decode, model, zone, functions, self._defaults, **expressions)
        return keys.topic, rule

    def _source(self, keys: RuleKeys, key: str) -> str:
        """It outlasts most edits of the file, since an event with another source is no duplicate."""
        source = f"/{keys.topic}/{keys.name or keys.type}"
        self._sources[source] += 1
        if self._sources[source] > 1 and keys.name:
            raise Mistake(f"{key}.name: another rule of {keys.topic} has this name")
        return source if self._sources[source] == 1 else f"{source}/{self._sources[source]}"

    def _decoder(self, keys: RuleKeys, key: str) -> Decoder:
        settings = self._settings
        if keys.format != "avro":
            return partial(decode_xml if keys.format == "xml" else decode_json, keys.encoding, settings)
        if keys.schema_ is None and keys.framed is not None:
            raise Mistake(f"{key}.framed: goes with schema; records that a registry describes are always framed")
        if keys.schema_ is not None and keys.registry:
            raise Mistake(f"{key}.schema: give a schema or a registry, not both")
        schema = None if keys.schema_ is None else self._schema(keys.schema_, key)
        if self._avro_as_json:
            return partial(decode_json, None, settings)
        if schema:
            return partial(decode_with_file, schema, keys.framed, settings)
        if not (address := keys.registry or settings.schema_registry):
            raise Mistake(f"{key}.format: avro needs the key registry or schema, or the setting schema_registry")
        # Importing an HTTP client would slow the start of every command.
        from consumers.site.formats.registry import Registry

        return Registry(address, settings).decode

    def _schema(self, name: str, key: str) -> AvroSchema:
        path = self._folder / name
        try:
            return AvroSchema(json.loads(read_text(path)))
        except json.JSONDecodeError as error:
            raise Mistake(f"{key}.schema: {path}: not valid JSON: {error}") from None
        except (Mistake, ValueError, RecursionError) as error:
            raise Mistake(f"{key}.schema: {path}: {error}") from None
