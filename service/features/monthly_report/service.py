"""Putting a month's report together."""

import asyncio
import math
import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import cast

import numpy as np

from calc.accounting.closing.months import Month
from calc.core.errors import InputError
from calc.core.times import HOUR, iso, to_datetime
from calc.kpis.sums import by_period, is_known, ratio, round_figure, split, total
from calc.metering.accounts import Measure
from calc.plant.model import USE_KINDS, Plant
from calc.tariffs.bill import PeriodBill, months_of
from calc.tariffs.lines import GROUPS
from service.features.costs.load import billed_meters, meter_billing
from service.features.costs.period import months_until
from service.features.findings.service import findings
from service.features.monthly_report import wording
from service.features.monthly_report.comparison import product_rows, site_rows
from service.features.monthly_report.schemas import (
    CostPart,
    MonthDataQuality,
    MonthlyReport,
    MonthPeak,
    MonthRow,
    PeakUser,
    ReportMonths,
    TopFinding,
)
from service.features.projects.service import list_projects
from service.features.sql_views import store as view_store
from service.features.targets import service as target_service
from service.features.targets import store as target_store
from service.features.targets.progress import months_from
from service.features.targets.schemas import TargetSummary
from service.features.targets.site_months import SiteMonth, site_months
from service.queries import open_figures
from service.store import Store

MAX_PEAK_USERS = 3
MAX_FINDINGS = 3

_CHARGES = {"reactive": "reactive energy", "export": "export", "minimum": "minimum charge", "tax": "taxes"}


async def report_months(store: Store) -> ReportMonths:
    async with store.connect() as db:
        span = await view_store.ledger_days(db, store.now())
    if not span:
        return {"months": [], "default": None}
    async with open_figures(store, *span, wait_s=0) as figures:
        timezone = figures.plant.timezone
        spans = months_of(*span, timezone)
        edges = np.array([spans[0][0], *(end for _, end in spans)])
        found = by_period(await figures.recorded(edges, [], {}), edges)
    known = [each for each, balances in zip(spans, found, strict=True) if is_known(total(balances, USE_KINDS))][::-1]
    names = [f"{to_datetime(start, timezone):%Y-%m}" for start, _ in known]
    finished = [name for name, (_, end) in zip(names, known, strict=True) if end <= store.now()]
    return {"months": names, "default": next(iter(finished or names), None)}


async def monthly_report(store: Store, name: str | None) -> MonthlyReport:
    """By default, of the last finished month that has readings."""
    timezone = (await store.plant_version()).plant.timezone
    name = name or (await report_months(store))["default"] or f"{to_datetime(store.now(), timezone):%Y-%m}"
    months = _with_year_before(name, timezone)
    month = months[-1]
    if month.start > store.now():
        raise InputError(f"`month`: {name} has not begun; choose an earlier one")
    async with open_figures(store, months[0].start, month.end) as live:
        history = await site_months(live, months)
        own = history[-1]
        compared = own, history[-2], history[0]
        stored = [
            t for t in await target_store.listed(live.db) if target_service.includes(t, int(name[:4]), int(name[5:]))
        ]
        targets = await target_service.progress(live, stored, month.end)
        peaks = [await _main_bill(each) for each in compared]
        made = [await each.products() for each in compared]
        peak = await _peak(own, peaks[0])
        warnings = [*live.warnings, *(await own.figures.energy())["warnings"], *_cost_warnings(compared)]
        heading = await own.figures.heading({}, warnings)
    projects = await list_projects(store, to_datetime(month.end, timezone).date())
    report = MonthlyReport(
        site=live.plant.name,
        month=name,
        made=iso(live.now, timezone),
        status=own.status,
        closed_version=own.closed_version,
        cost_basis=own.cost_basis,
        summary=[],
        rows=list(site_rows(compared, peaks, targets)),
        months=[
            MonthRow(month=m.month.name, status=m.status, kwh=m.kwh, cost=m.cost, kg_co2e=m.kg_co2e) for m in history
        ],
        cost_parts=list(_cost_parts(own)),
        peak=peak,
        products=list(product_rows(compared, made, targets)),
        targets=[cast(TargetSummary, {k: v for k, v in target.items() if k != "months"}) for target in targets],
        findings=await _top_findings(store, live.plant, month) if own.has_data else [],
        projects=[project for project in projects["rows"] if project["status"] != "planned"],
        data_quality=_data_quality(own),
        **heading,
    )
    report["summary"] = list(wording.summary(report))
    return report


