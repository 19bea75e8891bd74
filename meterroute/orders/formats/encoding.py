"""Which encoding a CSV file is in, where the file does not say."""

import re
from collections.abc import Callable

from meterroute.files.text import decode, marked_encoding

_ADVICE = "name the file's encoding with --encoding"
_WINDOWS_PAGES = [f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 949, 950)]
_SAMPLE_BYTES = 256 * 1024
_WESTERN = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüÿœŒ€£°ºª§«»‘’‚“”„–—…•·×²½µ\xa0")


def decode_table(raw: bytes, name: str, encoding: str | None, warn: Callable[[str], None]) -> str:
    if encoding or marked_encoding(raw) or _decodes(raw, "utf-8"):
        return decode(raw, name, encoding, _ADVICE)
    sample = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES].rsplit(b"\n", 1)[0]
    # UTF-8 with a few damaged bytes is not in any code page, and reading it as one would garble all the rest.
    lenient = sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
        return decode(raw, name, None, _ADVICE)
    guess = _guess(sample)
    text = decode(raw, name, guess, _ADVICE)
    warn(f"{name} is not UTF-8 and was read as {guess}; if its text looks wrong, {_ADVICE}")
    return text


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _guess(sample: bytes) -> str | None:
    """Statistics do badly on a few accented names among numbers, so the two usual cases are tried by their shape."""
    if _decodes(sample, "gb18030"):
        wide = [character for character in sample.decode("gb18030") if not character.isascii()]
        # Chinese is mostly in the rows of common characters. Text in another code page strays from them.
        common = sum(0xA1 <= code[0] <= 0xD7 and code[1] >= 0xA1 for code in (c.encode("gb18030") for c in wide))
        if common >= 0.7 * len(wide):
            return "gb18030"
    if _decodes(sample, "cp1252"):
        accents = "".join(re.findall(r"[^\x00-\x7f]", western := sample.decode("cp1252")))
        if set(accents) <= _WESTERN and not re.search(r"[^\x00-\x7f]{4}", western):
            return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample))
    best = from_bytes(words, cp_isolation=[*_WINDOWS_PAGES, "gb18030"]).best()
    return best.encoding if best else None
