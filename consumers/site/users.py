"""The site file's users. The file holds only a hash of each token."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from consumers.site.file import Mistake, UserKeys, checked
from schemas.api import Role

ALL_DEPOTS = "*"
_LONGEST_NAME = 128


@dataclass(frozen=True)
class User:
    name: str | None
    """None for whoever asks a service that has no users, or holds its one `token`."""
    role: Role
    depots: tuple[str, ...]
    token_sha256: str = field(default="", repr=False)

    @property
    def may_act(self) -> bool:
        return self.role == "dispatcher"

    def may_see(self, depot: str) -> bool:
        return ALL_DEPOTS in self.depots or depot in self.depots

    def visible(self, depots: Iterable[str]) -> list[str]:
        return [depot for depot in depots if self.may_see(depot)]


def hash_of(token: bytes) -> str:
    """A token is long and random, so a slow hash would add nothing."""
    return hashlib.sha256(token).hexdigest()


def build_users(tables: Mapping[str, Any]) -> dict[str, User]:
    """Raises `Mistake`."""
    users: dict[str, User] = {}
    holders = {hash_of(b""): "an empty token"}
    for name, table in tables.items():
        if not name.strip() or len(name) > _LONGEST_NAME or not name.isprintable():
            raise Mistake(f"users: a name must be 1 to {_LONGEST_NAME} characters on one line")
        keys = checked(UserKeys, table, f"users.{name}")
        if (digest := keys.token_sha256.lower()) in holders:
            raise Mistake(
                f"users.{name}.token_sha256: is that of {holders[digest]}; run `meterroute token` for another"
            )
        holders[digest], users[name] = f"users.{name}", User(name, keys.role, tuple(keys.depots), digest)
    return users
