"""`wattprint findings`."""

from typing import TYPE_CHECKING

import typer

from service.terminal.options import Window
from service.terminal.output import ReportOutput
from service.terminal.printing import printable

if TYPE_CHECKING:
    from service.store import Store


async def findings(store: "Store", window: Window, output: ReportOutput) -> None:
    """Print what to do to save energy and money; by default from the latest months with readings."""
    from service.features.findings import service
    from service.features.findings.schemas import finding_tables

    found = await service.findings(store, await window.span(store) if window.start or window.end else None)
    columns = ["title", "cost_per_year", "kwh_per_year", "kg_co2e_per_year", "days"]
    output.show(found, finding_tables(found), {"findings": columns})
    for row in found["rows"] if output.on_screen else ():
        text = [row["detail"], row["action"], f"Assumed: {row['assumption']}", *row["warnings"]]
        typer.echo(f"\n{printable(row['title'])}\n" + "\n".join(f"  {printable(line)}" for line in text))
    for needs in found["not_checked"] if output.on_screen else ():
        typer.echo(f"Not checked: {needs}")


def register(app: typer.Typer) -> None:
    app.command()(findings)
