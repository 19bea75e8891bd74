"""`meterroute topics`."""

from typing import Annotated

import typer

from meterroute.commands.hints import print_hints
from meterroute.commands.options import Kafka, Prefix, settings_from


def topics(
    kafka: Kafka = None,
    prefix: Prefix = None,
    create: Annotated[bool, typer.Option("--create", help="Create those that are missing, too.")] = False,
    apply: Annotated[
        bool, typer.Option("--apply", help="Give these settings to those that exist, as after a change of AUDIT_DAYS.")
    ] = False,
) -> None:
    """Print the topics that the service needs, with their partitions and settings.

    It is for an administrator, where the service itself has no right to create topics. Each line holds the
    arguments for one call of Kafka's own `kafka-topics.sh --create`.
    """
    import asyncio

    from consumers.log.kafka import KafkaLog
    from consumers.log.policies import apply_settings
    from consumers.log.topics import prepare, wanted
    from meterroute.runtime.logs import set_up_logs

    set_up_logs("error")
    settings = settings_from(*["kafka"] * (create or apply), kafka=kafka, prefix=prefix)
    if create:
        asyncio.run(prepare(KafkaLog(settings), settings))
    if apply:
        changes = asyncio.run(apply_settings(KafkaLog(settings), settings))
        for name, changed in changes.items():
            print(f"{name}: set", *(f"{key}={value}" for key, value in changed.items()))
        if not changes:
            print("Every topic already has its settings.")
        return
    for name, partitions, config in wanted(settings, settings.partitions):
        print(
            "--topic", name, "--partitions", partitions, *(f"--config {key}={value}" for key, value in config.items())
        )
    if not create:
        print_hints(
            "give each line to `kafka-topics.sh --bootstrap-server HOST:PORT --create`, "
            "or run `meterroute topics --create --kafka HOST:PORT`"
        )
