"""Closing months, finding what has changed since, and restating them."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import asdict
from datetime import tzinfo

from calc.accounting.closing.differences import CAUSES, FigureDifference, differences
from calc.accounting.closing.months import Month, months
from calc.core.errors import ConflictError, InputError, first_names
from calc.core.times import iso
from calc.factors.factor import Factor
from calc.kpis.batches import balance_to_json
from calc.metering.accounts import Account
from service.db import audit_store
from service.features.closing.recalculated import RecalculatedFigures, UpgradedFigures, with_todays_factors
from service.features.closing.schemas import (
    ClosingList,
    ClosingResult,
    ClosingRow,
    PendingReport,
    PendingRow,
    PeriodReport,
    PeriodStatement,
    RestatementResult,
)
from service.features.closing.statements import StatementInputs, statement
from service.features.orders import refresher as order_refresher
from service.features.orders import store as order_store
from service.features.pact import issuing
from service.ledger import closing_store
from service.ledger.closing_store import Closing
from service.queries import Figures, open_figures
from service.queries.closed import ClosedFigures, closed_months
from service.store import Store

CLOSING_WAIT_S = 60  # for the calculator


@asynccontextmanager
async def open_period(store: Store, period: str, wait_s: float | None = None) -> AsyncIterator[Figures]:
    """Today's figures of a period like 2026-03."""
    found = months(period, (await store.plant_version()).plant.timezone)
    async with open_figures(store, found[0].start, found[-1].end, wait_s=wait_s) as figures:
        yield figures


async def closed_periods(store: Store) -> ClosingList:
    async with store.connect() as db:
        return {
            "rows": _closing_rows(await closing_store.versions(db), (await store.plants.current(db)).plant.timezone)
        }


async def period_figures(store: Store, period: str, version: int | None = None) -> PeriodReport:
    """As closed, or as they are today if any of its months is open."""
    async with open_period(store, period) as live:
        known = await closing_store.latest(live.db)
        if version is None and any(month.name not in known for month in months(period, live.plant.timezone)):
            closings, found = [], await statement(live, await StatementInputs.today(live))
        elif len(closings := await closed_months(live, period, version)) == 1:
            found = await closing_store.statement_as_closed(live.db, closings[0])
        else:
            closed = await ClosedFigures.open(live, closings)
            found = await statement(closed, await StatementInputs.as_closed(closed))
        return {
            "period": period,
            "state": "closed" if closings else "open",
            "closings": _closing_rows(closings, live.plant.timezone),
            **found,
            "warnings": [*found["inventory"]["warnings"], *_earlier_method_warnings(closings)],
        }


async def pending(store: Store, period: str, version: int | None = None) -> PendingReport:
    async with open_period(store, period) as live:
        rows: list[PendingRow] = [
            {"month": each.month, "version": each.version, **row}
            for each in await closed_months(live, period, version)
            for row in await _differences(_window(live, *each.span), each)
        ]
        split = {row["month"] for row in rows if any(row.get(cause) is not None for cause in CAUSES)}
        warnings = [
            f"The differences of {month} cannot be split by cause: `retention` has removed its readings, or the plant "
            f"as it was closed doesn't fit today's factors or fuels."
            for month in sorted({row["month"] for row in rows} - split)
        ]
        return {"rows": rows, "plant_version": live.plant_version.version, "warnings": live.warnings + warnings}


async def close(store: Store, period: str, author: str, reason: str | None) -> ClosingResult:
    """Closes those of the period's months that are open, all or none."""
    async with _closing_transaction(store, period) as (live, period_months):
        closed = await closing_store.latest(live.db)
        if not (still_open := [month for month in period_months if month.name not in closed]):
            raise ConflictError(f"{period} is closed already; to include what has changed since, restate it")
        made = []
        for month in still_open:
            figures = _window(live, month.start, month.end)
            if not any(row["coverage"] for row in (await figures.energy(["meter"]))["rows"]):
                raise ConflictError(f"no meter has a reading in {month.name}, so there is nothing to close")
            made.append(await _freeze(figures, month.name, 1, author, reason))
            await audit_store.record(
                live.db, author, "period.closed", month.name, reason, plant_version=live.plant_version.version
            )
        stored = [await closing_store.figures(live.db, each) for each in made]
    await order_refresher.refresh(store)
    warnings = [text for each in stored for text in each["inventory"]["warnings"]]
    return {"rows": _closing_rows(made, live.plant.timezone), "warnings": warnings}


