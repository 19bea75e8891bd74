"""`meterroute token`."""

import json
import re
import secrets
from typing import Annotated, Literal

import typer

from meterroute.errors import UserError


def token(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The user's name, which their actions will carry.")],
    role: Annotated[
        Literal["dispatcher", "viewer"],
        typer.Option(
            "--role", metavar="ROLE", help="dispatcher, who may act, or viewer.  [default: viewer]", show_default=False
        ),
    ] = "viewer",
    depot: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A depot that they may see; repeat it for more. '*' is all.")
    ] = None,
) -> None:
    """Make a user's token, and the hash of it that goes in the site file.

    The lines for the site file go to standard output, and the token to standard error. The token is stored nowhere.
    """
    from consumers.site.file import Mistake
    from consumers.site.users import build_users, hash_of

    if not depot:
        raise UserError("give --depot for each of the user's depots, or --depot '*' for all")
    secret = secrets.token_urlsafe(32)
    table = {"token_sha256": hash_of(secret.encode()), "role": role, "depots": list(dict.fromkeys(depot))}
    try:
        build_users({name: table})
    except Mistake as mistake:
        raise UserError(str(mistake)) from None
    typer.echo(f"The token of {name}, shown only this once: {secret}", err=True)
    print(f"\n[users.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _as_toml(name)}]")
    for key, value in table.items():
        print(f"{key} = {_as_toml(value)}")


def _as_toml(value: object) -> str:
    """JSON's strings and lists are TOML's too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
