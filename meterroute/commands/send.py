"""`meterroute send`."""

import sys
from itertools import chain, islice
from typing import TYPE_CHECKING

import typer

from meterroute.commands.hints import InputHints, print_hints
from meterroute.commands.options import EventsFile, Kafka, Prefix, settings_from
from meterroute.terminal import counted

if TYPE_CHECKING:
    from consumers.settings import Settings

_BATCH = 500


def send(events: EventsFile, kafka: Kafka = None, prefix: Prefix = None) -> None:
    """Put each event of a file on its inbound topic.

    A line that is not a valid event is named on standard error and not sent, the rest goes on, and the exit status
    is 1.
    """
    import asyncio

    from meterroute.runtime.logs import set_up_logs

    set_up_logs("error")
    hints = InputHints(events)
    sent, refused = asyncio.run(_send(events, settings_from("kafka", kafka=kafka, prefix=prefix), hints))
    print(
        f"sent {counted(sent, 'event')}" + (f"; {counted(refused, 'line')} not sent" if refused else ""),
        file=sys.stderr,
    )
    print_hints(*hints)
    raise typer.Exit(int(refused > 0))


async def _send(path: str, settings: "Settings", hints: InputHints) -> tuple[int, int]:
    import asyncio

    from consumers.log.kafka import KafkaLog
    from consumers.log.topics import inbound_record, prepare
    from meterroute.files.events import event_of, read_lines
    from schemas.reading import Refusal

    lines = read_lines(path, settings.max_event_bytes)
    # A missing file is reported before a wrong address.
    lines = chain(list(islice(lines, 1)), lines)
    log, topics, sent, refused = KafkaLog(settings), settings.topics, 0, 0
    await prepare(log, settings, only_inbound=True)
    size = 1 if path == "-" and sys.stdin.isatty() else _BATCH
    async with log.writer() as writer:
        while batch := await asyncio.to_thread(list, islice(lines, size)):
            records = []
            for line in batch:
                try:
                    records.append(inbound_record(topics, event_of(line, settings), line.content))
                    hints.taken()
                except Refusal as refusal:
                    refused += 1
                    hints.refused(line.content, str(refusal))
                    print(f"{path}, line {line.number}: {refusal}", file=sys.stderr)
            sent += len(await writer.send(records))
    return sent, refused
