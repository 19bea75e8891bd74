"""What the parts of one running service share."""

import asyncio
from dataclasses import dataclass, field

from consumers.log import Log, Record, TopicInfo
from consumers.log.dead_letters import dead_letter
from consumers.log.linger import Linger
from consumers.log.parse_cache import ParseCache
from consumers.monitoring.health import Health
from consumers.monitoring.metrics import Metrics
from consumers.settings import Settings, Topics
from consumers.travel.routers import RouterFactory


@dataclass
class Context:
    settings: Settings
    log: Log
    routers: RouterFactory
    health: Health = field(default_factory=Health)
    metrics: Metrics = field(default_factory=Metrics)
    parse_cache: ParseCache = field(default_factory=ParseCache)
    commit_linger: Linger = field(default_factory=lambda: Linger(longest=0.18))
    """The least time between one owner's transactions, by the events of all."""
    snapshotting: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Partitions under like loads fall due together. Side by side, each would stand still for as long as all take."""
    found: dict[str, TopicInfo] = field(default_factory=dict)
    """The topics, as they were at start-up."""
    simulated: bool = False
    """Whether events arrive by a simulator's clock, which their `recordedtime` gives, and not by the wall clock."""
    topics: Topics = field(init=False)

    def __post_init__(self) -> None:
        self.topics = self.settings.topics

    @property
    def partitions(self) -> int:
        return self.found[self.topics.events].partitions

    def group(self, role: str) -> str:
        return f"{self.settings.prefix}.{role}"

    def dead_letter(self, record: Record, reason: str) -> Record:
        topic = self.topics.dead_letters
        return dead_letter(record, reason, topic, self.found[topic].max_bytes)
