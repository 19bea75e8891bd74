"""What the parts of one running service share."""

import asyncio
from collections.abc import Iterable, MutableMapping
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from consumers.errors import Unavailable
from consumers.log import Log, Record, TopicInfo
from consumers.log.dead_letters import dead_letter
from consumers.log.linger import Linger
from consumers.log.parse_cache import ParseCache
from consumers.monitoring.health import Health
from consumers.monitoring.metrics import Metrics
from consumers.settings import Settings, Topics
from consumers.site import Site, load_site
from consumers.storage.formats import IntakeCheckpoint
from consumers.storage.partition_state import PartitionState
from consumers.travel.routers import RouterFactory
from solver import Interrupt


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
    """The topics, as last seen. It is replaced whole, and always has all of the service's own."""
    partitions: int = 0
    """Among how many the depots are shared. The events topic and the journal may have more."""
    checkpoint: IntakeCheckpoint | None = None
    """The latest, for the owner of partition 0 to put in the journal."""
    owned: dict[int, PartitionState] = field(default_factory=dict)
    """By partition, once it is recovered."""
    idle_searches: MutableMapping[str, Interrupt] = field(default_factory=WeakValueDictionary)
    """By depot. Intake ends one as it passes on a change, so that the planner is free by the time that arrives."""
    standby: bool = False
    """Whether the process leaves all partitions to an older release."""
    simulated: bool = False
    """Whether events arrive by a simulator's clock, which their `recordedtime` gives, and not by the wall clock."""
    topics: Topics = field(init=False)
    site: Site = field(init=False)

    def __post_init__(self) -> None:
        self.topics, self.site = self.settings.topics, load_site(self.settings)

    @property
    def inbound(self) -> list[str]:
        """The topics that intake reads: ours, and those of the site file's rules."""
        return sorted({*self.topics.inbound, *self.site.topics})

    def group(self, role: str) -> str:
        return self.settings.group(role)

    def identities(self, names: Iterable[str]) -> dict[str, tuple[str, int] | None]:
        """The id and the partitions of each. A part that finds these changed starts afresh."""
        return {name: (info.id, info.partitions) if (info := self.found.get(name)) else None for name in names}

    def check_unchanged(self, identities: dict[str, tuple[str, int] | None]) -> None:
        if (now := self.identities(identities)) != identities:
            changed = ", ".join(name for name in now if now[name] != identities[name])
            raise Unavailable(f"{changed} was made, deleted or given more partitions")

    def dead_letter(self, record: Record, reason: str) -> Record:
        topic = self.topics.dead_letters
        return dead_letter(record, reason, topic, self.found[topic].max_bytes)
