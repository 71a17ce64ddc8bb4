"""`wattprint factors`: search the emission factors, and store the plant's own."""

import asyncio
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calc.core.errors import InputError
from service.terminal import files
from service.terminal.group import CommandGroup
from service.terminal.options import Data, Database, DryRun, author, database_url, option, with_store
from service.terminal.output import JsonOption

if TYPE_CHECKING:
    from service.store import Store

commands = CommandGroup("Search the emission factors, and store your own.")


def _table_option(name: str, help: str) -> Any:
    """With a variable of its own, since `wattprint import` has options of the same names."""
    return typer.Option(f"--{name}", envvar=f"WATTPRINT_FACTOR_{name.upper().replace('-', '_')}", help=help)


@commands.command()
def search(
    words: Annotated[
        list[str] | None, typer.Argument(help="Words that an entry must have.", show_default=False)
    ] = None,
    json: JsonOption = False,
    data: Data = None,
    database: Database = None,
) -> None:
    """List the library's factors, and the stored ones if a service is running."""
    import orjson
    from rich.console import Console

    from service.features.factors.service import search_factors
    from service.results.printing import print_factors

    find = partial(search_factors, words=" ".join(words or []))
    url = _running_database(data, database)
    found = list(with_store(data, url, find) if url else asyncio.run(find(None)))
    if json:
        sys.stdout.buffer.write(orjson.dumps(found, option=orjson.OPT_APPEND_NEWLINE))
    elif found:
        print_factors(found, Console(), len(found))
    else:
        typer.echo("No factor has all these words. Try fewer, or add your own with `wattprint factors import`.")


def _running_database(data: Path | None, database: str | None) -> str | None:
    try:
        return database_url(data, database)
    except InputError:
        if data:
            raise
        return None


@commands.command("import")
async def import_table(
    store: "Store",
    file: Annotated[
        Path,
        typer.Argument(help="A CSV or xlsx table, a database's export, or the DESNZ flat file.", show_default=False),
    ],
    source: Annotated[str | None, _table_option("source", "The database and its version, if no column says.")] = None,
    name_column: Annotated[str | None, _table_option("name-column", "The header or letter of the names.")] = None,
    value_column: Annotated[str | None, _table_option("value-column", "The header or letter of the factors.")] = None,
    unit: Annotated[str | None, _table_option("unit", "Like kg/kg, if the table states none.")] = None,
    prefix: Annotated[str | None, _table_option("prefix", "Starts each factor's name.")] = None,
    sheet: Annotated[str | None, option("sheet", "The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, option("decimal", "The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, option("encoding", "The text encoding, like cp1250.")] = None,
    dry_run: DryRun = False,
) -> None:
    """Store a table's factors, for products and studies to name."""
    from ingest.config.factor_exports import ExportOptions
    from ingest.records.parsing import Upload
    from service.features.factors.service import import_factors

    name, has_sheet, in_name = file.name.partition(".xlsx#")
    if has_sheet:
        file, sheet = file.with_name(f"{name}.xlsx"), in_name
    sent = Upload(files.content(file), file.name, {"sheet": sheet, "decimal": decimal, "encoding": encoding}, dry_run)
    options = ExportOptions(source, name_column, value_column, unit, prefix)
    counts = await import_factors(store, sent, options, author(), file.name)
    files.print_result(file.name, counts, "Factors: ")


@commands.command()
async def remove(
    store: "Store", name: Annotated[str, typer.Argument(help="The factor's name.", show_default=False)]
) -> None:
    """Remove a stored factor."""
    from service.features.factors.service import remove_factor

    await remove_factor(store, name, author())
    typer.echo(f"The factor '{name}' is removed.")


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="factors")
