"""`wattprint check` and `apply`."""

import asyncio
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import InputError
from service.terminal.options import Data, Database, PlantPath, database_url, option, with_store

if TYPE_CHECKING:
    from calc.factors.factor import Factor


def check(plant: PlantPath, data: Data = None, database: Database = None) -> None:
    """Check a plant file. Errors name the line and the fix. The factors of a running service count as known."""
    from service.features.plant.file import read_plant

    file = read_plant(plant)
    if any(product.materials for product in file.plant.layouts[-1].spec.products.values()):
        file = read_plant(plant, stored_factors=_stored_factors(data, database))
    for warning in file.warnings:
        typer.echo(f"note: {warning}")
    spec = file.plant.layouts[-1].spec
    sizes = ", ".join(f"{name}: {len(getattr(spec, name))}" for name in ("meters", "machines", "processes", "products"))
    typer.echo(f"{plant} is valid ({sizes}).")


def _stored_factors(data: Path | None, database: str | None) -> "list[Factor]":
    """A check needs no database, and changes none: it does not migrate one, and goes on without one that fails."""
    import asyncpg

    from service.db.pool import UNAVAILABLE, open_connection
    from service.features.factors.store import stored_factors

    async def fetch(url: str) -> "list[Factor]":
        async with open_connection(url) as db:
            return list((await stored_factors(db)).values())

    url = None
    try:
        return asyncio.run(fetch(url := database_url(data, database)))
    except (InputError, asyncpg.PostgresError, *UNAVAILABLE) as error:
        if url or data:
            typer.echo(f"note: the stored factors could not be read, so they count as unknown: {error}")
        return []


def apply(
    plant: PlantPath,
    data: Data = None,
    database: Database = None,
    overwrite: Annotated[
        bool, option("overwrite", "Undo changes that were made on the page and are in no file.")
    ] = False,
) -> None:
    """Give a running service a plant file. `wattprint up` follows its own file by itself."""
    from service.features.plant.file import apply_plant, read_plant

    file = read_plant(plant)
    version = with_store(data, database, lambda store: apply_plant(store, file, overwrite=overwrite))
    typer.echo(
        f"Applied as version {version}; the figures that it changes are calculated again."
        if version
        else "Nothing has changed."
    )


def register(app: typer.Typer) -> None:
    app.command()(check)
    app.command()(apply)
