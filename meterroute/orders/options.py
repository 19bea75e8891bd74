"""What the user may say about a file that the file does not say itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from meterroute.errors import UserError
from meterroute.orders.cells.dates import Order
from meterroute.orders.names import ORDERS
from schemas.events import TaskAdded
from schemas.fields import check_timezone
from schemas.limits import Limits
from schemas.reading import Refusal, read_data

Warn = Callable[[str], None]

KM_IN = {"km": 1, "m": 0.001, "ft": 0.0003048, "mi": 1.609344}
_UNITS = {
    "service_minutes": ("min", "h", "s"),
    "x": tuple(KM_IN),
    "priority": ("score", "rank"),
    "location": ("lat,lon", "lon,lat"),
}
_SPELLINGS = {"minutes": "min", "hours": "h", "seconds": "s", "metres": "m", "meters": "m"}


@dataclass
class Options:
    depot: str
    timezone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    date_order: Order | None = None
    limits: Limits = field(default_factory=Limits)
    units: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    skip_hidden: bool = False
    datum: str | None = None
    """The depot's. A column whose header names another is converted to it."""
    day: date | None = None
    """For times that come with no date."""

    def __post_init__(self) -> None:
        try:
            check_timezone(self.timezone or "UTC")
        except ValueError as error:
            raise UserError(f"--timezone: {error}") from None
        try:
            read_data(TaskAdded.TYPE, {"depot": self.depot, "task": "0", "location": {"x": 0, "y": 0}}, self.limits)
        except Refusal as refusal:
            raise UserError(f"--{str(refusal).removeprefix('data.')}") from None


def parse_units(options: Sequence[str]) -> dict[str, str]:
    """From `--unit FIELD=UNIT`. The unit of `x` is that of `y` too."""
    units = {}
    for option in options:
        name, _, unit = option.lower().replace(" ", "").partition("=")
        name, unit = "x" if name == "y" else ORDERS.field(name), _SPELLINGS.get(unit, unit)
        if unit not in _UNITS.get(name, ()):
            allowed = "; ".join(f"{name}={'|'.join(choices)}" for name, choices in _UNITS.items())
            raise UserError(f"--unit {option}: must be one of {allowed}")
        units[name] = unit
    return units
