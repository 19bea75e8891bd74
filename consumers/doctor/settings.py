"""Whether the settings are valid, and spelled as the service knows them."""

import difflib
import os
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from consumers.errors import Finding
from consumers.settings import Settings

_SUBJECT = "settings"
_PREFIX = "METERROUTE_"
_SERVERS = ("kafka", "redis")


def check(flags: Mapping[str, Any]) -> tuple[Settings | None, list[Finding]]:
    """A server whose own settings are wrong is left out of those returned, so that the rest can still be checked."""
    findings = list(_misspelt())
    given = {name: value for name, value in flags.items() if value is not None}
    for left_out in ((), ("kafka",), ("redis",), _SERVERS):
        defaults = {name: field.default for name, field in Settings.model_fields.items() if name.startswith(left_out)}
        try:
            settings = Settings(**given | defaults)
        except ValidationError as error:
            findings += [finding for finding in _faults(error) if finding not in findings]
            continue
        for name in _SERVERS:
            if name in left_out:
                findings.append(Finding("warning", name.title(), "is not checked until its settings are mended"))
            elif getattr(settings, name) is None:
                findings.append(Finding("error", _SUBJECT, f"give --{name}, or set {_PREFIX}{name.upper()}"))
        return settings, findings or [Finding("ok", _SUBJECT, "are valid")]
    return None, [*findings, Finding("warning", _SUBJECT, "nothing else is checked until these are mended")]


def _faults(error: ValidationError) -> Iterator[Finding]:
    for fault in error.errors(include_url=False, include_input=False):
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        yield Finding("error", _SUBJECT, f"{_PREFIX}{str(fault['loc'][0]).upper()}: {cause}" if fault["loc"] else cause)


def _misspelt() -> Iterator[Finding]:
    """Only near misses, because Kubernetes sets variables with this prefix for a Service of the same name."""
    known = [name.upper() for name in Settings.model_fields]
    for variable in sorted(os.environ):
        name = variable.upper().removeprefix(_PREFIX)
        if variable.upper().startswith(_PREFIX) and name not in known:
            for near in difflib.get_close_matches(name, known, n=1, cutoff=0.8):
                yield Finding("warning", _SUBJECT, f"{variable} is no setting; did you mean {_PREFIX}{near}?")