async def restate(store: Store, period: str, author: str, reason: str | None) -> RestatementResult:
    """Adds a version of each month that has a pending difference, and replaces the footprints that it changes."""
    if not reason or not reason.strip():
        raise InputError("a restatement needs a `reason`; it goes into the audit trail and to the auditor")
    async with _closing_transaction(store, period) as (live, _):
        made = []
        for old in await closed_months(live, period):
            figures = _window(live, old.start, old.end)
            if rows := await _differences(figures, old):
                made.append(await _freeze(figures, old.month, old.version + 1, author, reason))
                moved = [row for row in rows if row["of"] != "order"]
                detail = {"version": old.version + 1, "plant_version": live.plant_version.version, "differences": moved}
                await audit_store.record(live.db, author, "period.restated", old.month, reason, **detail)
        if not made:
            raise ConflictError(f"nothing has changed in {period} since it was closed, so there is nothing to restate")
        footprints = await issuing.reissue(live, author, reason)
    await order_refresher.refresh(store)
    return {"rows": _closing_rows(made, live.plant.timezone), "footprints": footprints}


async def _differences(live: Figures, closing: Closing) -> list[FigureDifference]:
    """How today's figures of the month differ from this version of it, and why."""
    closed = await ClosedFigures.open(live, [closing])
    frozen, inputs = await closing_store.figures(live.db, closing), await StatementInputs.today(live)
    today, then = await statement(live, inputs), await StatementInputs.as_closed(closed)
    if (closed.plant_version.version, then.factors) == (live.plant_version.version, inputs.factors):
        return differences(frozen, (await _todays_method(closed, live, frozen), today, today), today)
    new_factors = with_todays_factors(closed.plant_version, live.plant_version)
    closed_plant = await RecalculatedFigures.open(live, closed.plant_version)
    data = await _todays_data(closed_plant, then.factors)
    factor = data and new_factors and await _todays_data(await RecalculatedFigures.open(live, new_factors), None)
    if not (closed_plant and data and factor):
        return differences(frozen, None, today)
    return differences(frozen, (await _todays_method(closed, closed_plant, frozen), data, factor), today)


async def _todays_method(closed: ClosedFigures, todays_data: Figures, frozen: PeriodStatement) -> PeriodStatement:
    """The statement of the closed data, plant and factors under today's method."""
    if not closed.closings[0].has_earlier_method:
        return frozen
    upgraded = await UpgradedFigures.of(closed, todays_data)
    return await statement(upgraded, await StatementInputs.as_closed(upgraded))


async def _todays_data(view: Figures | None, named: Mapping[str, Factor] | None) -> PeriodStatement | None:
    """The statement under another plant, if that can be made."""
    try:
        return await statement(view, await StatementInputs.today(view, named)) if view else None
    except InputError:  # a late record names a fuel that this plant had no factor for
        return None


async def _freeze(figures: Figures, month: str, version: int, author: str, reason: str | None) -> Closing:
    inputs = await StatementInputs.today(figures)
    closing = Closing(
        0, month, version, figures.start, figures.end, figures.plant_version.version, figures.now, author, reason
    )
    [waiting] = await figures.waiting(figures.edges()[:1], Account._fields)
    stored = asdict(inputs) | {"waiting": [balance_to_json(*entry) for entry in waiting.items()]}
    closing = await closing_store.add(figures.db, closing, stored, await statement(figures, inputs))
    await order_store.freeze(figures.db, closing.id, closing.span)
    return closing


def _earlier_method_warnings(closings: Sequence[Closing]) -> list[str]:
    if not (names := [closing.month for closing in closings if closing.has_earlier_method]):
        return []
    return [
        f"Closed under an earlier method: {first_names(names)}. The figures stay as they were, so their footprints "
        "lack the rest of the site and the upstream of energy. `wattprint periods pending` shows the difference, and "
        "a restatement takes it in."
    ]


def _closing_rows(closings: Sequence[Closing], timezone: tzinfo) -> list[ClosingRow]:
    return [
        ClosingRow(
            month=each.month,
            version=each.version,
            plant_version=each.plant_version,
            author=each.author,
            reason=each.reason,
            closed=iso(each.closed, timezone),
        )
        for each in closings
    ]


def _window(live: Figures, start: int, end: int) -> Figures:
    return Figures(live.db, live.plant_version, live.now, start, end)


@asynccontextmanager
async def _closing_transaction(store: Store, period: str) -> AsyncIterator[tuple[Figures, Sequence[Month]]]:
    """One snapshot that can be written to, in which the ledger has all that was stored before this call."""
    period_months = months(period, (await store.plant_version()).plant.timezone)
    span = period_months[0].start, period_months[-1].end
    if unfinished := [month.name for month in period_months if month.end > store.now()]:
        raise ConflictError(f"{unfinished[0]} has not ended yet")
    async with open_figures(store, *span, wait_s=CLOSING_WAIT_S) as figures:
        behind = bool(figures.warnings)
    async with store.connect() as db, db.transaction(isolation="repeatable_read"):
        await closing_store.lock(db)
        if behind or await closing_store.is_stale(db, span):
            raise ConflictError(f"new data for {period} is still being calculated; try again when that is done")
        yield Figures(db, await store.plants.current(db), store.now(), *span), period_months
