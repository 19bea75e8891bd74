"""The values that events are made of. A validation's context, where there is one, is the `Limits` to hold."""

import re
from datetime import date, datetime
from functools import cache
from typing import Annotated, Any, Self
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import from_json, to_json

FIRST_YEAR, LAST_YEAR = 1990, 2200
CLOSED = 5
"""The level of a closed road. Events give it by name only."""
LEVELS = {
    "clear": 1,
    "slow": 2,
    "congested": 3,
    "severe": 4,
    "畅通": 1,
    "缓行": 2,
    "拥堵": 3,
    "严重拥堵": 4,
    "1": 1,
    "2": 2,
    "3": 3,
    "4": 4,
    "closed": CLOSED,
}
_KINDS_OF_LOCATION = ({"lat", "lon"}, {"x", "y"})
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def quoted(value: object) -> str:
    """A sender's value, short and on one line, for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _id(value: Any, info: ValidationInfo) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str):
        raise ValueError("must be a string or an integer")
    if not text.strip():
        raise ValueError("must not be empty")
    if info.context and len(text) > info.context.max_id_chars:
        raise ValueError(f"has {len(text)} characters; the limit is {info.context.max_id_chars}")
    return text


def _check_year(year: int) -> None:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"the year {year} is out of range ({FIRST_YEAR} to {LAST_YEAR})")


def read_time(value: Any) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value.upper())
    except (AttributeError, ValueError):
        raise ValueError(f"{quoted(value)} is not a time such as 2026-03-02T08:15:00+08:00") from None
    if moment.tzinfo is None:
        raise ValueError("has no UTC offset; add one, such as +08:00 or Z")
    _check_year(moment.year)
    return moment


def _date(value: Any) -> date:
    if not (isinstance(value, str) and _DATE.fullmatch(value)):
        raise ValueError(f"{quoted(value)} is not a date such as 2026-03-02")
    day = date.fromisoformat(value)
    _check_year(day.year)
    return day


def _due(value: Any) -> datetime | date:
    return _date(value) if isinstance(value, str) and _DATE.fullmatch(value) else read_time(value)


@cache
def _timezones() -> set[str]:
    return available_timezones() - {"localtime"}


def check_timezone(name: str) -> str:
    if name not in _timezones():
        raise ValueError(f"unknown time zone {quoted(name)}; use an IANA name such as Asia/Shanghai")
    return name


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _digits(value: Any) -> Any:
    return int(value) if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,19}", value) else value


def _level(value: Any) -> int:
    level = LEVELS.get(str(_whole(value)).strip().lower())
    if level is None:
        raise ValueError(f"{quoted(value)} is not 1 to 4, clear, slow, congested, severe or closed")
    return level


def _details(value: Any, info: ValidationInfo) -> Any:
    text = to_json(value)
    if info.context and len(text) > info.context.max_details_bytes:
        raise ValueError(f"has {len(text)} bytes; the limit is {info.context.max_details_bytes}")
    try:
        from_json(text, allow_inf_nan=False)
    except ValueError:
        raise ValueError("holds NaN or an infinite number") from None
    return value


Id = Annotated[str, BeforeValidator(_id), WithJsonSchema({"type": ["string", "integer"], "minLength": 1})]
Time = Annotated[datetime, BeforeValidator(read_time)]
Date = Annotated[date, BeforeValidator(_date)]
Timezone = Annotated[str, AfterValidator(check_timezone)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Minutes = Annotated[Number, Field(ge=0, le=24 * 60)]
Count = Annotated[int, Field(strict=True, ge=0, le=1_000_000), BeforeValidator(_whole)]
Priority = Annotated[int, Field(strict=True, ge=0, le=100), BeforeValidator(_whole)]
Level = Annotated[
    int,
    BeforeValidator(_level),
    PlainSerializer(lambda level: "closed" if level == CLOSED else level),
    WithJsonSchema({"enum": [1, 2, 3, 4, *LEVELS]}),
]
Due = Annotated[
    datetime | date,
    PlainValidator(_due, json_schema_input_type=datetime | date),
    PlainSerializer(lambda due: due.isoformat()),
]
Details = Annotated[Any, AfterValidator(_details)]


class Model(BaseModel):
    """Unknown fields are ignored, and a null is a field left out."""

    model_config = ConfigDict(frozen=True, serialize_by_alias=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and None in fields.values():
            return {name: value for name, value in fields.items() if value is not None}
        return fields


class Location(Model):
    """Either `lat` and `lon` in degrees, or `x` and `y` in km on a plane."""

    lat: Number | None = None
    lon: Number | None = None
    x: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = None
    y: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (given := self.model_fields_set) not in _KINDS_OF_LOCATION:
            raise ValueError(f"needs lat and lon, or x and y; it has {', '.join(sorted(given)) or 'none of them'}")
        if self.lat is None or self.lon is None:
            return self
        if abs(self.lat) > 90:
            hint = "; lat and lon are probably swapped" if abs(self.lon) <= 90 and abs(self.lat) <= 180 else ""
            raise ValueError(f"lat is outside -90 to 90{hint}")
        if abs(self.lon) > 180:
            raise ValueError("lon is outside -180 to 180")
        if self.lat == 0 and self.lon == 0:
            raise ValueError("is 0, 0, which usually means a missing position or a failed geocoding")
        return self


class Period(Model):
    start: Time
    end: Time

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("ends before it starts")
        return self


class Break(Period):
    minutes: Minutes


class Weights(Model):
    """How much time and energy count in a leg's cost. They add up to 1."""

    time: Annotated[Number, Field(ge=0, le=1)]
    energy: Annotated[Number, Field(ge=0, le=1)]

    @model_validator(mode="after")
    def _add_up(self) -> Self:
        if abs(self.time + self.energy - 1) > 1e-6:
            raise ValueError(f"the weights time and energy must add up to 1, not {self.time + self.energy:g}")
        return self


def _few_points(points: Any, info: ValidationInfo) -> Any:
    if info.context and isinstance(points, list) and len(points) > info.context.max_polygon_points:
        raise ValueError(f"has {len(points)} points; the limit is {info.context.max_polygon_points}")
    return points


class Area(Model):
    """A circle (`center` and `radius_km`) or a `polygon`."""

    center: Location | None = None
    radius_km: Annotated[Number, Field(gt=0, le=1000)] | None = None
    polygon: Annotated[list[Location], Field(min_length=3), BeforeValidator(_few_points)] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        circle = (self.center is not None, self.radius_km is not None)
        if circle != (self.polygon is None, self.polygon is None):
            raise ValueError("needs center and radius_km, or polygon")
        return self


class Road(Model):
    """A way of the map, by its OpenStreetMap id or by a `path` along it. One drawn in an editor has a negative id."""

    osm_way: Annotated[int, Field(strict=True, gt=-(2**63), lt=2**63), BeforeValidator(_digits)] | None = None
    path: Annotated[list[Location], Field(min_length=2), BeforeValidator(_few_points)] | None = None

    @model_validator(mode="after")
    def _one_name(self) -> Self:
        if (self.osm_way is None) == (self.path is None):
            raise ValueError("needs osm_way or path")
        return self