def _with_year_before(name: str, timezone: tzinfo) -> list[Month]:
    if not re.fullmatch(r"(?a)2[01]\d\d-(0[1-9]|1[0-2])", name) or not "2002" <= name < "2199":
        raise InputError(f"`month`: {name[:40]!r} is not a month from 2002 on; write it like 2026-03")
    return months_from(int(name[:4]) - 1, int(name[5:]), 13, timezone)


def _main_meter(month: SiteMonth) -> str | None:
    """The site's connection for electricity."""
    plant = month.figures.plant
    return next((name for name in billed_meters(plant) if plant.meters[name].carrier == "electricity"), None)


async def _main_bill(month: SiteMonth) -> PeriodBill | None:
    if not (month.has_data and (meter := _main_meter(month))):
        return None
    bill = month.bills.get(meter) or (await asyncio.to_thread((await meter_billing(month.figures, meter)).bills))[0]
    return bill if bill.peak_start else None


async def _peak(month: SiteMonth, bill: PeriodBill | None) -> MonthPeak | None:
    if not (bill and bill.peak_start and (meter := _main_meter(month))):
        return None
    plant, start = month.figures.plant, bill.peak_start
    begun = [tariff for tariff in plant.tariffs.get(meter, ()) if tariff.start < month.month.end]
    length = begun[-1].spec.demand_interval if begun else HOUR // 4
    below = [child.name for child in plant.at(start).children.get(meter, ()) if child.kind in USE_KINDS]
    edges = np.array([start, start + length])
    [balances] = by_period(await month.figures.recorded(edges, ["meter"], {"meter": below}), edges) if below else [{}]
    users = [
        PeakUser(meter=name, kw=round_figure(total(own)[Measure.METERED_KWH] * HOUR / length))
        for name, own in split(balances, lambda account: account.meter or "").items()
    ]
    return MonthPeak(
        meter=meter,
        kw=round_figure(bill.peak_kw),
        start=iso(start, plant.timezone),
        is_lower_bound="peak_kw" in bill.in_doubt,
        demand_cost=round_figure(bill.amount("demand")),
        drawn_by=sorted((user for user in users if user["kw"] > 0), key=lambda user: -user["kw"])[:MAX_PEAK_USERS],
    )


def _cost_parts(month: SiteMonth) -> Iterator[CostPart]:
    """They add up to the month's cost."""
    meters = month.figures.plant.meters
    billed = {meters[name].carrier for name in month.tariff_meters}
    for carrier, cost in month.cost_by_carrier.items() if month.has_data else ():
        title = carrier.replace("_", " ").capitalize()
        if carrier not in billed or cost is None:
            yield from [CostPart(name=title, cost=cost)] * (cost != 0)
            continue
        bills = [bill for name, bill in month.bills.items() if meters[name].carrier == carrier]
        for group in GROUPS:
            if part := round_figure(math.fsum(bill.amount(group) for bill in bills)):
                yield CostPart(name=f"{title}: {_CHARGES.get(group, f'{group} charges')}", cost=part)


def _cost_warnings(compared: Sequence[SiteMonth]) -> Iterator[str]:
    own = compared[0]
    for meter in sorted(own.tariff_meters) if own.status == "complete" else ():
        yield from (f"The bill of '{meter}': {text}" for text in own.bills[meter].warnings)
    for other in compared[1:]:
        if None not in (own.cost, other.cost) and other.tariff_meters != own.tariff_meters:
            name = wording.month_name(other.month.name)
            yield f"The cost is not compared with {name}, since only one of the two months has a tariff."


def _data_quality(month: SiteMonth) -> MonthDataQuality:
    coverages, used = month.coverages, total(month.balances, USE_KINDS)
    return MonthDataQuality(
        coverage=month.coverage,
        worst_meter=min(coverages, key=coverages.__getitem__) if coverages and month.coverage < 1 else None,
        estimated_share=ratio(used[Measure.ESTIMATED_KWH], used[Measure.KWH]),
    )


async def _top_findings(store: Store, plant: Plant, month: Month) -> list[TopFinding]:
    """Over as many months as the page Findings, since a quarter's peaks are no guide to a year's."""
    rows = (await findings(store, months_until(plant, min(month.end, store.now()))))["rows"]
    return [
        cast(TopFinding, {k: v for k, v in row.items() if k in TopFinding.__annotations__})
        for row in rows[:MAX_FINDINGS]
    ]
