"""What a console lacks of the latest view, worked out once for all consoles that lack the same."""

import zlib
from typing import NamedTuple

import orjson

from meterroute.board.view import Parts

_VIEWS_KEPT = 24


class _Summed(NamedTuple):
    text: bytes
    checksum: int


class Updates:
    """Of one depot. A view's tag follows from its content, so every process knows it by the same one."""

    def __init__(self) -> None:
        self.tag = ""
        self._parts: dict[str, _Summed] = {}
        self._checksums: dict[str, dict[str, int]] = {}
        self._answers: dict[str, bytes] = {}

    def show(self, parts: Parts) -> None:
        last = self._parts
        self._parts = {
            name: old if (old := last.get(name)) and old.text is text else _Summed(text, zlib.crc32(text))
            for name, text in parts.items()
        }
        checksums = {name: part.checksum for name, part in self._parts.items()}
        tag = f"{zlib.crc32(orjson.dumps(checksums)):x}-{sum(checksums.values()):x}"
        if tag != self.tag:
            self.tag, self._answers = tag, {}
            self._checksums.pop(tag, None)
            self._checksums = dict([*self._checksums.items(), (tag, checksums)][-_VIEWS_KEPT:])

    def since(self, tag: str) -> bytes:
        """The parts that differ from those of that view, with null for one that is gone. All, if it is not known."""
        tag = tag if tag in self._checksums else ""
        if tag not in self._answers:
            had = self._checksums.get(tag, {})
            parts = {name: orjson.Fragment(text) for name, (text, sum_) in self._parts.items() if had.get(name) != sum_}
            gone = dict.fromkeys(had.keys() - self._parts.keys())
            self._answers[tag] = orjson.dumps({"tag": self.tag, "whole": not tag, "parts": parts | gone})
        return self._answers[tag]
