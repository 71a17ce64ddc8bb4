"""`wattprint explain`: from a product's figure to its orders, intervals, readings and factors."""

from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import InputError
from service.exports.tables import ReportTable
from service.terminal.files import Version
from service.terminal.options import From, To, option
from service.terminal.output import ALL_ROWS, ReportOutput

if TYPE_CHECKING:
    from calc.accounting.closing.explain import ExplainedStep
    from service.features.explain.schemas import ProductExplanation, ReadingsExplanation
    from service.store import Store

_PRODUCT = {
    "steps": ["process", "good_units", "scrap_units", "kg_co2e", "units_per_product", "kg_co2e_per_product"],
    "orders": ["process", "order", "product", "good_units", "scrap_units", "share", "kwh", "kg_co2e"],
    "shared energy": ["process", "by", "arithmetic", "kg_co2e"],
    "factors": ["carrier", "from", "to", "lowest", "highest", "unit", "source"],
    "footprint": ["activity", "name", "amount", "unit", "kg_co2e_per_amount", "kg_co2e"],
    "factors of the footprint": ["name", "value", "unit", "primary_share", "source"],
}
_INTERVALS = {
    "intervals": ["start", "meter", "order", "status", "amount", "bought", "unit", "factor", "kg_co2e", "coverage"]
}
_READINGS = {
    "readings": ["ts", "value"],
    "events": ["ts", "field", "value"],
    "bookings": ["id", "order", "start", "end", "good", "scrap", "reversed"],
    "allocation": ["meter", "description", "arithmetic"],
    "ledger lines": ["meter", "via", "kind", "process", "amount", "unit", "kg_co2e", "recomputed_kg_co2e"],
}


async def explain(
    store: "Store",
    product: Annotated[str, typer.Argument(help="The product.", show_default=False)],
    output: ReportOutput,
    period: Annotated[str | None, option("period", "A closed period, instead of --from and --to.")] = None,
    version: Version = None,
    start: From = None,
    end: To = None,
    process: Annotated[str | None, option("process", "Show this step's quarter-hours.")] = None,
    order: Annotated[str | None, option("order", "With --process: only this order's.")] = None,
    shared: Annotated[bool, option("shared", "With --process: those of the energy that it shares out.")] = False,
    meter: Annotated[str | None, option("meter", "With --at: show this meter's readings and allocation.")] = None,
    at: Annotated[str | None, option("at", "The start of a quarter-hour.")] = None,
) -> None:
    """Follow a product's figure to its orders, intervals, readings and factors."""
    from calc.accounting.closing.explain import ExplainedInterval
    from calc.core.periods import bound
    from service.features.explain import schemas, service

    if bool(meter) != bool(at) or ((order or shared) and not process):
        raise InputError("--meter goes with --at, and --order and --shared go with --process")
    async with service.open_ledger(store, period, version, start, end) as figures:
        if meter and at:
            instant, limit = bound("at", at, figures.plant.timezone), service.MAX_READINGS_SHOWN
            readings = await service.readings(figures, meter, instant, limit if output.on_screen else ALL_ROWS)
            output.show(readings, schemas.readings_tables(readings), _READINGS)
            summary = _readings_summary(readings)
        elif process:
            page = await service.intervals(figures, process, None if shared else product, order, 0, ALL_ROWS)
            output.show(page, [ReportTable("intervals", page["rows"], ExplainedInterval)], _INTERVALS)
            summary = "For the readings and the allocation behind a row, give its --meter and its start as --at."
        else:
            found = await service.product(figures, product)
            output.show(found, schemas.product_tables(found), _PRODUCT)
            summary = f"{_product_summary(found)}\nFor the quarter-hours behind a step, add --process."
    if output.on_screen:
        print(summary)


def _readings_summary(found: "ReadingsExplanation") -> str:
    if not found["coverage"] and not found["recomputed_amount"]:
        return "The amount of this quarter-hour is unknown: the meter was silent."
    return (
        f"The ledger holds {found['stated_amount']:g} {found['unit']} for this quarter-hour, and today's readings "
        f"give {'the same' if found['reproduced'] else format(found['recomputed_amount'], 'g')}."
    )


def _step_term(step: "ExplainedStep") -> str:
    """A batch's carbon that waits for a later count is taken off, and what waited from earlier is added."""
    kg, waiting = f"{step['kg_co2e']:.6g}", step["waiting_kg_co2e"]
    counted = f"({kg} {'−' if waiting > 0 else '+'} {abs(waiting):.6g})" if waiting else kg
    return f"{counted} / {step['good_units']:g} × {step['units_per_product']:.6g}" if step["good_units"] else "0"


def _product_summary(found: "ProductExplanation") -> str:
    basis = f"from {found['from']} to {found['to']}, under version {found['plant_version']} of the plant"
    if found["kg_co2e_per_unit"] is None:
        return f"There is no figure per unit {basis}."
    terms = " + ".join(map(_step_term, found["steps"]))
    text = f"{terms} = {found['kg_co2e_per_unit']:.6g} kg CO2e of energy per unit,\n{basis}."
    if found["footprint"] and (whole := found["footprint"]["kg_co2e_per_unit"]) is not None:
        text += f" With its materials, it is {whole:.6g} kg from cradle to gate."
    return text


def register(app: typer.Typer) -> None:
    app.command()(explain)
