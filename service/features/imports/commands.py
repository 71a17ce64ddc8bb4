"""`wattprint import`, `wattprint imports` and `wattprint import-mappings`."""

import json
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import InputError
from service.features.corrections.commands import DryRunOption, FieldOption
from service.terminal.files import file_option
from service.terminal.options import Data, Database, author, errors_with_flags, option, with_flags, with_store
from service.terminal.output import JsonOption
from service.terminal.printing import print_table, print_warnings, printable

if TYPE_CHECKING:
    from service.features.imports.schemas import ImportResult
    from service.features.imports.service import ProgressCallback

LISTED_IMPORTS = 1000
LOG_EVERY_S = 2  # if there is no terminal to show a progress bar


def import_file(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(help="A CSV file, a workbook, or a NEM12 or Green Button file.", show_default=False)
    ],
    meter: Annotated[str | None, option("meter", "The meter, unless the file names its meters.")] = None,
    machine: Annotated[str | None, option("machine", "The machine, unless the file names its machines.")] = None,
    series: Annotated[str | None, option("series", "The `series` of a factor or price that it holds.")] = None,
    field: FieldOption = None,
    dry_run: DryRunOption = False,
    replace: Annotated[bool, option("replace", "Replace stored values. The old ones are kept.")] = False,
    reason: Annotated[str | None, option("reason", "Why they are replaced.")] = None,
    keep_stored: Annotated[bool, option("keep-stored", "Leave out values that differ from stored ones.")] = False,
    value_column: Annotated[
        str | None, file_option("value-column", "The column of values, by name or number; T1+T2 adds two.")
    ] = None,
    time_column: Annotated[str | None, file_option("time-column", "The column of times; Date+Time joins two.")] = None,
    end_column: Annotated[str | None, file_option("end-column", "The column of end times.")] = None,
    name_column: Annotated[
        str | None, file_option("name-column", "The column that names the meter or machine.")
    ] = None,
    where: Annotated[
        list[str] | None, file_option("where", "COLUMN=TEXT keeps the rows whose cell holds that text. Repeatable.")
    ] = None,
    column: Annotated[
        list[str] | None, file_option("column", "COLUMN=NAME gives a column's meter, machine or field. Repeatable.")
    ] = None,
    power_factor: Annotated[
        str | None, file_option("power-factor", "For kVA or kVAh: a number like 0.95, or the column of it.")
    ] = None,
    unit: Annotated[str | None, file_option("unit", "The unit of the values.")] = None,
    scaled: Annotated[
        str | None, file_option("scaled", "true if the values include the meter's scale, or false.")
    ] = None,
    stamp: Annotated[str | None, file_option("stamp", "Whether a time marks its interval's start or end.")] = None,
    interval: Annotated[
        str | None, file_option("interval", "How long a row's interval is, like 15m, month, previous or next.")
    ] = None,
    end_date: Annotated[str | None, file_option("end-date", "Whether end dates are inclusive or exclusive.")] = None,
    timezone: Annotated[str | None, file_option("timezone", "The file's time zone, like UTC or +01:00.")] = None,
    date_order: Annotated[str | None, file_option("date-order", "dmy or mdy.")] = None,
    midnight: Annotated[str | None, file_option("midnight", "Whether 00:00 is the start or end of its date.")] = None,
    repeated_hour: Annotated[
        str | None, file_option("repeated-hour", "first or second, for the hour that autumn repeats.")
    ] = None,
    decimal: Annotated[str | None, file_option("decimal", "point or comma.")] = None,
    sheet: Annotated[str | None, file_option("sheet", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, file_option("encoding", "The text encoding, like cp1250.")] = None,
    mapping: Annotated[
        str | None, file_option("mapping", "The options remembered for this header: use, replace or ignore.")
    ] = None,
    as_json: JsonOption = False,
    data: Data = None,
    database: Database = None,
) -> None:
    """Import readings, machine events, or a series of factors or prices. All or nothing, and safe to repeat."""
    from calc.core.schema import validate
    from service.features.imports.schemas import ImportRequest
    from service.features.imports.service import run_import

    flags = ImportRequest.model_fields
    given = {name: value for name, value in context.params.items() if name in flags and value is not None}
    try:
        opened = file.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    with opened, errors_with_flags(flags), _progress() as report:
        if not opened.seekable():
            raise InputError(f"{file} is a pipe; save it as a file first")
        request = validate(ImportRequest, given | {"name": file.name})
        result = with_store(data, database, lambda store: run_import(store, opened, request, author(), report))
    if as_json:
        print(json.dumps(result, indent=2))
    else:
        _print_result(file.name, result, flags)


