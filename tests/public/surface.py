"""What users may rely on, a line for each thing. At a release, `python -m tests.public.surface` adds what is new.

`released.txt` only ever gains lines. A line that the code no longer gives is a break for somebody.
"""

import ast
import dataclasses
import enum
import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

import typer
from prometheus_client.metrics import MetricWrapperBase
from pydantic import BaseModel

from consumers.monitoring.metrics import Metrics
from consumers.settings import Settings
from meterroute.cli import app

RELEASED = Path(__file__).with_name("released.txt")
MODULES = ("meterroute", "solver", "schemas.events", "schemas.messages", "schemas.reading")


def released() -> list[str]:
    return [line for line in RELEASED.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]


def current() -> list[str]:
    """All but the HTTP paths, which are added by hand and tested by asking for them."""
    settings = [f"setting METERROUTE_{name.upper()}" for name in Settings.model_fields]
    metrics = [f"metric {name} {kind} {' '.join(labels)}".rstrip() for name, kind, labels, _ in own_metrics()]
    python = [f"python {line}" for module in MODULES for line in _module(module)]
    return [*_command("meterroute", typer.main.get_command(app)), *settings, *metrics, *python]


def own_metrics() -> Iterator[tuple[str, str, tuple[str, ...], str]]:
    """Each one's name as it is scraped, its type, its labels and its help."""
    for metric in vars(Metrics()).values():
        if isinstance(metric, MetricWrapperBase):
            (family,) = metric.describe()
            suffix = "_total" if family.type == "counter" else ""
            yield family.name + suffix, family.type, metric._labelnames, family.documentation


def _command(name: str, command: Any) -> Iterator[str]:
    yield f"command {name}"
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    yield from (f"argument {name} {place}" for place, _ in enumerate(arguments, 1))
    for option in command.params:
        if option not in arguments:
            yield from (f"flag {name} {flag}{'' if option.is_flag else ' VALUE'}" for flag in option.opts)
    for sub_name, sub_command in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {sub_name}", sub_command)


def _module(name: str) -> Iterator[str]:
    module = import_module(name)
    for member in getattr(module, "__all__", None) or _defined_in(inspect.getsource(module)):
        if not member.startswith("_") and not isinstance(value := getattr(module, member), TypeVar):
            yield from _value(f"{name}.{member}", value)


def _defined_in(source: str) -> Iterator[str]:
    """Not what the module merely imports."""
    for node in ast.parse(source).body:
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.AnnAssign(target=ast.Name(id=name)):
                yield name
            case ast.Assign(targets=[ast.Name(id=name)]):
                yield name


def _value(name: str, value: Any) -> Iterator[str]:
    yield name
    if inspect.isfunction(value):
        yield from _parameters(name, value)
    elif get_origin(value) is Literal:
        yield from (f"{name} has {choice}" for choice in get_args(value))
    elif inspect.isclass(value):
        yield from _class(name, value)


def _class(name: str, kind: Any) -> Iterator[str]:
    if issubclass(kind, BaseModel):
        for field, about in kind.model_fields.items():
            yield f"{name}.{field}" + (f" is {about.alias} in JSON" if about.alias else "")
    elif issubclass(kind, enum.Enum):
        yield from (f"{name}.{member}" for member in kind.__members__)
        return
    elif dataclasses.is_dataclass(kind) or issubclass(kind, tuple) or "__init__" in vars(kind):
        yield from _parameters(name, kind)
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in ("meterroute", "solver", "schemas")]
    for member in sorted({member for base in ours for member in vars(base) if not member.startswith(("_", "model_"))}):
        value = getattr(kind, member)
        yield f"{name}.{member}" + (f" is {value}" if member in ("TYPE", "TOPIC") else "")
        if inspect.isfunction(value):
            yield from _parameters(f"{name}.{member}", value)


def _parameters(name: str, function: Any) -> Iterator[str]:
    parameters = [
        parameter for parameter in inspect.signature(function).parameters.values() if parameter.name != "self"
    ]
    # A further parameter with no default would break every call, so these share one line.
    yield f"{name} needs ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, parameter in enumerate(parameters, 1):
        if parameter.default is not parameter.empty:
            yield f"{name} takes {parameter.name}"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name} takes {parameter.name} in place {place}"


if __name__ == "__main__":
    known = set(released())
    with RELEASED.open("a", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in current() if line not in known)
