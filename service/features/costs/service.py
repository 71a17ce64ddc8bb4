"""A meter's monthly costs, and the same load under another tariff."""

import asyncio
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any, cast

import numpy as np

from calc.core.errors import InputError, at
from calc.core.periods import local_month
from calc.core.times import Span, iso, to_datetime
from calc.kpis.sums import by_period, cost, difference, round_figure, total
from calc.plant.model import USE_KINDS
from calc.plant.tariffs import checked_tariffs, tariff_warnings
from calc.tariffs.bill import PeriodBill, months_of
from calc.tariffs.lines import GROUPS, Line
from calc.tariffs.tariff import Tariff
from calc.tariffs.urdb import from_urdb, with_urdb
from ingest.config.urdb_files import read_urdb
from service.features.costs.load import MeterBilling, billed_meters, meter_billing
from service.features.costs.period import period_with_data
from service.features.costs.schemas import (
    ComparisonRow,
    CostLine,
    CostReport,
    CostRow,
    Costs,
    MeterTariffs,
    ReadTariff,
    TariffComparison,
    TariffList,
)
from service.queries import Figures, open_figures
from service.queries.reports import ReportHeading
from service.store import Store


async def whole_months(store: Store, span: Span) -> Span:
    timezone = (await store.plant_version()).plant.timezone
    return local_month(span[0], timezone)[0], local_month(span[1] - 1, timezone)[1]


async def last_twelve_months(store: Store) -> Span:
    timezone = (await store.plant_version()).plant.timezone
    start = end = local_month(store.now(), timezone)[0]
    for _ in range(12):
        start = local_month(start - 1, timezone)[0]
    return start, end


async def costs(store: Store, span: Span | None, meter: str | None) -> CostReport:
    """Return the bill of each whole month that the window touches, or with none of the latest that have readings."""
    async with open_figures(store, *await whole_months(store, span or await period_with_data(store, meter))) as figures:
        return await cost_report(figures, meter)


async def cost_report(figures: Figures, meter: str | None) -> CostReport:
    billing = await meter_billing(figures, meter, _months_so_far(figures))
    found, in_ledger = await asyncio.to_thread(billing.bills), await _ledger_costs(figures, billing)
    rows = [_row(bill, own, billing.timezone) for bill, own in zip(found, in_ledger, strict=True)]
    return CostReport(
        meter=billing.meter,
        rows=rows,
        total=_sum(found, None if None in in_ledger else math.fsum(filter(None, in_ledger))),
        **await heading(figures, billing, bill_warnings(billing, found)),
    )


def _months_so_far(figures: Figures) -> list[Span]:
    months = months_of(figures.start, figures.end, figures.plant.timezone)
    return [month for month in months if month[0] <= figures.now] or months[:1]


async def _ledger_costs(figures: Figures, billing: MeterBilling) -> list[float | None]:
    edges = np.array([billing.periods[0][0], *(end for _, end in billing.periods)])
    entries = await figures.recorded(edges, [], {"carrier": [figures.plant.meters[billing.meter].carrier]})
    return [cost(total(balances, USE_KINDS)) for balances in by_period(entries, edges)]


async def heading(figures: Figures, billing: MeterBilling, warnings: Sequence[str]) -> ReportHeading:
    """With the warnings about the meter itself, such as a counter's break. Its gaps are the bills' to tell."""
    of_meter = (await figures.checks()).by_meter.get(billing.meter, ())
    return await figures.heading({}, [*warnings, *of_meter])


def bill_warnings(billing: MeterBilling, found: Sequence[PeriodBill]) -> list[str]:
    return [*_incomplete(billing, found), *_tariff_notes(billing, found)]


def _tariff_notes(billing: MeterBilling, found: Sequence[PeriodBill]) -> Iterator[str]:
    if without := [bill for bill in found if not bill.has_tariff and bill.lines]:
        yield (
            f"'{billing.meter}' has no tariff in {_months(without, billing.timezone)}, so only prices per kWh are "
            "counted. A real bill has demand charges, fixed charges and taxes too."
        )
    used = {name for bill in found for name in bill.tariffs}
    yield from (note for tariff in billing.tariffs if tariff.spec.name in used for note in tariff.spec.notes)


def _incomplete(billing: MeterBilling, found: Sequence[PeriodBill]) -> Iterator[str]:
    """One warning for each cause, with its months."""
    causes: dict[tuple[str, bool], list[PeriodBill]] = {}
    for bill in found:
        for cause in bill.warnings:
            causes.setdefault((cause, bill.is_lower_bound), []).append(bill)
    for (cause, is_lower_bound), own in causes.items():
        yield f"{_months(own, billing.timezone)}: {'only a lower bound' if is_lower_bound else 'not complete'}. {cause}"


def _month(instant: int, timezone: tzinfo) -> str:
    return f"{to_datetime(instant, timezone):%Y-%m}"


def _months(found: Sequence[PeriodBill], timezone: tzinfo) -> str:
    runs: list[list[PeriodBill]] = []
    for bill in found:
        if not runs or runs[-1][-1].end != bill.start:
            runs.append([])
        runs[-1].append(bill)
    return ", ".join(" to ".join(dict.fromkeys(_month(run[i].start, timezone) for i in (0, -1))) for run in runs)


