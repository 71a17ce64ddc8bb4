"""`wattprint keys`: make, list and revoke API keys."""

from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import InputError
from service.terminal.group import CommandGroup
from service.terminal.options import author, option

if TYPE_CHECKING:
    from service.store import Store

Name = Annotated[str, typer.Argument(help="Who or what uses the key.", show_default=False)]

commands = CommandGroup("Make, list and revoke API keys.")


@commands.command()
async def create(
    store: "Store",
    name: Name,
    scope: Annotated[
        list[str] | None, option("scope", "read (default), send, write or admin; repeat for more.")
    ] = None,
    expires: Annotated[str | None, option("expires", "How long it lasts, like 90d. Default: until revoked.")] = None,
    all_sites: Annotated[bool, option("all-sites", "Let it work at every site.")] = False,
) -> None:
    """Make a key and print it. It cannot be shown again."""
    from calc.core.times import parse_duration
    from service.auth import store as keys

    try:
        lifetime = parse_duration(expires) if expires else None
    except ValueError as error:
        raise InputError(f"--expires: {error}") from None

    if all_sites and store.site:
        raise InputError("a key for all sites belongs to the first site; leave out --site")
    scopes = ",".join(scope or ["read"]).split(",")
    async with store.connect() as db:
        typer.echo(await keys.create(db, name, scopes, lifetime, author(), all_sites=all_sites))


@commands.command("list")
async def list_keys(store: "Store") -> None:
    """List the keys, without their secrets."""
    from calc.core.times import to_datetime
    from service.auth import store as keys
    from service.terminal.printing import print_table

    async with store.connect() as db:
        found = await keys.list_keys(db)
    rows = [
        {"name": key.name, "scopes": ", ".join(key.scopes)}
        | {
            name: f"{to_datetime(instant):%Y-%m-%d %H:%M} UTC" if (instant := getattr(key, name)) else ""
            for name in ("created", "expires", "revoked")
        }
        for key in found
    ]
    print_table(rows, ["name", "scopes", "created", "expires", "revoked"])


@commands.command()
async def revoke(store: "Store", name: Name) -> None:
    """Revoke a key. It stops working at once."""
    from service.auth import store as keys

    async with store.connect() as db:
        await keys.revoke(db, name, author())
    typer.echo(f"The key '{name}' is revoked.")


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="keys")
