"""The three levels of an explanation: a product, the quarter-hours of one of its steps, and one meter's readings."""

import asyncio
import math
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import cast

import numpy as np

from calc.accounting.closing import explain
from calc.accounting.closing.allocation_steps import allocation_steps
from calc.core import periods
from calc.core.errors import InputError, suggest
from calc.core.times import BUCKET, MINUTE, ceil_to, floor_to, iso
from calc.kpis.energy import Selection
from calc.kpis.product_shares import product_shares
from calc.kpis.products import ProductRow
from calc.kpis.sums import by_period, coverage, regroup, round_figure, total
from calc.ledger.calculation import balance_and_value
from calc.metering.accounts import Account, Measure
from calc.plant.model import USE_KINDS
from service.features.explain.schemas import (
    ExplainedMeterSettings,
    IntervalPage,
    ProductExplanation,
    ReadingsExplanation,
)
from service.features.footprints.period import period_footprint
from service.features.orders.service import booking_rows, filter_warnings
from service.ledger import booking_store, closing_store, raw_store
from service.ledger.calculation import balancing_inputs
from service.queries import Figures, open_figures
from service.queries.closed import ClosedFigures, open_closed
from service.queries.parameters import window
from service.store import Store

MAX_READINGS_SHOWN = 2000
EVENTS_SHOWN_BEFORE = 5 * MINUTE  # so that a change at the start of the quarter-hour has what it changed
_INTERVAL_KEYS = ("meter", "machine", "order", "product", "status", "carrier")
_NOT_REPRODUCED = (
    "The allocation steps are those of today's data and method, which no longer give the stated figures. "
    "The ledger's lines show both."
)


@asynccontextmanager
async def open_ledger(
    store: Store, period: str | None, version: int | None, start: str | None, end: str | None
) -> AsyncIterator[Figures]:
    """The ledger of a closed period, or the live one in whole quarter-hours."""
    if (period and (start or end)) or (version is not None and not period):
        raise InputError("give either `period` (and `version`) for a closed figure, or `from` and `to` for a live one")
    if period:
        async with open_closed(store, period, version) as closed:
            yield closed
    else:
        first, last = await window(store, start, end)
        async with open_figures(store, floor_to(first), ceil_to(last)) as live:
            yield live


async def product(figures: Figures, name: str) -> ProductExplanation:
    report = await figures.products()
    if name not in (rows := {row["product"]: row for row in report["rows"]}):
        raise InputError(f"there is no product '{name[:100]}'; {suggest(name, rows)}")
    edges, steps = figures.edges(), []
    shares = product_shares(figures.plant.at(figures.end - 1), (await figures.kpi_balances())[1])
    for step in rows[name]["steps"]:
        entries = await figures.recorded(edges, ["product", "order"], {"process": [step["process"]]})
        steps.append(explain.explain_step(step, name, by_period(entries, edges)[0], shares[step["process"]][name]))
    carriers = dict.fromkeys(carrier for step in rows[name]["steps"] for carrier in step["carriers"])
    factors = [
        factor
        for month in await _months(figures)
        for carrier in carriers
        for factor in explain.factors(month.plant, carrier, (month.start, month.end))
    ]
    footprint = None
    if figures.plant.at(figures.end - 1).spec.products[name].materials:
        footprint = await period_footprint(figures, name)
    return {
        "from": report["from"],
        "to": report["to"],
        "plant_version": figures.plant_version.version,
        **rows[name],
        "steps": steps,
        "factors": factors,
        "footprint": footprint,
        "warnings": figures.warnings + rows[name]["warnings"] + await _differs_from_closing(figures, rows[name]),
    }


async def _differs_from_closing(figures: Figures, row: ProductRow) -> list[str]:
    """The steps are worked out again from the closed ledger, but the closing may be of an earlier method."""
    if not isinstance(figures, ClosedFigures) or len(figures.closings) > 1:
        return []
    stored = (await closing_store.figures(figures.db, figures.closings[0]))["products"]
    closed = next((each["kg_co2e_per_unit"] for each in stored if each["product"] == row["product"]), None)
    today = row["kg_co2e_per_unit"]
    if closed == today or (closed is not None and today is not None and math.isclose(closed, today, rel_tol=1e-7)):
        return []
    stated = "no figure" if closed is None else f"{closed:.6g} kg CO2e"
    return [f"The month was closed with {stated} per unit. These steps apply today's method to its closed ledger."]


