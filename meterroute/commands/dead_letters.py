"""`meterroute dead-letters`."""

import base64
import sys
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from meterroute.commands.options import Kafka, Prefix, settings_from
from meterroute.errors import UserError
from meterroute.terminal import counted, plain

if TYPE_CHECKING:
    from consumers.log import Record
    from consumers.settings import Settings


def dead_letters(
    kafka: Kafka = None,
    prefix: Prefix = None,
    matching: Annotated[str, typer.Option("--reason", metavar="TEXT", help="Only those whose reason holds this.")] = "",
    resend: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Send this one again, as listed in the first column; repeat as needed."),
    ] = None,
    resend_all: Annotated[bool, typer.Option("--resend-all", help="Send again all that would be listed.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="A line of JSON each, with the event's bytes.")] = False,
) -> None:
    """List the events that were refused, and send chosen ones again.

    Sending one again helps when the cause lay with the service, such as a limit since raised or a rule of the
    site file since mended. To correct an event, take its `value` from --json, edit it and give it to `meterroute send`.
    """
    import asyncio

    from meterroute.runtime.logs import set_up_logs

    set_up_logs("error")
    settings = settings_from("kafka", kafka=kafka, prefix=prefix)
    asyncio.run(_run(settings, matching, None if resend_all else set(resend or ()), as_json))


async def _run(settings: "Settings", matching: str, chosen: set[str] | None, as_json: bool) -> None:
    """`chosen` is None for all, and empty to list them."""
    from consumers.log import dead_letters as letters
    from consumers.log.kafka import KafkaLog
    from consumers.log.reading import beginnings, read_to_end

    log, topics = KafkaLog(settings), settings.topics
    if not (starts := await beginnings(log, topics.dead_letters)):
        raise UserError(f"there is no topic {topics.dead_letters}; is --prefix right?")
    found: dict[str, Record] = {}
    async for records in read_to_end(log, starts):
        for record in records:
            name = f"{record.partition}:{record.offset}"
            if matching in letters.header_text(record, letters.REASON):
                if chosen is None or name in chosen:
                    found[name] = record
                elif not chosen:
                    print(_describe(name, record, as_json))
    if chosen and (unknown := chosen - found.keys()):
        raise UserError(f"there is no dead letter {', '.join(sorted(unknown))}; nothing was sent")
    if chosen is not None and not chosen:
        return
    # A topic that was given a name of the bus's may have other readers.
    own = next((topic for topic in topics.inbound if topic.startswith(f"{settings.prefix}.")), topics.control)
    again = {name: letters.sent_again(record, topics.inbound, own) for name, record in found.items()}
    # Intake and several owners may each have refused items of one batch.
    once = {
        (record.value, record.key, *record.headers) if letters.as_first_sent(record) else name: record
        for name, record in again.items()
        if record
    }
    async with log.writer() as writer:
        sent = await writer.send(list(once.values()))
    print(f"sent {counted(len(sent), 'event')} again", file=sys.stderr)
    if left := [name for name, record in again.items() if not record]:
        raise UserError(f"{', '.join(left)} not sent: cut short, or not from one of the inbound topics")


def _describe(name: str, record: "Record", as_json: bool) -> str:
    import orjson

    from consumers.log import dead_letters as letters

    time = datetime.fromtimestamp(record.time, UTC).isoformat(timespec="seconds")
    said = {
        field: letters.header_text(record, header)
        for field, header in zip(
            ("topic", "partition", "offset", "reason"),
            (letters.TOPIC, letters.PARTITION, letters.OFFSET, letters.REASON),
            strict=True,
        )
    }
    if not as_json:
        return plain("{}  {}  {topic}[{partition}]@{offset}  {reason}".format(name, time, **said))
    try:
        value = {"value": (record.value or b"").decode()}
    except UnicodeDecodeError:
        value = {"value_base64": base64.b64encode(record.value or b"").decode()}
    headers = {key: (content or b"").decode(errors="replace") for key, content in letters.their_headers(record)}
    return orjson.dumps({"id": name, "time": time, **said, "headers": headers, **value}).decode()
