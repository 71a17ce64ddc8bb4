"""`wattprint sites`: list, add and remove sites."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.group import CommandGroup
from service.terminal.options import author

if TYPE_CHECKING:
    from service.store import Store

commands = CommandGroup("List, add and remove sites.", by_site=False)


@commands.command("list")
async def list_sites(store: "Store") -> None:
    """List the sites."""
    from service.features.sites import company
    from service.sites import Sites
    from service.terminal.printing import print_table

    with closing(Sites(store)) as sites:
        found = await company.list_sites(sites, (await sites.load()).ids)
    print_table(found["rows"], ["id", "name", "timezone", "currency", "problem"])


@commands.command()
async def add(
    store: "Store", plant: Annotated[Path, typer.Argument(help="Its plant file, with a `site.id`.", show_default=False)]
) -> None:
    """Add a site to a running service."""
    from service.features.plant.file import read_plant
    from service.features.sites.service import add_site
    from service.sites import Sites

    id_ = await add_site(Sites(store), read_plant(plant), author())
    typer.echo(f"Added the site '{id_}': its page is /sites/{id_}/, and its topics begin with wattprint/sites/{id_}/.")


@commands.command()
async def remove(store: "Store", site: Annotated[str, typer.Argument(help="Its id.", show_default=False)]) -> None:
    """Take a site out of the service. Its database is kept under another name."""
    from service.features.sites.service import remove_site
    from service.sites import Sites

    kept = await remove_site(Sites(store), site, author())
    typer.echo(f"The site '{site}' is removed." + (f" Its data is kept in the database {kept}." if kept else ""))
    typer.echo("Unless you restore it, take its plant file out of `wattprint up`, which would add it again, empty.")


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="sites")
