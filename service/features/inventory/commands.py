"""`wattprint inventory`, and `bills`, `certificates` and `refrigerants`."""

from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.files import Reason, UploadOptions
from service.terminal.group import CommandGroup
from service.terminal.options import Window, author
from service.terminal.output import ReportOutput

if TYPE_CHECKING:
    from service.store import Store

INVENTORY_COLUMNS = {
    "sources": ["scope", "source", "amount", "bought", "unit", "kg_co2e", "market_kg_co2e"],
    "scopes": ["scope", "kg_co2e", "known_kg_co2e"],
    "certificates": ["certificate", "used_kwh", "left_kwh"],
    "balance": ["part", "product", "kwh", "kg_co2e"],
    "bills": ["month", "meter", "unit", "billed", "metered", "difference", "coverage", "verdict", "cost_verdict"],
}
_RECORDS = {
    "bills": ["id", "meter", "first_day", "last_day", "amount", "unit", "cost"],
    "certificates": ["id", "first_day", "last_day", "kwh", "kg_per_kwh", "source"],
    "refrigerants": ["id", "ts", "zone", "refrigerant", "kg", "gwp"],
}


async def inventory(store: "Store", window: Window, output: ReportOutput) -> None:
    """Print scope 1, scope 2 both ways, bills against meters, and the sum of the parts."""
    from service.features.inventory import service
    from service.features.inventory.schemas import inventory_and_bill_tables

    found = await service.site_inventory(store, await window.span(store))
    if output.on_screen:
        print(f"From {found['from']} to {found['to']}")
    output.show(found, inventory_and_bill_tables(found), INVENTORY_COLUMNS)
    if output.on_screen and (unknown_for := found["upstream"]["unknown_for"]):
        print(f"Scope 3 lacks the upstream emissions of {', '.join(unknown_for)}.")


def _commands(kind: str) -> typer.Typer:
    commands = CommandGroup(f"Import, list and remove the inventory's {kind}.")

    @commands.command("import")
    async def import_file(store: "Store", file: UploadOptions) -> None:
        """Store a file's records. One whose id is known is corrected."""
        from service.features.inventory import service

        await file.send(lambda upload: service.add_records(store, kind, upload, author()))

    @commands.command("list")
    async def list_all(store: "Store", output: ReportOutput) -> None:
        """List them all."""
        from service.features.inventory import service

        found = await service.list_records(store, kind)
        output.show_rows(found, kind, service.KINDS[kind].row_type, _RECORDS[kind])

    @commands.command()
    async def remove(
        store: "Store", id: Annotated[str, typer.Argument(help="The record's id.")], reason: Reason = None
    ) -> None:
        """Remove one. The audit trail keeps it."""
        from service.features.inventory import service

        await service.remove_record(store, kind, id, author(), reason)
        print("Removed.")

    return commands


def register(app: typer.Typer) -> None:
    app.command()(inventory)
    for kind in _RECORDS:
        app.add_typer(_commands(kind), name=kind)