def _sum(found: Sequence[PeriodBill], ledger_cost: float | None = None) -> Costs:
    known = [bill for bill in found if bill.status != "no data"]
    complete = all(bill.status == "complete" and bill.has_tariff for bill in found)
    sums = {
        "kwh": math.fsum(bill.kwh for bill in known),
        "peak_kw": max((bill.peak_kw for bill in known), default=0),
        **{group: math.fsum(bill.amount(group) for bill in known) for group in GROUPS},
        "total": math.fsum(bill.total for bill in known),
    }
    is_bound = bool(known) and not complete and all(b.is_lower_bound or b.status == "complete" for b in known)
    figures = {key: round_figure(value) if known else None for key, value in sums.items()}
    in_ledger = round_figure(ledger_cost) if known and ledger_cost is not None else None
    return cast(Costs, {"complete": complete, "lower_bound": is_bound, **figures, "ledger_cost": in_ledger})


def _row(bill: PeriodBill, ledger_cost: float | None, timezone: tzinfo) -> CostRow:
    return CostRow(
        month=_month(bill.start, timezone),
        start=iso(bill.start, timezone),
        end=iso(bill.end, timezone),
        tariff=", then ".join(bill.tariffs),
        status=bill.status,
        coverage=round_figure(bill.coverage),
        **_sum([bill], ledger_cost),
        peak_start=iso(bill.peak_start, timezone) if bill.peak_start else None,
        lines=[cost_line(line, bill, timezone) for line in bill.lines],
        warnings=bill.warnings,
    )


def cost_line(line: Line, bill: PeriodBill, timezone: tzinfo) -> CostLine:
    return CostLine(
        month=_month(bill.start, timezone),
        charge=line.charge,
        kind=line.kind,
        group=line.group,
        quantity=round_figure(line.quantity),
        unit=line.unit,
        price=round_figure(line.price),
        amount=round_figure(line.amount),
        detail=line.detail,
        peak_start=iso(line.peak_start, timezone) if line.peak_start else None,
    )


async def compare(store: Store, span: Span, meter: str | None, sent: Any) -> TariffComparison:
    """Return the monthly bills of one load under two tariffs. One that is sent applies whatever its `from` says."""
    if not isinstance(sent, dict) or not sent.get("other") or sent.keys() - {"other", "current"}:
        raise InputError('send the tariff to compare with as {"other": TARIFF}, and perhaps another as `current`')
    async with open_figures(store, *await whole_months(store, span)) as figures:
        plant, tariffs = figures.plant, dict[str, tuple[Tariff, ...]]()
        currency = plant.currency
        for key, entry in sent.items():
            with at(key):
                undated = {k: v for k, v in entry.items() if k != "from"} if isinstance(entry, dict) else entry
                tariffs[key], currency = await asyncio.to_thread(checked_tariffs, undated, plant.timezone, currency)
        sent_tariffs = [tariff for own in tariffs.values() for tariff in own]
        billing = await meter_billing(figures, meter, _months_so_far(figures), sent_tariffs)
        sides = [replace(billing, tariffs=tariffs.get(key, billing.tariffs)) for key in ("current", "other")]
        current, other = [await asyncio.to_thread(side.bills) for side in sides]
        warnings = [*bill_warnings(sides[0], current), *bill_warnings(sides[1], other)]
        months = zip(current, other, strict=True)
        head = await heading(figures, billing, warnings)
        head["currency"] = currency
        return TariffComparison(
            meter=billing.meter,
            rows=[_compared(_month(one.start, plant.timezone), [one], [two]) for one, two in months],
            total=_compared("total", current, other),
            current=_sum(current),
            other=_sum(other),
            **head,
        )


def _compared(month: str, current: Sequence[PeriodBill], other: Sequence[PeriodBill]) -> ComparisonRow:
    one, two = _sum(current), _sum(other)
    return ComparisonRow(
        month=month,
        complete=one["complete"] and two["complete"],
        current=one["total"],
        other=two["total"],
        difference=difference(two["total"], one["total"]),
    )


async def list_tariffs(store: Store) -> TariffList:
    """Return each meter that can have a tariff, with those that it has."""
    plant, rows = (await store.plant_version()).plant, []
    for name in billed_meters(plant):
        entry = plant.spec.tariffs.get(name, [])
        own = [cast(dict[str, Any], with_urdb(each)) for each in (entry if isinstance(entry, list) else [entry])]
        rows.append(MeterTariffs(meter=name, carrier=plant.meters[name].carrier, tariffs=own))
    warnings = [f"{problem.path[-1]}: {problem.message}" for problem in tariff_warnings(plant)]
    return TariffList(currency=plant.currency, rows=rows, warnings=warnings)


async def read_urdb_file(store: Store, content: bytes, name: str) -> ReadTariff:
    """Return a URDB file as a checked tariff in the plant file's form. Nothing is stored."""
    plant = (await store.plant_version()).plant
    tariff = await asyncio.to_thread(lambda: from_urdb(read_urdb(content, name)))
    await asyncio.to_thread(checked_tariffs, tariff, plant.timezone, plant.currency)
    return ReadTariff(tariff=tariff, warnings=tariff.get("notes", []))
