"""Secrets and certificates in files, which something else may replace at any moment, and not always in one step."""

import codecs
import ssl
from collections.abc import Callable, Sequence
from pathlib import Path
from time import monotonic
from typing import Generic, TypeVar

import structlog
from pydantic import SecretStr

from consumers.errors import CannotServe

logger = structlog.get_logger()

T = TypeVar("T")

OVERLAP_SECONDS = 600
"""How long a replaced value is still tried. It ends, or an authority that was taken out would stay trusted."""
_LARGEST_BYTES = 4 * 2**20


class Renewable(Generic[T]):
    """A value that `load` makes from files, and makes again when they change. `load` raises `CannotServe`."""

    def __init__(self, files: Sequence[Path | None], load: Callable[[], T]) -> None:
        self._files, self._load = [file for file in files if file], load
        self._contents = self._read()
        self._newest = load()
        self._accepted: T | None = None
        self._replaced_at = 0.0

    def candidates(self) -> list[T]:
        """The newest value, and then the last that worked: half a password looks like a whole one."""
        if (contents := self._read()) != self._contents:
            self._contents = contents
            self._reload()
        if self._accepted is None or self._accepted == self._newest:
            return [self._newest]
        return [self._newest, self._accepted] if monotonic() < self._replaced_at + OVERLAP_SECONDS else [self._newest]

    def accepted(self, value: T) -> None:
        if value == self._newest:
            self._accepted = value

    def _reload(self) -> None:
        try:
            renewed = self._load()
        except CannotServe as error:
            logger.warning("a changed file cannot be used; going on with what it held before", cause=str(error))
            return
        if self._accepted == self._newest:
            self._replaced_at = monotonic()
        self._newest = renewed
        logger.info("read renewed credentials", files=list(map(str, self._files)))

    def _read(self) -> list[bytes | None]:
        """Contents are compared, because a file's time can stay the same across a write."""
        contents: list[bytes | None] = []
        for file in self._files:
            try:
                contents.append(_bytes_of(file))
            except OSError:
                contents.append(None)
        return contents


def _bytes_of(file: Path) -> bytes:
    with file.open("rb") as opened:
        return opened.read(_LARGEST_BYTES)


def read_secret(setting: str, file: Path) -> str:
    """Without the mark at its start and the line's end, which editors add."""
    try:
        data = _bytes_of(file)
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise CannotServe(f"{setting}: cannot read {file}: {error.strerror}") from None
    except UnicodeError:
        raise CannotServe(f"{setting}: {file} is not text") from None
    if len(text.strip().splitlines()) != 1 or len(data) == _LARGEST_BYTES:
        raise CannotServe(f"{setting}: {file} " + ("must hold one line" if text.strip() else "is empty"))
    return text.strip("\r\n")


def secret(setting: str, given: SecretStr | None, file: Path | None) -> Renewable[str]:
    if file:
        return Renewable([file], lambda: read_secret(setting, file))
    return Renewable([], lambda: given.get_secret_value() if given else "")


def tls(
    ca_setting: str, ca_file: Path | None, cert_file: Path | None = None, key_file: Path | None = None
) -> Renewable[ssl.SSLContext]:
    def load() -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise CannotServe(f"{ca_setting}: cannot load {ca_file}: {error.strerror}") from None
        if cert_file:
            try:
                context.load_cert_chain(cert_file, key_file, password="")
            except OSError as error:
                files = f"{cert_file} with the key {key_file or 'in it'}"
                raise CannotServe(f"kafka_cert_file: cannot load {files}: {error.strerror}") from None
        return context

    return Renewable([ca_file, cert_file, key_file], load)
