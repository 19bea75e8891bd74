"""The number formats that change what a cell says: 41 shown as 000041 or WO-0041, and 1.5 shown as 1.5 h."""

import re

TIME_OF_DAY = "h:mm"
"""Stands for every format of a date with its time. Without it, midnight could not be told from a date alone."""
BUILT_IN = {"22": TIME_OF_DAY}

_LITERAL = r'"[^"]*"|\\.'
_PIECE = re.compile(rf"{_LITERAL}|.")
_DURATION = re.compile(r"(?:general|[0#.,]+) ?(h|hrs?|hours?|小时|s|secs?|秒)", re.IGNORECASE)


def telling(code: str) -> str | None:
    """The format's part for positive numbers, if it is one that says more than the stored number does."""
    code = re.sub(r"\[[^\]]*\]|_.", "", code.split(";")[0])
    signs = re.sub(_LITERAL, "", code).lower()
    if "h" in signs and re.search("[yd]", signs):
        return TIME_OF_DAY
    if _DURATION.fullmatch(_unquoted(code)):
        return code
    is_code = signs.count("0") > 1 or any(character.isalpha() for character in _unquoted(code))
    return code if re.fullmatch(r"[ ()#-]*0[0 ()-]*", signs) and is_code and not _has_unit(code) else None


def shown(value: float, code: str) -> str | None:
    """None where the number says it all."""
    if unit := _DURATION.fullmatch(_unquoted(code)):
        return f"{value:.15g} {unit[1]}"
    if not (value.is_integer() and 0 <= value < 1e15):
        return None
    pieces, digits, text = _PIECE.findall(code), str(int(value)), ""
    first = min(index for index, piece in enumerate(pieces) if piece in ("0", "#"))
    for index, piece in reversed(list(enumerate(pieces))):
        if piece in ("0", "#"):
            taken, digits = (digits, "") if index == first else (digits[-1:], digits[:-1])
            text = (taken or piece.strip("#")) + text
        else:
            text = _unquoted(piece) + text
    return text.strip()


def _unquoted(code: str) -> str:
    return re.sub(r'"|\\(.)', r"\1", code)


def _has_unit(code: str) -> bool:
    """As in 0" kg". Such a cell is an amount."""
    return re.fullmatch(r"#*0\D+", _unquoted(code)) is not None
