"""What is allowed in a rule, and is probably not what its author meant."""

import re
from collections.abc import Iterator

from pydantic import BaseModel

from consumers.site.expressions import Node, suggestion
from consumers.site.rules import Rule
from consumers.site.values import fields_of, kinds_of
from schemas import events

# Their items often come again unchanged and mean something new: the next morning, or the road jammed once more.
_RETURNING = (events.WorkerData, events.TrafficChanged, events.WeightsChanged)
_COMPARED_WITH_FIELD = re.compile(r'[=!]=\s*"([^"]*)"(?![.\[])')


def doubts_about(rule: Rule) -> Iterator[str]:
    """Each as `key: cause`."""
    if issubclass(rule.model, _RETURNING) and not (rule.id or rule.time):
        yield (
            "time: is not given, nor is id, so an item that equals one of the last two days is dropped as a duplicate; "
            'if the records hold no time, write time = "record_time()"'
        )
    for expression in filter(None, (rule.each, rule.when, rule.id, rule.time, rule.data)):
        if compared := _COMPARED_WITH_FIELD.search(expression.text):
            yield f"{expression.key}: \"{compared[1]}\" names a field; text stands in single quotes, as '{compared[1]}'"
        for word in ("true", "false", "null"):
            if any(node["type"] == "field" and node["value"] == word for node in expression.nodes):
                yield f"{expression.key}: {word} names a field; the value stands between backticks, as `{word}`"
    yield from _fields(rule.data.tree, rule.model, "data")


def _fields(node: Node, model: type[BaseModel], key: str) -> Iterator[str]:
    if node["type"] != "multi_select_dict":
        return
    given, known = {pair["value"]: pair["children"][0] for pair in node["children"]}, fields_of(model)
    # The file's depots may give the rest of a day's opening.
    needed = ("depot", "day") if model is events.DayOpened else [name for name in known if known[name].is_required()]
    yield from (f"{key}.{name}: is not given, so every item will be refused" for name in needed if name not in given)
    for name, value in given.items():
        if name not in known:
            yield f"{key}.{name}: is no field of the event, and is ignored{suggestion(name, known)}"
            continue
        for kind in kinds_of(known[name].annotation):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _fields(value, kind, f"{key}.{name}")
