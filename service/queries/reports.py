"""The reports, as the API sends them and the command line prints them."""

import asyncio
import time
from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, cast

import numpy as np
from typing_extensions import TypedDict

from calc.core import periods
from calc.core.errors import InputError, suggest, unknown_filter_warnings
from calc.core.fields import KgCo2e, Time, Warnings, described
from calc.core.times import SECOND, Ints, Span, iso
from calc.kpis.batches import carried_balances
from calc.kpis.broker_losses import loss_warnings
from calc.kpis.energy import (
    OPEN_KEYS,
    EnergyRow,
    Selection,
    TimeStep,
    energy_rows,
    energy_total,
    known_names,
    time_step,
)
from calc.kpis.flow_warnings import flow_warnings, supply_meters
from calc.kpis.idle import IDLE_KEYS, IdleRow, idle_rows, idle_total
from calc.kpis.machines import MachineRow, machine_rows
from calc.kpis.missing_time import with_missing_time
from calc.kpis.processes import KPI_KEYS, METER_KEYS, ProcessRow, process_rows
from calc.kpis.products import ProductRow, product_figures
from calc.kpis.sums import Balances, Filters, add_up, by_period, carbon, regroup, round_figure
from calc.kpis.warnings import DataChecks, data_checks
from calc.metering.accounts import Measure
from calc.plant import time_steps
from calc.plant.model import SUPPLY_KINDS, USE_KINDS, Plant
from service.db import broker_loss_store, work_store
from service.db.pool import Lock, lock
from service.ledger import counter_store, fault_store, file_store
from service.queries import store as query_store
from service.queries.batches import waiting_at
from service.queries.undeclared import undeclared_warnings
from service.queries.window import LedgerWindow
from service.store import Store

STILL_CALCULATING = "New data or a changed plant is still being calculated, so these figures may change."
CALCULATOR_WAIT_S = 5  # for the calculator to catch up with what was stored before the query
QUERY_TIMEOUT_S = 30
MAX_KPI_PERIODS = 1500
_PERIODS_THAT_NAME_METERS = 100

# What every report on a window has. `from` is a keyword in Python, so this cannot be written as a class.
ReportHeading = TypedDict("ReportHeading", {"from": Time, "to": Time, "currency": str | None, "warnings": Warnings})


class EnergyReport(ReportHeading):
    rows: list[EnergyRow]
    total: EnergyRow


class ProcessReport(ReportHeading):
    rows: list[ProcessRow]


class ProductReport(ReportHeading):
    rows: list[ProductRow]
    unassigned_kwh: Annotated[float, described("Energy of processes that no product can carry, in kWh.")]
    unassigned_kg_co2e: KgCo2e
    overhead_kwh: Annotated[float, described("Energy of no process, such as the main meter's remainder, in kWh.")]
    overhead_kg_co2e: KgCo2e
    stored_kwh: Annotated[float, described("Energy that went into stores less what came out of them, in kWh.")]
    stored_kg_co2e: KgCo2e
    for_export_kwh: Annotated[float, described("Fuel and stored energy that went into exported energy, in kWh.")]
    for_export_kg_co2e: KgCo2e


class MachineReport(ReportHeading):
    rows: list[MachineRow]


class IdleReport(ReportHeading):
    rows: list[IdleRow]
    total: IdleRow


