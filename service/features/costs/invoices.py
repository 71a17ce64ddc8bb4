"""The stored bills, each checked line by line."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from calc.accounting.inventory.bills import billed_amount, worst
from calc.accounting.inventory.invoices import check_lines, cost_verdict
from calc.accounting.inventory.records import Bill
from calc.core.times import Span, iso, to_datetime
from calc.kpis.sums import difference, round_figure
from calc.plant.model import Plant
from calc.tariffs.bill import billing_periods
from service.features.costs.load import MeterBilling, billed_meter, billed_meters, meter_billing
from service.features.costs.schemas import InvoiceCheck, InvoiceReport
from service.features.costs.service import bill_warnings, cost_line
from service.features.costs.store import BILLS
from service.queries import Figures, open_figures
from service.store import Store


async def invoice_report(store: Store, span: Span, meter: str | None) -> InvoiceReport:
    """Check each bill that has a day in the window, over all its own days."""
    async with open_figures(store, *span) as figures:
        name = meter and billed_meter(figures.plant, meter)
        found = [bill for bill in await BILLS.during(figures.db, *span) if not name or bill.meter == name]
        others = sorted({bill.meter for bill in found} - set(billed_meters(figures.plant)))
        warnings = [f"No kWh are bought through '{each}', so its bills are not checked here." for each in others]
        return InvoiceReport(rows=await check_invoices(figures, found), **await figures.heading({}, warnings))


async def check_invoices(figures: Figures, bills: Sequence[Bill]) -> list[InvoiceCheck]:
    """Bills of meters through which no kWh are bought are left out."""
    rows = []
    for meter in billed_meters(figures.plant):
        of_meter = sorted((bill for bill in bills if bill.meter == meter), key=lambda bill: bill.start)
        for _, of_year in groupby(of_meter, lambda bill: to_datetime(bill.start).year):  # bounds the load that is read
            own = list(of_year)
            whole = min(bill.start for bill in own), max(bill.end for bill in own)
            billing = await meter_billing(figures, meter, [whole])
            rows += [await asyncio.to_thread(_check, figures.plant, billing, bill) for bill in own]
    return rows


def _check(plant: Plant, billing: MeterBilling, bill: Bill) -> InvoiceCheck:
    timezone, carrier = plant.timezone, plant.at(bill.start).carriers[plant.meters[bill.meter].carrier]
    calculated = replace(billing, periods=billing_periods(bill.start, bill.end, timezone)).bills()
    lines = check_lines(bill, billed_amount(plant, bill) * (carrier.kwh_per_unit or 0), calculated)
    has_cost = any(line.price for each in calculated for line in each.lines)
    total = round_figure(math.fsum(each.total for each in calculated)) if has_cost else None
    return InvoiceCheck(
        id=bill.id,
        meter=bill.meter,
        first_day=iso(bill.start, timezone)[:10],
        last_day=iso(bill.end - 1, timezone)[:10],
        billed=bill.cost,
        calculated=total,
        difference=difference(bill.cost, total),
        complete=all(each.status == "complete" and each.has_tariff for each in calculated),
        verdict=worst([line["verdict"] for line in lines]) or "gaps",
        cost_verdict=cost_verdict(lines),
        lines=lines,
        calculated_lines=[cost_line(line, each, timezone) for each in calculated for line in each.lines],
        warnings=[
            *bill_warnings(billing, calculated),
            *["The bill states no cost, so only its amount is checked."] * (cost_verdict(lines) is None),
        ],
    )
