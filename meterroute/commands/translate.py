"""`meterroute translate`."""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from meterroute.commands.options import SiteFile, settings_from
from meterroute.errors import UserError
from meterroute.terminal import counted, plain

if TYPE_CHECKING:
    from consumers.log import Record
    from consumers.settings import Settings
    from consumers.site import Site
    from consumers.site.outcome import Outcome

_LARGEST_FILE_BYTES = 256 * 2**20


def translate(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Sample records; - is standard input.", show_default=False)
    ],
    site: SiteFile = None,
    topic: Annotated[
        str | None, typer.Option(metavar="T", help="The topic that they are from, if the rules read several.")
    ] = None,
    day: Annotated[
        datetime | None,
        typer.Option(
            metavar="DATE",
            formats=["%Y-%m-%d"],
            help="Open this day at each depot first, and take the records as sent then.",
        ),
    ] = None,
    key: Annotated[str | None, typer.Option(metavar="TEXT", help="The Kafka key of every record.")] = None,
    header: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A Kafka header of every record; repeat as needed.")
    ] = None,
    show: Annotated[bool, typer.Option("--show", help="Print each record as the rules see it, and no events.")] = False,
) -> None:
    """Print the events that a site file's rules make of sample records, with no servers.

    A file holds JSON or XML records one after another, or is an Avro container file or one Avro record. What is skipped
    or refused is named on standard error, with the cause. If anything is refused, the exit status is 1.
    """
    import asyncio

    from consumers.log import Record
    from consumers.site import read_site

    settings = settings_from("site", site=site)
    assert settings.site is not None
    found = read_site(settings.site, settings, avro_as_json=True)
    for warning in found.warnings:
        _say(f"warning: {settings.site}: {warning}")
    if bad := next((pair for pair in header or () if "=" not in pair), None):
        raise UserError(f"--header {bad}: write it as NAME=VALUE")
    headers = [(name, _bytes(value)) for name, _, value in (pair.partition("=") for pair in header or ())]
    blank = Record(_topic(found, topic), None, None if key is None else _bytes(key), headers)
    blank = blank._replace(time=_open(found, day.date()) if day and not show else round(time.time()))
    counts = asyncio.run(_run(_records(files, blank, found, settings), settings, show))
    if not show:
        made = f"{counted(counts['events'], 'event')} from {counted(counts['records'], 'record')}"
        _say(f"{made}; {counts['skipped']} skipped, {counts['refused']} refused")
    raise typer.Exit(int(counts["refused"] > 0))


def _bytes(argument: str) -> bytes:
    return argument.encode(errors="surrogateescape")


def _say(text: str) -> None:
    sys.stdout.flush()
    print(plain(text), file=sys.stderr)


def _print(value: bytes) -> None:
    sys.stdout.buffer.write(value + b"\n")


def _topic(site: "Site", topic: str | None) -> str:
    if not site.topics:
        raise UserError("the site file has no [[sources]]")
    if topic is None and len(site.topics) == 1:
        return site.topics[0]
    if topic is None or topic not in site.topics:
        fault = "give --topic" if topic is None else f"no rule reads the topic {topic}"
        raise UserError(f"{fault}; the site file's topics are {', '.join(site.topics)}")
    return topic


def _open(site: "Site", day: date) -> float:
    """Returns when the last of them opens."""
    from pydantic_core import to_json

    from schemas.fields import FIRST_YEAR, LAST_YEAR

    if not site.depots:
        raise UserError("--day: the site file has no [depots.NAME]")
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise UserError(f"--day: the year {day.year} is out of range")
    for depot in site.depots.values():
        _print(to_json(depot.opening(day)))
    return max(depot.opening_time(day) for depot in site.depots.values())


