"""`meterroute kafka`."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from meterroute.commands.options import between
from meterroute.errors import UserError
from meterroute.terminal import end_on_signals


def kafka(
    port: Annotated[
        int, typer.Option(metavar="N", callback=between(0, 65535), help="The port; 0 takes a free one.")
    ] = 9092,
    folder: Annotated[
        Path | None, typer.Option("--dir", metavar="D", help="Keep the data here. Otherwise it is gone at the end.")
    ] = None,
) -> None:
    """Run a real single-node Apache Kafka on loopback, for development and tests.

    It runs in the foreground until Ctrl-C. It needs Java 17 or later and, the first time, Maven to fetch its jars.
    """
    from meterroute.runtime.local_kafka import LocalKafka, free_port, jars, java

    java()
    jars(lambda text: print(text, flush=True))
    end_on_signals()
    with tempfile.TemporaryDirectory(prefix="meterroute-kafka-") as scratch, suppress(KeyboardInterrupt):
        broker = LocalKafka(folder or Path(scratch), port or free_port())
        try:
            broker.start()
            print(f"Kafka is ready on {broker.address}. Its log is {broker.log_file}. Ctrl-C stops it.", flush=True)
            assert broker.process is not None
            raise UserError(f"Kafka ended by itself, with status {broker.process.wait()}")
        finally:
            broker.stop()
