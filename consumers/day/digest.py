"""Short fingerprints that are the same in every process and release."""

from hashlib import blake2b

from pydantic_core import to_json


def digest(*values: object) -> int:
    """Tells 1 from 1.0. A default of 1 comes back from storage as 1.0, so pass such a value as a float."""
    return int.from_bytes(blake2b(to_json(values), digest_size=8).digest()) >> 1
