"""The site's inventory for any window, from whichever ledger the figures read."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from calc.accounting.inventory import bills, report
from calc.accounting.inventory.bills import BillComparison, MeterDay
from calc.accounting.inventory.market import (
    ElectricityPurchases,
    MarketBasedResult,
    earliest_relevant_start,
    market_based_emissions,
)
from calc.accounting.inventory.report import UnmeteredEmission
from calc.core import periods
from calc.core.times import BUCKET, SECOND, Floats, Ints, to_datetime
from calc.factors.factor import Factor
from calc.kpis.products import product_figures
from calc.kpis.sums import by_period, total
from calc.metering.accounts import Measure
from calc.plant import time_steps
from calc.plant.model import USE_KINDS, Meter
from calc.plant.rates import residual_mix
from calc.studies.logistics.inventory_fuel import inventory_fuel
from service.features.costs.invoices import check_invoices
from service.features.costs.store import BILLS
from service.features.factors import store as factors
from service.features.inventory.schemas import InventoryReport
from service.features.inventory.store import CERTIFICATES
from service.features.logistics import store as logistics_store
from service.ledger import closing_store
from service.ledger.refrigerant_store import TOP_UPS
from service.queries import Figures


async def unmetered(figures: Figures, named: Mapping[str, Factor] | None = None) -> list[UnmeteredEmission]:
    """The `named` factors take precedence over today's."""
    top_ups = await TOP_UPS.during(figures.db, figures.start, figures.end)
    fills = await logistics_store.during(figures.db, logistics_store.FUEL, (figures.start, figures.end))
    burnt = inventory_fuel(figures.plant, fills, {**await factors.library(figures.db), **(named or {})})
    return [
        *(UnmeteredEmission(t.refrigerant, t.kg, "kg", t.kg_co2e, t.source, zone=t.zone) for t in top_ups),
        *burnt,
    ]


async def inventory(figures: Figures, bought: MarketBasedResult, other: list[UnmeteredEmission]) -> InventoryReport:
    span, site = (figures.start, figures.end), await figures.energy()
    _, balances = await figures.kpi_balances()
    made = product_figures(await figures.checks(), balances, span)
    found = report.inventory(figures.plant, span, site["total"], balances, made, bought, other)
    warnings = site["warnings"] + found["warnings"]
    return {"from": site["from"], "to": site["to"], "currency": site["currency"], **found, "warnings": warnings}


async def market_based(figures: Figures) -> MarketBasedResult:
    window, db = (figures.start, figures.end), figures.db
    certificates, mix = await CERTIFICATES.during(db, end=figures.end), residual_mix(figures.plant.spec)
    claimed = await closing_store.certificate_claims(db) if certificates else []
    start = earliest_relevant_start(window, certificates)
    days = [day for day, _ in periods.local_days(start, figures.end, figures.plant.timezone) if day > start]
    edges = np.unique([start, *window, *days, *mix.changes(*window)])
    return market_based_emissions(
        window, ElectricityPurchases(edges[:-1], await _bought_kwh(figures, edges)), certificates, mix, claimed
    )


async def _bought_kwh(figures: Figures, edges: Ints) -> Floats:
    filters = {"carrier": ["electricity"], "kind": USE_KINDS}
    kwh_per_unit = figures.plant.layouts[-1].carriers["electricity"].kwh_per_unit or 0.0
    bought = (await figures.series(edges, filters))[Measure.BOUGHT]
    return np.asarray(bought.clip(min=0) * kwh_per_unit)


async def reconciliation(figures: Figures) -> list[BillComparison]:
    plant = figures.plant
    found = [bill for bill in await BILLS.during(figures.db, figures.start, figures.end) if bill.meter in plant.meters]
    if not found:
        return []
    edges = time_steps.edges(plant, min(bill.start for bill in found), max(bill.end for bill in found), "day")
    names = {bill.meter for bill in found}
    entries = await figures.recorded(edges, ["meter"], {"meter": names})
    metered: dict[str, dict[date, MeterDay]] = {name: {} for name in names}
    imports = {name: await _imports(figures, name, edges) for name in names if _may_export(plant.meters[name])}
    for number, ((start, end), balances) in enumerate(
        zip(periods.spans(edges), by_period(entries, edges), strict=True)
    ):
        for name, days in metered.items():
            values = total(balances, meter=name)
            known = min(1.0, values[Measure.KNOWN_SECONDS] * SECOND / (end - start))
            amount = imports[name][number] if name in imports else values[Measure.METERED_AMOUNT]
            days[to_datetime(start, plant.timezone).date()] = MeterDay(float(amount), float(known))
    priced = [bill for bill in found if bill.cost is not None and plant.meters[bill.meter].carrier in plant.prices]
    costs = {
        row["id"]: (row["calculated"], row["cost_verdict"])
        for row in await check_invoices(figures, priced)
        if row["calculated"] is not None and row["cost_verdict"]
    }
    return bills.reconcile(plant, (figures.start, figures.end), found, metered, costs)


def _may_export(meter: Meter) -> bool:
    return meter.is_net and meter.carrier == "electricity"


async def _imports(figures: Figures, meter: str, days: Ints) -> Floats:
    """What a net meter took in on each day. The supplier does not take the quarter-hours with export off its bill."""
    quarters = np.arange(days[0], days[-1] + 1, BUCKET)
    amounts = (await figures.series(quarters, {"meter": [meter]}))[Measure.METERED_AMOUNT]
    return np.asarray(np.add.reduceat(amounts.clip(min=0), quarters.searchsorted(days[:-1])))
