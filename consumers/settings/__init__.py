"""Every setting of the service. Each also comes from the variable `METERROUTE_` + its name in capitals."""

import re
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from consumers.settings.kafka import KafkaSettings
from consumers.settings.redis import RedisSettings
from consumers.settings.site import SiteSettings
from schemas.limits import Limits


def _topic_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", name):
        raise ValueError("must be 1 to 200 letters, digits, dots, hyphens or underscores")
    return name


Name = Annotated[str, AfterValidator(_topic_name)]


class Topics(NamedTuple):
    tasks: str
    workers: str
    traffic: str
    control: str
    routes: str
    plans: str
    dead_letters: str
    events: str
    journal: str

    @property
    def inbound(self) -> list[str]:
        return sorted({self.tasks, self.workers, self.traffic, self.control})


class Settings(BaseSettings, SiteSettings, RedisSettings, KafkaSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="METERROUTE_", env_ignore_empty=True, hide_input_in_errors=True)

    prefix: Name = "meterroute"
    """What the names of topics, groups, transactional ids and Redis keys begin with."""
    topic_tasks: Name | None = None
    """A name to use in place of `PREFIX.tasks`."""
    topic_workers: Name | None = None
    """A name to use in place of `PREFIX.workers`."""
    topic_traffic: Name | None = None
    """A name to use in place of `PREFIX.traffic`."""
    topic_control: Name | None = None
    """A name to use in place of `PREFIX.control`."""
    topic_routes: Name | None = None
    """A name to use in place of `PREFIX.routes`."""
    topic_plans: Name | None = None
    """A name to use in place of `PREFIX.plans`."""
    topic_dead_letters: Name | None = None
    """A name to use in place of `PREFIX.dead-letters`."""
    topic_events: Name | None = None
    """A name to use in place of `PREFIX.events`."""
    topic_journal: Name | None = None
    """A name to use in place of `PREFIX.journal`."""
    partitions: int = Field(4, ge=1, le=1024)
    """Partitions of each new topic. No more processes than this can ever share the depots."""
    replication: int | None = Field(None, ge=1)
    """Replicas of each new topic. Unset, it is 3, or the number of brokers if there are fewer."""
    audit_days: float = Field(30, gt=0, le=3650)
    """The audit period: how long history and personal data are kept."""

    host: str = "127.0.0.1"
    """The address on which HTTP listens."""
    port: int = Field(8080, ge=0, le=65535)
    """The HTTP port. 0 takes a free one, which the log names."""
    token: SecretStr | None = None
    """The bearer token that the board and the route API then ask for."""
    tiles: Annotated[str, Field(pattern=r"^https?://[\w.{}:-]+/\S*$")] | None = None
    """The address of map tiles for the board's background."""
    tiles_credit: str = ""
    """The attribution that the board shows for those tiles."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The lowest level that is logged."""

    map: Path | None = None
    """An OpenStreetMap extract, whose roads legs then follow. Give every process the same one."""
    threads: int = Field(1, ge=1, le=64)
    """Threads for each search."""
    processes: int = Field(1, ge=1, le=64)
    """How many one `serve` runs. They listen on so many ports, from `PORT` on."""
    idle_search: bool = True
    """Whether to search for a better plan while a depot is quiet."""
    max_partition_depots: int = Field(2000, ge=1)
    """The most depots in one partition. Events of further depots are refused."""
    max_future_minutes: float = Field(60, gt=0)
    """How far ahead of the wall clock an event's time may be. Only `serve` checks this."""
    startup_seconds: float = Field(3, ge=0)
    """How long to try Kafka and Redis at start-up before exiting."""
    session_seconds: float = Field(6, ge=1)
    """How long a dead process keeps its partitions. By default, brokers allow no less than 6."""
    deadline_seconds: float = Field(15, ge=1)
    """How long one call to Kafka may take."""
    stuck_seconds: float = Field(120, ge=1)
    """How long a part may make no progress before the process exits."""

    @property
    def topics(self) -> Topics:
        named = ((getattr(self, f"topic_{role}"), role.replace("_", "-")) for role in Topics._fields)
        return Topics(*(name or f"{self.prefix}.{role}" for name, role in named))

    def group(self, role: str) -> str:
        return f"{self.prefix}.{role}"

    @property
    def audit_seconds(self) -> float:
        return self.audit_days * 24 * 3600

    @property
    def retention_step_seconds(self) -> float:
        """How often segments close and snapshots are taken. Data goes within two such steps of the audit period."""
        return min(24 * 3600, max(0.5, self.audit_seconds / 10))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        topics = self.topics
        names = [*topics.inbound, topics.routes, topics.plans, topics.dead_letters, topics.events, topics.journal]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"the topic {twice} is given two roles; only inbound topics may share a name")
        return self
