"""How the service's surroundings fail it."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """The outcome of one check of the set-up."""

    level: Literal["ok", "warning", "error"]
    subject: str
    """What was checked: a topic's name, `Kafka`, `Redis`."""
    text: str
    """What was found and, unless that is sound, what to mend."""


class Unavailable(Exception):
    """Kafka or Redis did not do what was asked. Waiting and starting afresh may mend it."""


class CannotServe(Exception):
    """Going on would do harm, or cannot work until a person changes something."""


def brief(error: BaseException) -> str:
    """An error of a client library, on one line."""
    # aiokafka wraps whatever its sender meets in one and the same error.
    if type(error).__name__ == "KafkaError" and error.__cause__:
        error = error.__cause__
    name, text = type(error).__name__, " ".join(str(error).split())
    if isinstance(error, TimeoutError) and not text:
        return "no answer in time"
    return text if name in text else f"{name}: {text}".rstrip(": ")
