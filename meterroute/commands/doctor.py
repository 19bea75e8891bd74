"""`meterroute doctor`."""

from typing import Annotated

import typer

from meterroute.commands.options import Kafka, Map, Prefix, Redis, SiteFile
from meterroute.terminal import counted, plain


def doctor(
    kafka: Kafka = None,
    redis: Redis = None,
    prefix: Prefix = None,
    road_map: Map = None,
    site: SiteFile = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as one JSON object.")] = False,
) -> None:
    """Check the set-up, and say what to mend.

    Give it the flags and METERROUTE_* variables of `serve`. It checks the settings, Kafka, the access rights, the
    topics, Redis, the site file and the map. It changes nothing, so it is safe beside a running service. The exit
    status is 1 if it finds an error, and 0 if it finds only warnings or nothing.
    """
    import asyncio
    import json

    from consumers.doctor.checkup import examine
    from meterroute.runtime.logs import set_up_logs

    set_up_logs("error")
    findings = asyncio.run(examine({"kafka": kafka, "redis": redis, "prefix": prefix, "map": road_map, "site": site}))
    errors, warnings = (sum(finding.level == level for finding in findings) for level in ("error", "warning"))
    if as_json:
        print(json.dumps({"errors": errors, "warnings": warnings, "findings": [f._asdict() for f in findings]}))
    else:
        for level, subject, text in findings:
            print(f"{level:<8}", plain(f"{subject}: {text}"))
        print(f"{counted(errors, 'error')}, {counted(warnings, 'warning')}")
    if errors:
        raise typer.Exit(1)
