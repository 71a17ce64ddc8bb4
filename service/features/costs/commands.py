"""`wattprint costs`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.group import CommandGroup
from service.terminal.options import Window, option
from service.terminal.output import ReportOutput

if TYPE_CHECKING:
    from service.store import Store

Meter = Annotated[str | None, option("meter", "A meter through which kWh are bought. Default: the main meter.")]

_MONTHS = ["month", "status", "kwh", "peak_kw", "energy", "demand", "reactive", "fixed", "tax", "total"]
_LINES = ["month", "charge", "quantity", "unit", "price", "amount", "detail"]

commands = CommandGroup("Work out the bills under a tariff, compare tariffs, and check invoices.")


@commands.command()
async def months(
    store: "Store",
    window: Window,
    output: ReportOutput,
    meter: Meter = None,
    lines: Annotated[bool, option("lines", "List each charge too. A CSV file then holds only these.")] = False,
) -> None:
    """Print the bill of each month that the period touches; by default of the latest months with readings."""
    from service.features.costs import service
    from service.features.costs.schemas import cost_tables

    found = await service.costs(store, await window.span(store) if window.start or window.end else None, meter)
    tables = cost_tables(found)
    output.show(found, tables[::-1] if lines else tables, {"months": _MONTHS} | ({"lines": _LINES} if lines else {}))


@commands.command()
async def compare(
    store: "Store",
    file: Annotated[Path, typer.Argument(help="A tariff: YAML as in the plant file, or a URDB record as .json.")],
    window: Window,
    output: ReportOutput,
    meter: Meter = None,
) -> None:
    """Print what the same load would have cost under another tariff; by default over the last twelve months."""
    from ingest.config.urdb_files import read_tariff_file
    from service.features.costs import service
    from service.features.costs.schemas import ComparisonRow

    span = await window.span(store) if window.start or window.end else await service.last_twelve_months(store)
    found = await service.compare(store, span, meter, {"other": read_tariff_file(file)})
    shown = {**found, "rows": [*found["rows"], found["total"]]} if output.on_screen else found
    output.show_rows(shown, "months", ComparisonRow, ["month", "complete", "current", "other", "difference"])


@commands.command()
async def invoices(store: "Store", window: Window, output: ReportOutput, meter: Meter = None) -> None:
    """Check the stored bills line by line."""
    from service.features.costs.invoices import invoice_report
    from service.features.costs.schemas import invoice_tables

    found = await invoice_report(store, await window.span(store), meter)
    notes = [f"{row['id']}: {warning}" for row in found["rows"] for warning in row["warnings"]]
    shown = {**found, "warnings": [*found["warnings"], *notes]}
    output.show(
        shown, invoice_tables(found), {"bills": ["id", "item", "billed", "calculated", "difference", "verdict"]}
    )


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="costs")
