"""An operator's commands to a depot's owner. They travel on the events topic, so they keep their place among events."""

from typing import Literal, NamedTuple, get_args

from consumers.log import Record

Action = Literal["republish", "revise", "forget", "forget_with_tasks"]

_HEADER = "meterroute.command"
_ACTIONS: dict[bytes | None, Action] = {action.encode(): action for action in get_args(Action)}


class Command(NamedTuple):
    action: Action
    depot: str | None
    """None for every depot of the partition."""

    def record(self, topic: str, partition: int) -> Record:
        key = None if self.depot is None else self.depot.encode()
        return Record(topic, None, key, [(_HEADER, self.action.encode())], partition)


def command_of(record: Record) -> Command | None:
    """What intake passes on always has more than this header, so no producer of the bus can give a command."""
    if record.value is not None or len(record.headers) != 1 or record.headers[0][0] != _HEADER:
        return None
    action = _ACTIONS.get(record.headers[0][1])
    return Command(action, None if record.key is None else record.key.decode()) if action else None
