"""The manual's reference tables, made from the code. A setting's meaning is the docstring under its field."""

import ast
import inspect
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from benchmarks.pages import table, write_block
from consumers.settings import Settings
from meterroute.cli import COMMANDS, app
from schemas.events import DATA_BY_TYPE
from schemas.limits import Limits
from schemas.messages import EventRejected, PlanRevised, RouteRevised
from tests.public.surface import own_metrics

DOCS = Path(__file__).parents[2] / "docs"

Schema = dict[str, Any]

_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to", "exclusiveMaximum": "below"}
# Pydantic keeps its own names for bounds that stand after a validator.
_BOUNDS |= {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}
_TYPES = {"string": "text", "boolean": "true or false", "date-time": "time"}


def write(folder: Path) -> None:
    for page, block, text in [
        ("commands.md", "commands", _commands()),
        ("commands.md", "flags", "\n\n".join(map(_flags, COMMANDS))),
        ("settings.md", "settings", _settings(n for n in Settings.model_fields if n not in Limits.model_fields)),
        ("settings.md", "limits", _settings(Limits.model_fields)),
        ("monitoring.md", "metrics", _metrics()),
        ("fields.md", "inbound", _messages(DATA_BY_TYPE.values())),
        ("fields.md", "outbound", _messages([RouteRevised, PlanRevised, EventRejected])),
    ]:
        write_block(folder / page, block, text)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return table(head, ([cell.replace("|", r"\|") for cell in row] for row in rows))


def _commands() -> str:
    return _table(("command", "what it does"), ((f"[`{n}`](#meterroute-{n})", c.summary) for n, c in COMMANDS.items()))


def _flags(name: str) -> str:
    rows = []
    for parameter in typer.main.get_command(app).commands[name].params:
        words = [*(opt for opt in parameter.opts if opt.startswith("-")), parameter.metavar]
        meaning, _, stated = (parameter.help or "").partition("  [default: ")
        plain = "" if parameter.default is False or parameter.default is None else str(parameter.default)
        default = "required" if parameter.required else stated.removesuffix("]") or plain
        rows.append((f"`{' '.join(filter(None, words))}`", default, meaning))
    return f"### meterroute {name}\n\n{_table(('argument or flag', 'default', 'meaning'), rows)}"


def meanings(model: type[BaseModel]) -> dict[str, str]:
    """By field: its description, or else the string that follows it in the source."""
    found = {}
    for kind in reversed(model.__mro__):
        if kind.__module__.startswith(("schemas.", "consumers.")):
            for pair in itertools.pairwise(ast.parse(inspect.getsource(kind)).body[0].body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                        found[name] = " ".join(text.split())
    return {name: field.description or found.get(name, "") for name, field in model.model_fields.items()}


def _settings(names: Iterable[str]) -> str:
    meaning, fields = meanings(Settings), Settings.model_fields
    rows = ((f"`{name.upper()}`", _default(fields[name]), meaning[name] + _choices(fields[name])) for name in names)
    return _table(("name", "default", "meaning"), rows)


def _choices(field: FieldInfo) -> str:
    listed = get_origin(field.annotation) is Literal
    return f" One of {', '.join(f'`{choice}`' for choice in get_args(field.annotation))}." if listed else ""


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, "", ()):
        return ""
    return f"`{field.default if isinstance(field.default, str) else json.dumps(field.default, default=str)}`"


def _metrics() -> str:
    rows = ((f"`{name}`", kind, ", ".join(labels), text) for name, kind, labels, text in own_metrics())
    return _table(("metric", "type", "labels", "meaning"), rows)


def _messages(models: Iterable[Any]) -> str:
    """A section for each, and then one for each object that they hold."""
    sections, nested = [], dict[str, Schema]()
    for model in models:
        schema = model.model_json_schema()
        nested |= schema.get("$defs", {})
        topic = f" Topic: `{model.TOPIC}`." if hasattr(model, "TOPIC") else ""
        sections.append(_section(model.TYPE.removeprefix("meterroute."), schema, topic, meanings(model)))
    return "\n\n".join([*sections, *(_section(name, nested[name], "", {}) for name in sorted(nested))])


def _section(title: str, schema: Schema, note: str, meaning: dict[str, str]) -> str:
    rows = []
    for name, field in schema.get("properties", {}).items():
        default = "" if field.get("default") in (None, []) else f"`{json.dumps(field['default'])}`"
        value = ". ".join(filter(None, (_value(field), meaning.get(name) or field.get("description"))))
        rows.append((f"`{name}`", value, "required" if name in schema.get("required", ()) else default))
    about = re.sub(r"\s+", " ", schema.get("description", "")) + note
    return "\n\n".join(filter(None, (f"### {title}", about.strip(), _table(("field", "value", "default"), rows))))


def _value(field: Schema) -> str:
    if "anyOf" in field:
        rest = {key: value for key, value in field.items() if key != "anyOf"}
        return " or ".join(_value(rest | choice) for choice in field["anyOf"] if choice.get("type") != "null")
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "enum" in field or "const" in field:
        return ", ".join(dict.fromkeys(f"`{choice}`" for choice in field.get("enum") or [field["const"]]))
    if "prefixItems" in field:
        return f"[{', '.join(map(_value, field['prefixItems']))}]"
    kind = field.get("format") or field.get("type", "any JSON")
    if kind == "array":
        counts = [
            f"{word} {field[key]}" for key, word in (("minItems", "at least"), ("maxItems", "at most")) if key in field
        ]
        return ", ".join([f"list of {_value(field['items'])}", *counts])
    return "id" if isinstance(kind, list) else " ".join([_TYPES.get(kind, kind), *_bounds(field)])


def _bounds(field: Schema) -> Iterator[str]:
    for key, word in sorted(_BOUNDS.items(), key=lambda bound: bound[1] in ("up to", "below")):
        if key in field:
            yield f"{word} {int(field[key]) if field[key] == int(field[key]) else field[key]:,}"
