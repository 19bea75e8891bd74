"""The site file: depots that open by themselves, and rules that turn the bus's own records into events."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import structlog

from consumers.errors import CannotServe
from consumers.settings import Settings
from consumers.site.advice import doubts_about
from consumers.site.building import RuleBuilder, build_depot
from consumers.site.depots import SiteDepot
from consumers.site.file import Mistake, as_json, read_keys
from consumers.site.rules import Rule, digest
from consumers.site.users import User, build_users

logger = structlog.get_logger()


@dataclass(frozen=True)
class Site:
    depots: Mapping[str, SiteDepot] = field(default_factory=dict)
    rules: Mapping[str, list[Rule]] = field(default_factory=dict)
    """By topic, in the file's order."""
    digests: Mapping[str, str] = field(default_factory=dict)
    """By topic, of all in the file that decides what its records become."""
    shared: frozenset[str] = frozenset()
    """The topics of rules that are also inbound topics of the service."""
    warnings: tuple[str, ...] = ()
    """What the file may say and probably should not, as `key: cause`."""
    users: Mapping[str, User] = field(default_factory=dict)

    @property
    def topics(self) -> tuple[str, ...]:
        """Those that its rules read."""
        return tuple(self.rules)


def load_site(settings: Settings) -> Site:
    """Raises `CannotServe` for a mistake in the file, and logs its warnings. With no file, the site is empty."""
    site = read_site(settings.site, settings) if settings.site else Site()
    for warning in site.warnings:
        logger.warning("check the site file", cause=warning)
    return site


def read_site(path: Path, settings: Settings, avro_as_json: bool = False) -> Site:
    """With `avro_as_json`, Avro rules read samples that are already decoded, and need no registry."""
    try:
        keys = read_keys(path)
        depots = {name: build_depot(name, table, settings) for name, table in keys.depots.items()}
        warnings = [
            f"depots.{name}.opens: is not given, so its days wait for a day.opened"
            for name, depot in depots.items()
            if depot.opens is None
        ]
        builder = RuleBuilder(path.parent, keys.tables, depots, settings, avro_as_json)
        rules: dict[str, list[Rule]] = {}
        for number, table in enumerate(keys.sources, 1):
            topic, rule = builder.build(table, key := f"sources[{number}]")
            rules.setdefault(topic, []).append(rule)
            warnings += [f"{key}.{doubt}" for doubt in doubts_about(rule)]
        users = build_users(keys.users)
    except Mistake as mistake:
        raise CannotServe(f"{path}: {mistake}") from None
    digests = {topic: digest([[rule.definition for rule in rules[topic]], as_json(keys.tables)])[:8] for topic in rules}
    return Site(depots, rules, digests, frozenset(rules.keys() & settings.topics.inbound), tuple(warnings), users)