@dataclass
class Figures(LedgerWindow):
    """The reports on one window. Get one from `open_figures`."""

    _checks: DataChecks | None = None

    async def energy(
        self, by: Sequence[str] = (), filters: Filters | None = None, step: str | None = None
    ) -> EnergyReport:
        selection = Selection(list(dict.fromkeys(by)), filters or {})
        selection.check(self.plant)
        edges, named = self.edges(step), {*METER_KEYS, "carrier"}
        entries = await self.sums(edges, selection.keys if step else selection.keys | named, selection.filters)
        whole = await self.sums(edges[[0, -1]], named, selection.filters) if step else entries
        balances = by_period(whole, edges[[0, -1]])[0]
        if not selection.shows_other_kinds:
            balances = {
                account: values
                for account, values in balances.items()
                if account.kind in (*USE_KINDS, *SUPPLY_KINDS, "exported")
            }
        return EnergyReport(
            rows=await asyncio.to_thread(energy_rows, self.plant, entries, edges, selection, step),
            total=energy_total(self.plant, entries, edges, selection),
            **await self.heading(balances, await self._filter_warnings(selection.filters)),
        )

    async def _filter_warnings(self, filters: Filters) -> list[str]:
        warnings = []
        for key in OPEN_KEYS:
            known = set(known_names(self.plant, key))
            if others := set(filters.get(key, ())) - known:
                known |= await query_store.recorded_names(self.db, key, others)
                warnings += unknown_filter_warnings(key, filters[key], known)
        return warnings

    async def processes(self, step: str | None = None) -> ProcessReport:
        found, whole = await self._balances(step, KPI_KEYS, warned_by=("process",))
        checks, carried = (
            await self.checks(),
            await self.carried([each[1:] for each in found], self._keys(KPI_KEYS, step)),
        )
        rows = await asyncio.to_thread(
            lambda: [
                {**label, **row}
                for (label, span, own), moved in zip(found, carried, strict=True)
                for row in process_rows(checks, own, span, moved)
            ]
        )
        return ProcessReport(rows=cast(list[ProcessRow], rows), **await self.heading(whole))

    async def products(self, step: str | None = None) -> ProductReport:
        found, whole = await self._balances(step, KPI_KEYS, warned_by=("process", "product"))
        checks, carried = (
            await self.checks(),
            await self.carried([each[1:] for each in found], self._keys(KPI_KEYS, step)),
        )
        made = await asyncio.to_thread(
            lambda: [
                (label, product_figures(checks, own, span, moved))
                for (label, span, own), moved in zip(found, carried, strict=True)
            ]
        )
        undeclared = await undeclared_warnings(self, [each[1:] for each in found], whole)
        for (_, each), warnings in zip(made, undeclared, strict=True):
            for row in each.rows:
                row["warnings"] += warnings.get(row["product"], ())
        unassigned, overhead = add_up(each.unassigned for _, each in made), add_up(each.overhead for _, each in made)
        stored, exported = add_up(each.stored for _, each in made), add_up(each.for_export for _, each in made)
        return ProductReport(
            rows=[cast(ProductRow, {**label, **row}) for label, each in made for row in each.rows],
            unassigned_kwh=round_figure(unassigned[Measure.KWH]),
            unassigned_kg_co2e=carbon(unassigned),
            overhead_kwh=round_figure(overhead[Measure.KWH]),
            overhead_kg_co2e=carbon(overhead),
            stored_kwh=round_figure(stored[Measure.KWH]),
            stored_kg_co2e=carbon(stored),
            for_export_kwh=round_figure(exported[Measure.KWH]),
            for_export_kg_co2e=carbon(exported),
            **await self.heading(whole, (warning for _, each in made for warning in each.warnings)),
        )

    async def machines(self) -> MachineReport:
        _, whole = await self.kpi_balances()
        return MachineReport(rows=machine_rows(self.plant.at(self.end - 1), whole), **await self.heading(whole))

    async def idle(self, by: Sequence[str] = ("machine", "shift"), step: str | None = None) -> IdleReport:
        if unknown := next((key for key in by if key not in IDLE_KEYS), None):
            raise InputError(f"idle energy cannot be listed by '{unknown[:40]}'; {suggest(unknown, IDLE_KEYS)}")
        found, whole = await self._balances(step, {*by, "machine", "mode", "carrier"})
        rows = [cast(IdleRow, {**label, **row}) for label, _, own in found for row in idle_rows(own, by)]
        of_machines = {account: values for account, values in whole.items() if account.machine}
        return IdleReport(rows=rows, total=idle_total(whole), **await self.heading(of_machines))

    async def kpi_balances(self, step: str | None = None) -> tuple[list[tuple[TimeStep, Span, Balances]], Balances]:
        """What process and product figures are made from: for each step up to now, and for the whole window."""
        return await self._balances(step, KPI_KEYS)

    async def per_unit_balances(self) -> tuple[Span, Balances]:
        """The whole window's balances as the figures per unit take them."""
        [(_, span, used)], _ = await self.kpi_balances()
        [carried] = await self.carried([(span, used)], self._keys(KPI_KEYS, None))
        return span, carried

    async def carried(self, found: Sequence[tuple[Span, Balances]], keys: Collection[str]) -> list[Balances]:
        """The balances of consecutive periods, summed by `keys`, with each batch's energy in the period of its count.

        Figures per unit come from these.
        """
        if not (found and self._has_batches):
            return [own for _, own in found]
        waiting = await self.waiting(np.array([found[0][0][0], *(end for (_, end), _ in found)]), keys)
        return [carried_balances(own, *ends) for (_, own), ends in zip(found, pairwise(waiting), strict=True)]

    async def waiting(self, edges: Ints, keys: Collection[str]) -> list[Balances]:
        """What waits in batches at each edge."""
        return await waiting_at(self, edges, keys)

    @property
    def _has_batches(self) -> bool:
        return any(layout.batch_processes for layout in self.plant.layouts)

    def _keys(self, keys: Collection[str], step: str | None) -> Collection[str]:
        return {*keys, *METER_KEYS} if len(self.edges(step)) <= _PERIODS_THAT_NAME_METERS else keys

    async def _balances(
        self, step: str | None, keys: Collection[str], warned_by: Sequence[str] = ()
    ) -> tuple[list[tuple[TimeStep, Span, Balances]], Balances]:
        """With `warned_by`, only the meters and machines are named that a warning by those keys could be about."""
        edges, named = self.edges(step), {*keys, *METER_KEYS}
        if len(edges) > MAX_KPI_PERIODS + 1:
            raise time_steps.too_many_steps(MAX_KPI_PERIODS)
        few = len(edges) <= _PERIODS_THAT_NAME_METERS
        entries = await self.sums(edges, named if few else keys)
        if few and warned_by and not self._has_batches:  # a batch waits for its own machine's count
            entries = await asyncio.to_thread((await self.checks()).without_healthy_names, entries, edges, warned_by)
        whole = entries if few else await self.sums(edges[[0, -1]], named)
        found: list[tuple[TimeStep, Span, Balances]] = [
            (time_step(self.plant, *span, step), span, own)
            for span, own in zip(periods.spans(edges), by_period(entries, edges), strict=True)
            if not step or span[0] < self.now
        ]
        is_one = len(edges) == 2 and found
        return found, found[0][2] if is_one else by_period(whole, edges[[0, -1]])[0]

    async def checks(self) -> DataChecks:
        if self._checks is None:
            layouts = [layout for _, _, layout in self.plant.during(self.start, self.end)]
            days, used, supply = await self._of_meters(
                {name for layout in layouts for name in layout.children},
                {name for each in layouts[-1].converters.values() for name in each.inputs},
                {meter.name for layout in layouts for meter in supply_meters(layout)},
            )
            db, plant, window = self.db, self.plant, (self.start, self.end)
            breaks, doubts = await counter_store.breaks(db, *window), await counter_store.doubts(db, plant, *window)
            faults = await fault_store.during(db, plant, *window, self.now)
            delayed = await query_store.delayed_values(db, *window)
            flows, files = flow_warnings(layouts[-1], used), await file_store.files_only(db, plant)
            self._checks = data_checks(
                plant, self.now, window, days, breaks, doubts, faults, flows, delayed, supply, files
            )
            losses = loss_warnings(await broker_loss_store.during(db, *window), plant.timezone)
            self._checks = replace(self._checks, about_site=losses)
        return self._checks

    async def _of_meters(
        self, parents: set[str], inputs: set[str], supplies: set[str]
    ) -> tuple[list[tuple[int, Balances]], Balances, Balances]:
        """From one read: the parents' balances of each day, and the others' of the whole window."""
        if not (names := parents | inputs | supplies):
            return [], {}, {}
        edges, whole, keys = self.edges("day" if parents else None), self.edges(), ["meter", "via"]
        entries = await self.recorded(edges, keys, {"meter": names})

        def in_window(meters: set[str]) -> Balances:
            own = regroup([entries], whole, lambda account: account if account.meter in meters else None)
            return by_period(with_missing_time(self.plant, own, whole, keys, {"meter": meters}, self.now), whole)[0]

        days = by_period(regroup([entries], edges, lambda a: a if a.meter in parents else None), edges)
        return list(zip(edges[:-1].tolist(), days, strict=True)), in_window(inputs), in_window(supplies)

    async def heading(self, balances: Balances, more: Iterable[str] = ()) -> ReportHeading:
        """Return the window, the currency, and the warnings about `balances` followed by `more`."""
        start, end = self.edges().tolist()
        warnings = [*self.warnings, *(await self.checks()).warnings(balances, (start, end)), *more]
        return {
            "from": iso(start, self.plant.timezone),
            "to": iso(end, self.plant.timezone),
            "currency": self.plant.currency,
            "warnings": list(dict.fromkeys(warnings)),
        }


