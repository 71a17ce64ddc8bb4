"""`wattprint load`."""

from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.group import CommandGroup
from service.terminal.options import Window, option
from service.terminal.output import ReportOutput

if TYPE_CHECKING:
    from service.store import Store

Meter = Annotated[str | None, option("meter", "Default: the main meter.")]

commands = CommandGroup("Show a meter's peaks and base load, and what capping the peak would save.")


@commands.command()
async def months(store: "Store", window: Window, output: ReportOutput, meter: Meter = None) -> None:
    """Print each month's peak and base load; by default of the latest months with readings."""
    from service.features.load import service
    from service.features.load.schemas import load_tables

    found = await service.load(store, await window.span(store) if window.start or window.end else None, meter)
    columns = ["month", "kwh", "peak_kw", "peak_start", "base_kw", "load_factor", "coverage"]
    output.show(found, load_tables(found), {"months": columns, "peaks": ["start", "kw"]})


@commands.command()
async def caps(
    store: "Store",
    window: Window,
    output: ReportOutput,
    meter: Meter = None,
    kw: Annotated[list[float] | None, option("kw", "A cap in kW. Default: several below the peak.")] = None,
) -> None:
    """Print what capping the peak would save, and for how many hours the cap would act."""
    from service.features.load import service
    from service.features.load.schemas import CapRow

    found = await service.caps(store, await window.span(store) if window.start or window.end else None, meter, kw or ())
    output.show_rows(found, "caps", CapRow, list(CapRow.__annotations__))


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="load")
