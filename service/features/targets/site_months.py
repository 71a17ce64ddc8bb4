"""The site's energy, cost and carbon in whole months, as targets and the monthly report count them.

A closed month has its closed figures. Cost is the tariff's bill for a carrier that has one, and else the ledger's.
"""

import asyncio
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from calc.accounting.baselines.periods import MIN_COVERAGE
from calc.accounting.closing.months import Month
from calc.core.times import BUCKET
from calc.kpis.products import ProductRow
from calc.kpis.sums import Balances, by_period, carbon, cost, coverage, is_known, round_figure, split, total
from calc.metering.accounts import Measure
from calc.plant.model import USE_KINDS, Plant
from calc.tariffs.bill import PeriodBill, Status
from calc.tariffs.load import Load
from service.features.costs.load import billed_meters, meter_billing, meter_load
from service.ledger import closing_store
from service.queries import Figures
from service.queries.closed import ClosedFigures

CostBasis = Literal["tariff", "prices", "tariff and prices"]
Bills = Mapping[str, PeriodBill]  # by meter


@dataclass(frozen=True)
class SiteMonth:
    month: Month
    figures: Figures  # of this month alone, live or closed
    closed_version: int | None
    balances: Balances  # by meter and carrier
    bills: Bills  # of all the meters of each carrier that has a tariff

    @property
    def passed(self) -> float:
        start, end = self.month.start, self.month.end
        return min(1.0, max(0.0, (self.figures.now - start) / (end - start)))

    @property
    def has_data(self) -> bool:
        return is_known(total(self.balances, USE_KINDS))

    @property
    def coverages(self) -> dict[str, float]:
        """Of each top meter of energy, up to now."""
        carriers = self.figures.plant.at(self.month.end - 1).carriers
        counted = {
            account: values
            for account, values in self.balances.items()
            if account.top and account.kind in USE_KINDS
            if (carrier := carriers.get(account.carrier or "")) and carrier.energy_content
        }
        return {name: coverage(total(own)) for name, own in split(counted, lambda a: a.meter).items() if name}

    @property
    def coverage(self) -> float:
        """Of the worst top meter: in a mean, many small meters would hide a large one that is silent."""
        return min(self.coverages.values(), default=0.0)

    @property
    def status(self) -> Status:
        if not self.has_data:
            return "no data"
        return "incomplete" if self.coverage < MIN_COVERAGE else "running" if self.passed < 1 else "complete"

    @property
    def kwh(self) -> float | None:
        return round_figure(total(self.balances, USE_KINDS)[Measure.KWH]) if self.has_data else None

    @property
    def kg_co2e(self) -> float | None:
        return carbon(total(self.balances, USE_KINDS)) if self.has_data else None

    @property
    def cost(self) -> float | None:
        parts = list(self.cost_by_carrier.values())
        return round_figure(math.fsum(filter(None, parts))) if self.has_data and None not in parts else None

    @property
    def cost_by_carrier(self) -> dict[str, float | None]:
        by_carrier = split(self.balances, lambda account: account.carrier or "")
        found = {name: cost(total(own, USE_KINDS)) for name, own in by_carrier.items()}
        for name, bills in self._bills_by_carrier.items():
            # Where the ledger lacks a price, a bill may lack the same one, and has then left that energy out.
            if found.get(name) is not None or all(bill.has_tariff and "energy" not in bill.in_doubt for bill in bills):
                found[name] = round_figure(math.fsum(bill.total for bill in bills))
        return found

    @property
    def cost_basis(self) -> CostBasis:
        """Costs on different bases cannot be compared: prices per kWh leave out demand and fixed charges."""
        billed = self._bills_by_carrier
        if not billed:
            return "prices"
        has_others = any(value != 0 for name, value in self.cost_by_carrier.items() if name not in billed)
        is_partly = any(not bill.has_tariff for bills in billed.values() for bill in bills)
        return "tariff and prices" if has_others or is_partly else "tariff"

    @property
    def tariff_meters(self) -> set[str]:
        """The meters that have a tariff for the whole month."""
        return {meter for meter, bill in self.bills.items() if bill.has_tariff}

    @property
    def _bills_by_carrier(self) -> dict[str, list[PeriodBill]]:
        meters = self.figures.plant.meters
        carriers = {meters[name].carrier for name in self.tariff_meters}
        return {each: [bill for name, bill in self.bills.items() if meters[name].carrier == each] for each in carriers}

    async def products(self) -> list[ProductRow]:
        has_products = self.figures.plant.at(self.month.end - 1).spec.products
        return (await self.figures.products())["rows"] if self.has_data and has_products else []


async def site_months(live: Figures, months: Sequence[Month], *, with_bills: bool = True) -> list[SiteMonth]:
    """The months are consecutive, and need not lie in the window of `live`."""
    closings = await closing_store.latest(live.db)
    all_balances = await _balances(live, months)
    billed = [
        month
        for month, balances in zip(months, all_balances, strict=True)
        if with_bills and month.name not in closings and is_known(total(balances, USE_KINDS))
    ]
    bills, found = await _open_bills(live, billed), []
    for month, balances in zip(months, all_balances, strict=True):
        if closing := closings.get(month.name):
            closed = await ClosedFigures.open(live, [closing])
            meters = _meters_to_bill(closed.plant) if with_bills else []
            own = {meter: await _closed_bill(live, closed, meter) for meter in meters}
            found.append(SiteMonth(month, closed, closing.version, (await _balances(closed, [month]))[0], own))
        else:
            figures = Figures(live.db, live.plant_version, live.now, month.start, month.end)
            found.append(SiteMonth(month, figures, None, balances, bills.get(month, {})))
    return found


async def _balances(figures: Figures, months: Sequence[Month]) -> Sequence[Balances]:
    edges = np.array([months[0].start, *(month.end for month in months)])
    return by_period(await figures.sums(edges, ["top", "meter", "carrier"]), edges)


def _meters_to_bill(plant: Plant) -> list[str]:
    carriers = {plant.meters[name].carrier for name in plant.tariffs}
    return [name for name in billed_meters(plant) if plant.meters[name].carrier in carriers]


async def _open_bills(live: Figures, months: Sequence[Month]) -> dict[Month, dict[str, PeriodBill]]:
    found: dict[Month, dict[str, PeriodBill]] = {month: {} for month in months}
    for meter in _meters_to_bill(live.plant) if months else ():
        billing = await meter_billing(live, meter, [(month.start, month.end) for month in months])
        for month, bill in zip(months, await asyncio.to_thread(billing.bills), strict=True):
            found[month][meter] = bill
    return found


async def _closed_bill(live: Figures, closed: ClosedFigures, meter: str) -> PeriodBill:
    """A closing holds only its own month. A ratchet or a yearly peak takes the other months from the live ledger."""
    billing = await meter_billing(closed, meter)
    load, starts = billing.load, billing.load.starts
    is_own = (starts >= closed.start) & (starts < closed.end)
    if not is_own.all() and meter in live.plant.meters:
        around = await meter_load(live, meter, (load.start, int(starts[-1]) + BUCKET))
        arrays = [field.name for field in fields(Load) if field.name not in ("start", "cap_kw")]
        load = replace(load, **{key: np.where(is_own, getattr(load, key), getattr(around, key)) for key in arrays})
    return (await asyncio.to_thread(billing.bills, load))[0]
