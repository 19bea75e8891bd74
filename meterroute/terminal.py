"""Manners on a terminal."""

import signal


def plain(text: str) -> str:
    """With control characters spelled out, so that an id can neither steer the terminal nor forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def end_on_signals() -> None:
    """SIGTERM does what Ctrl-C does, also in a background job, which starts with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
