"""The site file's TOML, checked key by key."""

import re
import tomllib
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, ValidationError

from consumers.settings.site import RegistryAddress
from consumers.site.expressions import suggestion
from consumers.site.formats.text import known_encoding, marked_encoding
from schemas.events import DATA_BY_TYPE
from schemas.fields import Timezone, quoted
from schemas.reading import describe

M = TypeVar("M", bound=BaseModel)

_LARGEST_BYTES = 8 * 2**20
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?")
_TYPES = [name.removeprefix("meterroute.") for name in DATA_BY_TYPE]


class Mistake(Exception):
    """In the site file, as `key: cause`."""


def _time_of_day(value: Any) -> time:
    if isinstance(value, time):
        return value.replace(microsecond=0)
    if not (isinstance(value, str) and (parts := _TIME_OF_DAY.fullmatch(value.strip()))):
        raise ValueError(f'{quoted(value)} is not a time of day from "00:00" to "23:59"')
    return time(int(parts[1]), int(parts[2]), int(parts[3] or 0))


def _event_type(name: str) -> str:
    short = name.removeprefix("meterroute.")
    if short not in _TYPES:
        raise ValueError(f"unknown event type {quoted(name)}{suggestion(short, _TYPES)}")
    return short


def _matching(pattern: str, cause: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(cause)
        return text

    return AfterValidator(check)


TimeOfDay = Annotated[time, BeforeValidator(_time_of_day)]
_Name = Annotated[str, _matching(r"[A-Za-z0-9._-]{1,249}", "must be letters, digits, dots, hyphens or underscores")]


class DepotKeys(BaseModel):
    """Its other keys are fields of `day.opened`."""

    model_config = ConfigDict(extra="allow")

    opens: TimeOfDay | None = None
    closes: TimeOfDay | None = None


class RuleKeys(BaseModel):
    topic: _Name
    type: Annotated[str, AfterValidator(_event_type)]
    data: str
    name: _Name | None = None
    format: Literal["json", "xml", "avro"] = "json"
    each: str | None = None
    when: str | None = None
    id: str | None = None
    time: str | None = None
    timezone: Timezone | None = None
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    registry: RegistryAddress | None = None
    schema_: str | None = Field(None, alias="schema")
    framed: StrictBool | None = None


class UserKeys(BaseModel):
    token_sha256: Annotated[str, _matching(r"[0-9a-fA-F]{64}", "must be 64 hexadecimal digits")]
    role: Literal["dispatcher", "viewer"]
    depots: list[str]


class SiteKeys(BaseModel):
    depots: dict[str, Any] = {}
    sources: list[Any] = []
    tables: dict[str, Any] = {}
    users: dict[str, Any] = {}


def read_text(path: Path) -> str:
    """As editors save it, with any line ends. Raises `Mistake`."""
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
        if len(raw) > _LARGEST_BYTES:
            raise Mistake(f"is larger than the limit of {_LARGEST_BYTES // 2**20} MiB")
        text = raw.decode(marked_encoding(raw) or "utf-8")
    except OSError as error:
        raise Mistake(f"cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise Mistake(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text.strip("\ufeff\x1a"))


def read_keys(path: Path) -> SiteKeys:
    try:
        found = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise Mistake(f"not valid TOML: {error}") from None
    except RecursionError:
        raise Mistake("is nested too deeply") from None
    if isinstance(found.get("sources"), dict):
        raise Mistake("sources: each rule begins with [[sources]], in double brackets")
    return checked(SiteKeys, found, "")


def checked(model: type[M], table: Any, key: str) -> M:
    """The table at `key`. Raises `Mistake`."""
    if model.model_config.get("extra") != "allow":
        check_names(table, [field.alias or name for name, field in model.model_fields.items()], key)
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise Mistake(describe(error, key).replace("a JSON object", "a table")) from None


def check_names(table: Any, known: list[str], key: str) -> None:
    if not isinstance(table, dict):
        raise Mistake(f"{key}: must be a table")
    for name in table:
        if name not in known:
            hint = suggestion(name, known) or f"; the keys are {', '.join(known)}"
            raise Mistake(f"{key}.{name}: unknown key{hint}".removeprefix("."))


def as_json(value: Any) -> Any:
    """With TOML's dates and times as text."""
    if isinstance(value, dict):
        return {name: as_json(item) for name, item in value.items()}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    return value.isoformat() if isinstance(value, date | time) else value