@asynccontextmanager
async def open_figures(store: Store, start: int, end: int, *, wait_s: float | None = None) -> AsyncIterator[Figures]:
    """The figures of [start, end). They include all that was stored before this call, or else a warning says so."""
    caught_up = await _wait_for_calculator(store, start, end, CALCULATOR_WAIT_S if wait_s is None else wait_s)
    async with store.connect() as db, db.transaction(isolation="repeatable_read", readonly=True):
        await query_store.set_statement_timeout(db, QUERY_TIMEOUT_S)
        figures = Figures(db, await store.plants.current(db), store.now(), start, end)
        if not caught_up:
            figures.warnings.append(STILL_CALCULATING)
        if failed := await work_store.failures(db, start, end):
            figures.warnings.append(_failure_warning(failed, figures.plant))
        yield figures


def _failure_warning(failed: Sequence[work_store.FailedBucket], plant: Plant) -> str:
    more = f", and {len(failed) - 1} more," if len(failed) > 1 else ""
    return (
        f"The quarter-hour from {iso(failed[0].start, plant.timezone)}{more} could not be calculated, so these figures "
        "are incomplete or out of date. No reading is lost, and it is tried again. The calculator's log has the cause."
    )


async def _wait_for_calculator(store: Store, start: int, end: int, wait_s: float) -> bool:
    """Return whether all that was stored before this call has been calculated, waiting up to `wait_s` seconds."""
    deadline = time.monotonic() + wait_s
    async with store.connect() as db:
        since, asked_at = await work_store.waiting_since(db, start, end)
        if since is None or not wait_s:
            return (
                since is None or asked_at - since < CALCULATOR_WAIT_S * SECOND
            )  # a live view is always a moment behind
        async with db.transaction():
            await lock(db, Lock.LEDGER_WANTED, shared=True)  # which ends the calculator's rest
            now = asked_at
            while since is not None and since <= asked_at:
                if time.monotonic() >= deadline:
                    return False
                await asyncio.sleep(0.01 if now - asked_at < SECOND // 5 else 0.025)  # a live pass is soon over
                since, now = await work_store.waiting_since(db, start, end)
    return True
