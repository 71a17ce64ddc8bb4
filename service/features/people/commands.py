"""`wattprint people`: for when nobody can sign in. Everything else is done on the page."""

from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.group import CommandGroup
from service.terminal.options import author, option

if TYPE_CHECKING:
    from service.store import Store

commands = CommandGroup("List people, and replace a lost password.", by_site=False)


@commands.command("list")
async def list_people(store: "Store") -> None:
    """List the people, with their logins and roles."""
    from service.directory import Directory
    from service.features.people import service
    from service.terminal.printing import print_table

    found = await service.list_people(Directory(store))
    rows = [{**row, "account": "disabled" if row["disabled"] else "enabled"} for row in found["rows"]]
    print_table(rows, ["login", "name", "role", "account", "last_sign_in"])


@commands.command("reset-password")
async def reset_password(
    store: "Store",
    login: Annotated[str, typer.Argument(help="Their email address or user name.", show_default=False)],
    new_password: Annotated[
        str,
        option("new-password", "Default: you are asked.", prompt=True, hide_input=True, confirmation_prompt=True),
    ],
) -> None:
    """Give a person a new password. Their sessions end, and their failed sign-ins are forgotten."""
    from service.directory import Directory
    from service.features.people import service

    person = await service.reset_password(Directory(store), login, new_password, author())
    typer.echo(f"{person.author} has a new password.")
    if person.disabled:
        typer.echo("The account is disabled. An administrator can enable it on the page People.")


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="people")
