"""A product's steps, from the ledger's sums. They use the product's energy figures, so that the two agree."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from calc.core.errors import InputError, suggest
from calc.core.times import Span, iso
from calc.core.units import ELECTRICITY
from calc.kpis.applied_factors import factors_in_force, mean_factors
from calc.kpis.processes import unmetered_warnings
from calc.kpis.product_steps import StepRow
from calc.kpis.products import ProductRow, implied_parts_warning, no_good_units_warning, product_figures
from calc.kpis.sums import Balances
from calc.kpis.warnings import DataChecks
from calc.metering.accounts import Measure
from calc.plant.model import USE_KINDS, Layout, Plant
from calc.studies.footprint.routing import MeteredProduct, MeteredStep, with_subassemblies
from calc.studies.frame.amounts import Amount, metered_basis


def metered_product(name: str, checks: DataChecks, balances: Balances, span: Span) -> MeteredProduct:
    """Return the parts, run time and energy by carrier of each step of a product and its sub-assemblies.

    Energy is allocated to products as in docs/methods/per-unit.md, separately for direct, indirect and recovered
    energy.
    """
    plant, layout = checks.plant, checks.plant.at(span[1] - 1)
    if name not in layout.spec.products:
        raise InputError(f"the plant has no product '{name[:100]}'; {suggest(name, layout.spec.products)}")
    needed = with_subassemblies(name, layout.spec.products)

    checks, counting = replace(checks, imply_parts=True), layout.counting_processes
    using = {
        account.process for account, values in balances.items() if account.kind in USE_KINDS and values[Measure.AMOUNT]
    }

    def rows(selected: Balances) -> dict[str, ProductRow]:
        return {row["product"]: row for row in product_figures(checks, selected, span).rows if row["product"] in needed}

    totals, recovered = rows(balances), rows(_recovered_as_use(balances))
    direct, indirect = (
        rows({a: v for a, v in balances.items() if a.kind != other}) for other in ("indirect", "direct")
    )
    steps = {
        (product, own["process"]): MeteredStep(
            own["good_units"],
            own["scrap_units"],
            own["run_hours"],
            _by_carrier(plant, own, span),
            _by_carrier(plant, shared, span),
            own["process"] in counting,
            own["theoretical_kwh_per_part"],
            rework=own["rework_units"],
            was_silent=whole["good_units"] > 0 and whole["kwh_per_unit"] is None,
            recovered=_by_carrier(plant, recovery, span),
            unshared=own["process"] in using
            and not counting.intersection(s["process"] for s in totals[product]["steps"]),
        )
        for product in needed
        for whole, own, shared, recovery in zip(
            *(each[product]["steps"] for each in (totals, direct, indirect, recovered)), strict=True
        )
    }
    warnings = [warning for row in totals.values() for warning in _warnings(row, layout, steps)]
    return MeteredProduct(
        name,
        (iso(span[0], plant.timezone), iso(span[1], plant.timezone)),
        needed,
        steps,
        mean_factors(plant, span),
        warnings=tuple(warnings),
        coverage=min((row["coverage"] for row in totals.values() if row["steps"]), default=None),
    )


def _recovered_as_use(balances: Balances) -> Balances:
    """Recovered energy in the place of the energy used, so that products share it in the same way."""
    swapped = {account: values for account, values in balances.items() if account.kind not in USE_KINDS}
    for account, values in balances.items():
        if account.kind == "recovered":
            used = swapped[account._replace(kind="direct")] = values.copy()
            used[[Measure.KWH, Measure.AMOUNT]] = values[[Measure.METERED_KWH, Measure.METERED_AMOUNT]]
    return swapped


def _by_carrier(plant: Plant, step: StepRow, span: Span) -> dict[str, Amount]:
    basis = metered_basis(step["kwh"], step["estimated_kwh"])
    return {
        carrier: Amount(
            use["kwh"] or use["amount"],
            "kWh" if use["kwh"] else use["unit"],
            basis,
            kg_co2e=use["kg_co2e"],
            factors=factors_in_force(plant, carrier, span),
            carriers=(carrier,),
            solar_share=step["solar_kwh"] / use["kwh"] if carrier == ELECTRICITY and use["kwh"] else 0.0,
            upstream_kg_co2e=use["upstream_kg_co2e"],
        )
        for carrier, use in step["carriers"].items()
        if use["kwh"] or use["kg_co2e"] != 0
    }


def _warnings(row: ProductRow, layout: Layout, steps: Mapping[tuple[str, str], MeteredStep]) -> Iterator[str]:
    """Return the energy figures' warnings, without those that the footprint words in its own way."""
    unmetered = [step["process"] for step in row["steps"] if not steps[row["product"], step["process"]].direct]
    replaced = {warning for process in unmetered for warning in unmetered_warnings(layout, process)}
    for reworded in (no_good_units_warning, implied_parts_warning):
        replaced |= {reworded(step["process"], row["product"]) for step in row["steps"]}
    return (warning for warning in row["warnings"] if warning not in replaced)