@contextmanager
def _progress() -> Iterator["ProgressCallback"]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bars:
        tasks = {stage: bars.add_task(stage, total=1) for stage in ("reading", "storing")}
        logged = time.monotonic()

        def report(stage: str, share: float) -> None:
            nonlocal logged
            bars.update(tasks[stage], completed=share)
            if bars.disable and time.monotonic() > logged + LOG_EVERY_S:
                logged = time.monotonic()
                typer.echo(f"{stage}: {share:.0%}", err=True)

        yield report


def _print_result(name: str, result: "ImportResult", flags: Collection[str]) -> None:
    streams, times = result["streams"], " and ".join(map(repr, result["time_columns"]))
    title = f"{name}: {result['format']}; {result['rows']:,} rows; times from {times}, in {result['timezone']}"
    kinds = sorted({"unit" if stream["field"] == "value" else "field" for stream in streams})
    columns = ["name", "column", *kinds, "values", "blank", "from", "to", "total"]
    print_table(streams, columns, title)
    if result["dry_run"]:
        print_table(streams[0]["preview"], ["line", "start", "end", "value"], f"The first of {streams[0]['name']}")
    for note in result["notes"]:
        print(printable(with_flags(note, flags)))
    print_warnings(with_flags(warning, flags) for warning in result["warnings"])
    counts = f"{result['new']:,} new, {result['unchanged']:,} there already"
    counts += f", {result['replaced']:,} replaced" * bool(result["replaced"])
    counts += f" (see `wattprint corrections {result['correction']}`)" * bool(result["correction"])
    print(f"Dry run, so nothing was stored: {counts}." if result["dry_run"] else f"Imported: {counts}.")


def imports(
    undo: Annotated[int | None, option("undo", "Undo the import with this id, and put back what it replaced.")] = None,
    reason: Annotated[str, option("reason", "Why it is undone.")] = "",
    dry_run: DryRunOption = False,
    as_json: JsonOption = False,
    data: Data = None,
    database: Database = None,
) -> None:
    """List the latest imports, or undo one."""
    from calc.core.schema import validate
    from service.features.imports import history
    from service.features.imports.schemas import UndoRequest

    if undo is not None:
        request = validate(UndoRequest, {"reason": reason, "dry_run": dry_run})
        result = with_store(data, database, lambda store: history.undo_import(store, undo, request, author()))
        print_warnings(result["warnings"])
        done = "Dry run, so nothing was changed" if dry_run else f"Import {undo} is undone"
        counts = f"{result['removed']:,} removed, {result['restored']:,} put back"
        print(json.dumps(result, indent=2) if as_json else f"{done}: {counts}.")
        return
    found = with_store(data, database, lambda store: history.list_imports(store, LISTED_IMPORTS))
    if as_json:
        print(json.dumps(found, indent=2))
    elif found["rows"]:
        rows = [{**row, "into": ", ".join(sorted({s["name"] for s in row["streams"]}))} for row in found["rows"]]
        print_table(rows, ["id", "made", "author", "file", "into", "new", "replaced", "undone"])
    else:
        print("Nothing has been imported.")


def import_mappings(
    forget: Annotated[int | None, option("forget", "Forget the mapping with this id.")] = None,
    as_json: JsonOption = False,
    data: Data = None,
    database: Database = None,
) -> None:
    """List the options that are remembered for later files with the same header, or forget some."""
    from ingest.files.tabular.options import listed
    from service.features.imports import mappings

    if forget is not None:
        with_store(data, database, lambda store: mappings.forget_mapping(store, forget, author()))
    found = with_store(data, database, mappings.list_mappings)
    if as_json:
        print(json.dumps(found, indent=2))
    elif found["rows"]:
        rows = [
            {**row, "header": listed(row["header"]), "options": mappings.describe_options(row["options"])}
            for row in found["rows"]
        ]
        print_table(rows, ["id", "kind", "name", "options", "header", "saved", "author"])
    else:
        print("No options are remembered.")


def register(app: typer.Typer) -> None:
    app.command("import")(import_file)
    app.command("imports")(imports)
    app.command("import-mappings")(import_mappings)
