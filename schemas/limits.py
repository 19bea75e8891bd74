"""The sizes past which an event is refused."""

from pydantic import BaseModel, Field


class Limits(BaseModel):
    max_event_bytes: int = Field(256 * 1024, ge=1024)
    """The size of one event, or of one record that a rule reads, with its headers."""
    # The JSON parser gives up at 200 levels whatever is set here.
    max_nesting: int = Field(32, ge=5, le=190)
    """The levels of nesting in an event's JSON, or in a record that a rule reads."""
    max_id_chars: int = Field(128, ge=1)
    """The characters of an id."""
    max_details_bytes: int = Field(2048, ge=2)
    """The size of a task's `details`, as JSON."""
    max_open_tasks: int = Field(5000, ge=1)
    """The open tasks of a depot."""
    max_workers: int = Field(500, ge=1)
    """The workers on duty at a depot."""
    max_distance_km: float = Field(300, gt=0, le=3000)
    """How far a location may be from its depot."""
    max_route_stops: int = Field(300, ge=1)
    """The stops of one route. Further tasks go to other workers, or stay unassigned."""
    max_polygon_points: int = Field(1000, ge=3)
    """The points of a polygon or a path."""
    max_traffic_areas: int = Field(1000, ge=1)
    """A depot's traffic reports in force on areas and roads."""
    max_traffic_legs: int = Field(100_000, ge=1)
    """A depot's traffic reports in force on single legs."""
