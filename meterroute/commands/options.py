"""Options that several commands share, and the settings that they make."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meterroute.errors import UserError

if TYPE_CHECKING:
    from consumers.settings import Settings

Kafka = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Kafka's bootstrap address.")]
Redis = Annotated[str | None, typer.Option(metavar="URL", help="Redis or Valkey, such as redis://127.0.0.1:6379/0.")]
Prefix = Annotated[
    str | None, typer.Option(metavar="P", help="What the topics' names begin with.  [default: meterroute]")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of everything random.")]
Map = Annotated[
    Path | None,
    typer.Option("--map", metavar="FILE.osm.pbf", help="An OpenStreetMap extract, whose roads legs then follow."),
]
SiteFile = Annotated[
    Path | None,
    typer.Option("--site", metavar="FILE.toml", help="The site file: depots, and rules for the bus's records."),
]
EventsFile = Annotated[
    str, typer.Argument(metavar="EVENTS.jsonl", help="One CloudEvent a line; - is standard input.", show_default=False)
]


def between(lowest: float, highest: float = math.inf) -> Callable[[float | None], float | None]:
    """An option's callback. Typer's own `min` and `max` show in the help and in errors as signs like 1<=x<=200."""
    allowed = f"at least {lowest}" if highest == math.inf else f"from {lowest} to {highest}"

    def check(value: float | None) -> float | None:
        if value is not None and not lowest <= value <= highest:
            raise typer.BadParameter(f"must be {allowed}")
        return value

    return check


def settings_from(*required: str, **flags: Any) -> "Settings":
    """The flags that were given, over the METERROUTE_* variables."""
    from pydantic import ValidationError

    from consumers.settings import Settings
    from schemas.reading import describe

    try:
        settings = Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        raise UserError(f"setting {describe(error)}") from None
    for name in required:
        if getattr(settings, name) is None:
            raise UserError(f"give --{name}, or set METERROUTE_{name.upper()}")
    return settings
