"""Every setting of the service. Each also comes from the variable `METERROUTE_` + its name in capitals."""

import re
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from schemas.limits import Limits


def _topic_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", name):
        raise ValueError("must be 1 to 200 letters, digits, dots, hyphens or underscores")
    return name


def _addresses(text: str) -> str:
    addresses = [address.strip() for address in text.split(",")]
    for address in addresses:
        match = re.fullmatch(r"(\[[0-9a-fA-F:]+\]|[\w.-]+):(\d{1,5})", address)
        if not match or not 0 < int(match[2]) < 2**16:
            raise ValueError("must be HOST:PORT, or several with commas between them")
    return ",".join(addresses)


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


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="METERROUTE_", env_ignore_empty=True, hide_input_in_errors=True)

    kafka: Annotated[str, AfterValidator(_addresses)] | None = None
    kafka_security: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_ca_file: Path | None = None
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None

    redis: SecretStr | None = None
    redis_password: SecretStr | None = None
    redis_ca_file: Path | None = None

    prefix: Name = "meterroute"
    topic_tasks: Name | None = None
    topic_workers: Name | None = None
    topic_traffic: Name | None = None
    topic_control: Name | None = None
    topic_routes: Name | None = None
    topic_plans: Name | None = None
    topic_dead_letters: Name | None = None
    topic_events: Name | None = None
    topic_journal: Name | None = None
    partitions: int = Field(4, ge=1, le=1024)
    replication: int | None = Field(None, ge=1)
    audit_days: float = Field(30, gt=0, le=3650)

    host: str = "127.0.0.1"
    port: int = Field(8080, ge=0, le=65535)
    token: SecretStr | None = None
    tiles: Annotated[str, Field(pattern=r"^https?://[\w.{}:-]+/\S*$")] | None = None
    tiles_credit: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    map: Path | None = None
    threads: int = Field(1, ge=1, le=64)
    idle_search: bool = True
    max_partition_depots: int = Field(2000, ge=1)
    max_future_minutes: float = Field(60, gt=0)
    startup_seconds: float = Field(3, ge=0)
    session_seconds: float = Field(6, ge=1)
    deadline_seconds: float = Field(15, ge=1)
    stuck_seconds: float = Field(120, ge=1)

    @property
    def topics(self) -> Topics:
        named = ((getattr(self, f"topic_{role}"), role.replace("_", "-")) for role in Topics._fields)
        return Topics(*(name or f"{self.prefix}.{role}" for name, role in named))

    @property
    def audit_seconds(self) -> float:
        return self.audit_days * 24 * 3600

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        topics = self.topics
        names = [*topics.inbound, topics.routes, topics.plans, topics.dead_letters, topics.events, topics.journal]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"the topic {twice} is given two roles; only inbound topics may share a name")
        if self.kafka_security.startswith("SASL") and not (self.kafka_username and self.kafka_password):
            raise ValueError(f"{self.kafka_security} needs METERROUTE_KAFKA_USERNAME and METERROUTE_KAFKA_PASSWORD")
        return self