async def intervals(
    figures: Figures,
    process: str,
    product: str | None,
    order: str | None,
    after: int,
    limit: int,
    *,
    unbooked: bool = False,
) -> IntervalPage:
    """Whole days from `after` until there are `limit` rows.

    With no product, they are those of the energy that the process shares over its products. `unbooked` keeps those
    with no order.
    """

    def chosen(account: Account) -> Account | None:
        is_wanted = explain.is_shared(account) == (product is None) and not (unbooked and account.order)
        return account if is_wanted else None

    Selection(filters={"process": [process]}).check(figures.plant)
    named = {"process": process, "product": product, "order": order}
    filters = {"kind": USE_KINDS} | {key: (name,) for key, name in named.items() if name}
    rows: list[explain.ExplainedInterval] = []
    for month in await _months(figures):
        days = month.edges("day")
        busy = set((await month.recorded(days, [], filters)).rows.starts.tolist())
        for start, end in periods.spans(days):
            if start in busy and start >= after:
                if len(rows) >= limit:
                    return {"rows": rows, "cursor": str(start), "more": True}
                edges = np.arange(start, end + 1, BUCKET)
                entries = await month.recorded(edges, _INTERVAL_KEYS, filters)
                rows += explain.intervals(month.plant, regroup([entries], edges, chosen))
    page = IntervalPage(rows=rows, cursor=None, more=False)
    warnings = [] if rows else await filter_warnings(figures.db, figures.plant, order or None, product)
    return {**page, "warnings": warnings} if warnings else page


async def readings(figures: Figures, meter: str, instant: int, limit: int = MAX_READINGS_SHOWN) -> ReadingsExplanation:
    """A quarter-hour's readings and allocation steps, and whether they still give what the ledger holds for it."""
    if not figures.start <= instant < figures.end:
        raise InputError("`at` is outside the period; take the `start` of one of its intervals")
    month = next(month for month in await _months(figures) if month.start <= instant < month.end)
    layout, timezone, span = (
        month.plant.at(instant),
        month.plant.timezone,
        (floor_to(instant), floor_to(instant) + BUCKET),
    )
    if meter not in layout.spec.meters:
        raise InputError(f"there is no meter '{meter[:100]}' at that time; {suggest(meter, layout.spec.meters)}")
    if span[0] < month.plant_version.horizon:
        raise InputError(f"`retention` has removed the readings before {iso(month.plant_version.horizon, timezone)}")
    edges, machine = np.array(span), layout.meters[meter].machine
    held = by_period(await month.recorded(edges, explain.LINE_KEYS, {}), edges)[0]
    inputs = await balancing_inputs(month.db, month.plant_version, span, month.now)
    valued = await asyncio.to_thread(balance_and_value, month.plant, *inputs)
    today = by_period(valued.ledger.during(*span), edges)[0]
    stated, again = total(held, meter=meter)[Measure.METERED_AMOUNT], total(today, meter=meter)
    lines = explain.ledger_lines(layout, meter, held, today)
    data = await raw_store.load(month.db, month.plant_version, *span, meters=[meter], machines=())
    ts, values, _ = data.readings[meter]
    changes = await raw_store.changes(month.db, [machine] if machine else [], span[0] - EVENTS_SHOWN_BEFORE, span[1])
    events = changes.get(machine or "", ())
    bookings = await booking_store.page(month.db, span, machine=machine) if machine else []
    settings = layout.spec.meters[meter].model_dump(include={"kind", "unit", "scale", "method", "machine"})
    return {
        "meter": meter,
        "from": iso(span[0], timezone),
        "to": iso(span[1], timezone),
        "settings": cast(ExplainedMeterSettings, settings),
        "sub_meters": [child.name for child in layout.children.get(meter, ())],
        "unit": layout.carriers[layout.meters[meter].carrier].unit,
        "stated_amount": round_figure(stated),
        "recomputed_amount": round_figure(again[Measure.METERED_AMOUNT]),
        "reproduced": math.isclose(stated, again[Measure.METERED_AMOUNT], rel_tol=1e-7, abs_tol=1e-7),
        "coverage": coverage(total(held, meter=meter)),
        "count": len(ts),
        "rows": [
            {"ts": iso(at, timezone), "value": None if math.isnan(value) else value}
            for at, value in zip(ts[:limit].tolist(), values.tolist(), strict=False)
        ],
        "events": [
            {"ts": iso(at, timezone), "field": field, "value": text if number is None else number}
            for at, field, text, number in events[:limit]
        ],
        "bookings": booking_rows(bookings, timezone),
        "allocation": await asyncio.to_thread(allocation_steps, month.plant, *inputs, meter, span[0]),
        "lines": lines,
        "warnings": [_NOT_REPRODUCED] * any(not line["reproduced"] for line in lines)
        + [
            f"Only the first {limit:,} of {count:,} {what} are listed; `wattprint explain --output` writes them all."
            for what, count in (("readings", len(ts)), ("events", len(events)))
            if count > limit
        ],
    }


async def _months(figures: Figures) -> Sequence[Figures]:
    """Each closed month has its own plant and factors."""
    if isinstance(figures, ClosedFigures) and len(figures.closings) > 1:
        return [await ClosedFigures.open(figures, [closing]) for closing in figures.closings]
    return [figures]
