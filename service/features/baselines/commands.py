"""`wattprint baselines`: did we improve, or just make less?"""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.files import Reason, UploadOptions
from service.terminal.group import CommandGroup
from service.terminal.options import author, option
from service.terminal.output import ReportOutput
from service.terminal.printing import print_table, print_warnings

if TYPE_CHECKING:
    from service.store import Store

Name = Annotated[str, typer.Argument(help="The baseline's name.", show_default=False)]
_DATE = ["%Y-%m-%d"]

commands = CommandGroup("Fit and freeze energy baselines, and see the saving against them.")


@commands.command()
async def fit(
    store: "Store",
    name: Name,
    start: Annotated[datetime, option("from", "The first day.", formats=_DATE)],
    end: Annotated[datetime, option("to", "The day after the last.", formats=_DATE)],
    driver: Annotated[
        list[str] | None, option("driver", "Like product:bracket or hdd:outside:15; repeat for more.")
    ] = None,
    step: Annotated[str, option("step", "day, week or month.")] = "week",
    where: Annotated[
        str | None, option("where", "Only a part of the site, like process=welding or carrier=gas.")
    ] = None,
    dry_run: Annotated[bool, option("dry-run", "Show the fit, and keep nothing.")] = False,
) -> None:
    """Fit energy to its drivers, and freeze the line."""
    from calc.core.schema import validate
    from service.features.baselines import service
    from service.features.baselines.schemas import BaselineDefinition

    key, _, value = (where or "").partition("=")
    typed = {"name": name, "from": start.date(), "to": end.date(), "step": step, "drivers": driver}
    definition = validate(BaselineDefinition, ({key: value} if where else {}) | typed)
    found = await service.create(store, definition, author(), dry_run=dry_run)
    model = found["fit"]
    print_table([vars(term) for term in model.terms], ["name", "kwh_per_unit", "standard_error", "p_value"])
    print(f"{model.periods} periods, R² {model.r2:.3f}, CV(RMSE) {model.cv_rmse:.1%}.")
    print_warnings([*found["warnings"], *(f"{row['from']}: {row['note']}" for row in found["rows"] if row["note"])])
    print("Nothing was kept." if dry_run else "The baseline is frozen.")


@commands.command()
async def show(
    store: "Store",
    name: Name,
    output: ReportOutput,
    start: Annotated[datetime | None, option("from", "Default: the baseline's end.", formats=_DATE)] = None,
    end: Annotated[datetime | None, option("to", "Not included. Default: today.", formats=_DATE)] = None,
) -> None:
    """Print expected against actual, and the cumulative saving."""
    from calc.accounting.baselines.periods import PeriodSaving
    from service.features.baselines import service

    days = start.date() if start else None, end.date() if end else None
    found = await service.savings(store, name, *days)
    columns = ["from", "expected_kwh", "actual_kwh", "saving_kwh", "cumulative_saving_kwh", "note"]
    output.show_rows(found, "savings", PeriodSaving, columns)
    if output.on_screen and (total := found["total"]):
        verdict = "more than chance explains" if total["significant"] else "which could be chance"
        print(f"Saved {total['saving_kwh']:z,.0f} ± {total['margin_kwh']:,.0f} kWh, {verdict}.")


@commands.command("list")
async def list_baselines(store: "Store") -> None:
    """List the frozen baselines."""
    from service.features.baselines import service

    rows = [{**each["definition"], **vars(each["fit"])} for each in (await service.list_baselines(store))["rows"]]
    ReportOutput().show_rows({"rows": rows}, "baselines", dict, ["name", "from", "to", "step", "r2", "cv_rmse"])


@commands.command()
async def remove(store: "Store", name: Name, reason: Reason = None) -> None:
    """Remove a baseline. The audit trail keeps it."""
    from service.features.baselines import service

    await service.remove(store, name, author(), reason)
    print("Removed.")


@commands.command("driver")
async def add_driver(
    store: "Store",
    series: Annotated[str, typer.Argument(help="The series' name.", show_default=False)],
    file: UploadOptions,
) -> None:
    """Store a value for each day, from the columns `date` and `value`."""
    from service.features.baselines import service

    await file.send(lambda upload: service.add_driver(store, series, upload, author()))


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="baselines")