def _records(
    files: list[str], blank: "Record", site: "Site", settings: "Settings"
) -> Iterator[tuple[str, "Record", "Site"]]:
    """Each with its place, and the site to read it: `site` has Avro rules read JSON, and only real Avro needs more."""
    from pydantic_core import to_json

    from consumers.site import read_site
    from meterroute.files.records import Sample, is_binary_record, read_samples
    from meterroute.files.text import read_bytes

    definitions = [rule.definition for rule in site.rules[blank.topic]]
    encoding = next((keys["encoding"] for keys in definitions if keys["encoding"]), None)
    for name in files:
        raw = read_bytes(name, _LARGEST_FILE_BYTES)
        if settings.site and any(keys["format"] == "avro" for keys in definitions) and is_binary_record(raw):
            yield name, blank._replace(value=raw), read_site(settings.site, settings)
            continue
        samples = list(read_samples(raw, name, encoding))
        if len(samples) == 1 and (listed := _listed(blank._replace(value=samples[0].value), site, settings)):
            _say(f"{name} is one JSON list, in which no rule's each finds items, so it is read as a list of records")
            samples = [Sample(f"record {number}", to_json(item)) for number, item in enumerate(listed, 1)]
        for place, value in samples:
            yield f"{name}, {place}", blank._replace(value=value), site


def _batches(record: "Record", document: object, site: "Site") -> Iterator[tuple[str, list[object]]]:
    """The items that each rule's `each` finds."""
    from schemas.reading import Refusal

    for rule in site.rules[record.topic]:
        with suppress(Refusal):
            if rule.each and (items := rule.items(record, document)):
                yield rule.label, items


def _listed(record: "Record", site: "Site", settings: "Settings") -> list[object]:
    """The records, if this is a list of them as tools export it, and not one record that is a list."""
    from schemas.reading import Refusal, read_json

    with suppress(Refusal):
        listed = read_json(record.value or b"", "record", settings)
        is_list = isinstance(listed, list) and all(isinstance(item, dict) for item in listed)
        if is_list and not any(_batches(record, listed, site)):
            return list(listed)
    return []


def _items_left(record: "Record", outcome: "Outcome", site: "Site") -> list[int]:
    """The items of a batch that no rule takes, though one takes others."""
    taken = {(made.rule, made.item) for made in outcome.events} | {fault[:2] for fault in outcome.refusals}
    found = [
        ((rule, number) in taken or (rule, 0) in taken, number, repr(item))
        for document in outcome.documents
        for rule, items in _batches(record, document, site)
        for number, item in enumerate(items, 1)
    ]
    taken_items = {item for is_taken, _, item in found if is_taken}
    return sorted({number for _, number, item in found if item not in taken_items}) if taken else []


async def _run(records: Iterator[tuple[str, "Record", "Site"]], settings: "Settings", show: bool) -> Counter[str]:
    from pydantic_core import to_json

    from consumers.site.outcome import fetch_outcome_of

    counts: Counter[str] = Counter()
    for place, record, site in records:
        outcome = await fetch_outcome_of(record, site, settings)
        if show and outcome.documents:
            _print(to_json(outcome.documents[0], indent=2))
            continue
        counts.update(
            records=1, events=len(outcome.events), skipped=int(outcome.skipped), refused=len(outcome.refusals)
        )
        for made in outcome.events:
            _print(made.value or (record.value or b"").decode("utf-8-sig").replace("\n", " ").encode())
        for remark in _remarks(outcome):
            _say(f"{place}: {remark}")
        if left := _items_left(record, outcome, site):
            _say(f"{place}: skipped in part: no rule takes item{'s' * (len(left) > 1)} {', '.join(map(str, left))}")
    return counts


def _remarks(outcome: "Outcome") -> Iterator[str]:
    from consumers.log.dead_letters import Fault, reason_for
    from schemas.events import TaskAdded

    yield from (f"refused: {fault}" for fault in outcome.refusals)
    if outcome.skipped:
        yield "skipped: no rule takes it" + (f": {reason_for(outcome.passed_over)}" if outcome.passed_over else "")
    elif outcome.passed_over:
        yield f"not taken: {reason_for(outcome.passed_over)}"
    for event, _, rule, item in outcome.events:
        for cause in event.data.unreadable if isinstance(event.data, TaskAdded) else ():
            yield f"left out: {Fault(rule, item, f'data.{cause}')}"
