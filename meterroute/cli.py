"""The `meterroute` command: its list of commands, and how each way of ending becomes an exit status."""

import errno
import os
import re
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand

from consumers.errors import CannotServe, Unavailable
from meterroute.commands.dead_letters import dead_letters
from meterroute.commands.demo import demo
from meterroute.commands.depots import depots, forget, republish
from meterroute.commands.doctor import doctor
from meterroute.commands.import_orders import import_orders
from meterroute.commands.kafka import kafka
from meterroute.commands.play import play
from meterroute.commands.replay import replay
from meterroute.commands.send import send
from meterroute.commands.serve import serve
from meterroute.commands.solve import solve
from meterroute.commands.state import backup, repartition, restore
from meterroute.commands.token import token
from meterroute.commands.topics import topics
from meterroute.commands.translate import translate
from meterroute.commands.warm_up import warm_up
from meterroute.errors import UserError
from meterroute.terminal import plain

EXIT_CANNOT_RUN = 2
EXIT_READER_GONE = 128 + signal.SIGPIPE
"""What a shell shows for `cat` in `cat | head`."""


class Command(NamedTuple):
    run: Callable[..., None]
    summary: str
    """Its line in `meterroute --help`."""
    example: str
    """The arguments of a usual call."""


_KAFKA, _REDIS = "--kafka 127.0.0.1:9092", "--redis redis://127.0.0.1:6379"

COMMANDS = {
    "demo": Command(demo, "Watch simulated crews work a day.", "--workers 10 --pace 10"),
    "serve": Command(
        serve, "Run the service: events in, routes out.", "--kafka 127.0.0.1:9092 --redis redis://127.0.0.1:6379"
    ),
    "play": Command(play, "Plan a file of events, with no servers.", "examples/walkthrough.jsonl --readable"),
    "send": Command(send, "Put a file of events on Kafka.", "examples/walkthrough.jsonl --kafka 127.0.0.1:9092"),
    "import": Command(
        import_orders,
        "Turn a spreadsheet of work orders into events.",
        "examples/orders.csv --depot hongshan --timezone Asia/Shanghai",
    ),
    "translate": Command(
        translate,
        "Try a site file's rules on sample records.",
        "examples/orders-json/records.jsonl --site examples/orders-json/site.toml --topic oms.work-orders",
    ),
    "doctor": Command(
        doctor, "Check the set-up, and say what to mend.", "--kafka 127.0.0.1:9092 --redis redis://127.0.0.1:6379"
    ),
    "replay": Command(replay, "Tell, check or export past days.", "--kafka 127.0.0.1:9092 --depot wuchang --verify"),
    "dead-letters": Command(
        dead_letters, "List refused events, or send them again.", '--kafka 127.0.0.1:9092 --reason "open tasks"'
    ),
    "topics": Command(topics, "Print, create or mend the service's topics.", "--create --kafka 127.0.0.1:9092"),
    "depots": Command(depots, "List the depots that the service holds.", _KAFKA),
    "republish": Command(republish, "Publish all current routes again.", _KAFKA),
    "forget": Command(forget, "Forget a depot.", f"wuchnag {_KAFKA}"),
    "backup": Command(backup, "Save the depots' state to a file.", f"depots.backup {_KAFKA}"),
    "restore": Command(restore, "Make the journal again.", f"depots.backup {_KAFKA} {_REDIS}"),
    "repartition": Command(repartition, "Change the number of partitions.", f"--partitions 16 {_KAFKA} {_REDIS}"),
    "token": Command(token, "Make a user's token and its hash.", "li --role dispatcher --depot wuchang"),
    "kafka": Command(kafka, "Run a local Kafka for development.", "--port 9092 --dir kafka-data"),
    "warm-up": Command(warm_up, "Compile the solver and cache a map ahead of time.", "--map town.osm.pbf"),
    "solve": Command(solve, "Solve one TSPLIB, VRPLIB or Solomon instance.", "instance.vrp --seconds 5"),
}


class _PlainUsage(TyperCommand):
    """Help without Typer's signs around an argument, which read as something to type."""

    def get_help(self, ctx: Any) -> str:
        return re.sub(r" <(str|path|file|list\[str\])>  ", "  ", super().get_help(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub(r"[{]|[}](\.\.\.)?", "", piece) for piece in super().collect_usage_pieces(ctx)]


app = typer.Typer(
    help="Keeps the routes of meter maintenance crews right all day.",
    epilog="Start with `meterroute demo`. Each command has its own --help.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name, _command in COMMANDS.items():
    # A paragraph that begins with \b is not wrapped, so the example can be copied.
    _epilog = f"\b\nExample:\n  meterroute {_name} {_command.example}"
    app.command(_name, cls=_PlainUsage, short_help=_command.summary, epilog=_epilog)(_command.run)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("meterroute", version("meterroute"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Messages are UTF-8 whatever the terminal's code page. And the solver needs none of BLAS's threads.
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        status = _run()
        sys.stdout.flush()
    except (OSError, SystemExit) as error:
        # Typer and Rich both turn a closed pipe into exit 1, which here means that lines were refused.
        cause = error.__context__ if isinstance(error, SystemExit) else error
        if not isinstance(cause, OSError) or cause.errno not in (errno.EPIPE, errno.ENOSPC):
            raise
        status = EXIT_READER_GONE if cause.errno == errno.EPIPE else _cannot_run(f"cannot write: {cause.strerror}")
        # Python flushes once more as it exits, and would complain of the same thing.
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.exit(status)


def _run() -> int:
    try:
        return int(app(prog_name="meterroute", standalone_mode=False) or 0)
    except (UserError, CannotServe, Unavailable) as error:
        return _cannot_run(str(error))
    except typer.TyperException as error:
        if not sys.argv[1:]:
            print(error.format_message(), file=sys.stderr)
            return EXIT_CANNOT_RUN
        command = f"meterroute {sys.argv[1]}" if sys.argv[1] in COMMANDS else "meterroute"
        mistake = " ".join(error.format_message().split())
        return _cannot_run(f"{mistake if mistake.endswith(('.', '?')) else mistake + '.'} See `{command} --help`.")


def _cannot_run(cause: str) -> int:
    print("meterroute:", plain(" ".join(cause.splitlines())), file=sys.stderr, flush=True)
    return EXIT_CANNOT_RUN
