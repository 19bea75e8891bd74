"""How to reach Redis and log in."""

from pathlib import Path

from pydantic import BaseModel, SecretStr


class RedisSettings(BaseModel):
    redis: SecretStr | None = None
    """`redis://HOST:PORT/DB`, or `rediss://` for TLS. Several Sentinels or Cluster nodes go between commas."""
    redis_password: SecretStr | None = None
    """The password, unless it is in the URL."""
    redis_password_file: Path | None = None
    """A file that holds the password. It is read for each new connection."""
    redis_ca_file: Path | None = None
    """A PEM file of the authorities to trust for `rediss://`."""
    redis_cert_file: Path | None = None
    """A PEM file of the client's certificate for `rediss://`."""
    redis_key_file: Path | None = None
    """A PEM file of that certificate's key, unless the certificate's file holds it."""
    redis_sentinel_master: str | None = None
    """The name under which the Sentinels watch Redis. It is needed only if they watch several."""
    redis_sentinel_username: str | None = None
    """The user of the Sentinels, if they have a password of their own."""
    redis_sentinel_password: SecretStr | None = None
    """The Sentinels' password, if it differs from that of Redis."""
    redis_sentinel_password_file: Path | None = None
    """A file that holds the Sentinels' password. It is read for each new connection."""
