"""The site file, and what reading the bus's own records needs."""

from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, SecretStr


def _registry_address(address: str) -> str:
    try:
        parts = urlsplit(address)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and address.isprintable()
    except ValueError:
        sound = False
    if not sound or parts.query or parts.fragment:
        raise ValueError("must be an address such as https://registry.example.com:8081")
    if "@" in parts.netloc:
        raise ValueError("must hold no password; set schema_registry_username and schema_registry_password")
    return address.rstrip("/")


RegistryAddress = Annotated[str, AfterValidator(_registry_address)]


class SiteSettings(BaseModel):
    site: Path | None = None
    """The site file, in TOML. Give every process the same one."""
    max_batch_items: int = Field(1000, ge=1)
    """The items that a rule's `each` may find in one record."""
    schema_registry: RegistryAddress | None = None
    """The schema registry's address, for Avro rules that name neither a `registry` nor a `schema`."""
    schema_registry_username: str | None = None
    """The user, or API key, for the schema registry's basic authentication."""
    schema_registry_password: SecretStr | None = None
    """That user's password."""
    schema_registry_ca_file: Path | None = None
    """The certificates, in PEM, by which to trust the schema registry. Unset, those of the system."""
