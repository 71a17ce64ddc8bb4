"""The rows of `Metering`, for all machines and meters at once. Tests and `verify` hold it against that class.

What is rare is left to `Metering`: batch machines, machines with bookings, and the meters of both.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from calc.core.times import SECOND, Bools, Floats, Ints, Span
from calc.metering import curves, states
from calc.metering.accounts import Account, LedgerRows, Measure, meter_account
from calc.metering.counter_steps import part_steps
from calc.metering.counters import part_limits
from calc.metering.event_table import NO_EVENTS, EventTable, FieldEvents
from calc.metering.idle import IdleSpans
from calc.metering.meters import Metering
from calc.metering.state_table import StateTable, renumbered
from calc.metering.states import UNKNOWN_STATE, MachineState
from calc.plant.model import SUPPLY_KINDS, Machine, Meter
from calc.plant.schema import PART_KINDS

_PLACE = Account._fields.index("function")  # the fields before it say where an account is, and not in which state


class ArrayMetering(Metering):
    def rows(self, long_idle: IdleSpans) -> Iterator[LedgerRows]:
        table = self._table
        common = [m for m in self.meters if m.name not in self.layout.children and self._is_common(m.machine)]
        names = {meter.name for meter in common}
        rare_meters = [meter for meter in self.meters if meter.name not in names]
        yield from self._rows_of(rare_meters, self._rare_machines, long_idle)

        booked = table.recoded(table.codes, np.ones(len(table.codes), bool), states.booked)
        booked = table.recoded(booked, table.within(long_idle), states.without_order)
        is_stated = np.array([state != UNKNOWN_STATE for state in table.states])[booked] & (table.cuts < self.now)
        seconds = np.append(np.diff(table.cuts), 0) / SECOND  # negative at a machine's last cut
        if common:
            yield self._common_meter_rows(common, booked, is_stated, seconds)
        times = np.flatnonzero(is_stated & (seconds > 0))
        yield self._common_machine_rows(times, booked[times], {Measure.SECONDS: seconds[times]})
        for kind in PART_KINDS:
            for events in (table.events(kind), self._parts_from_totals(f"{kind}_total")):
                if len(events.ts):
                    yield self._part_rows(Measure[kind.upper()], events)

    def idle_spans(self) -> dict[str, list[Span]]:
        common = self._table.idle_spans(self.layout.modes, min(int(self.edges[-1]), self.now))
        return common | self._idle_spans_of(self._rare_machines)

    def _is_common(self, machine: str | None) -> bool:
        return not machine or not (self.layout.machines[machine].batch or machine in self._schedules)

    @cached_property
    def _rare_machines(self) -> list[Machine]:
        return [machine for machine in self.machines if not self._is_common(machine.name)]

    @cached_property
    def _events(self) -> EventTable:
        return EventTable.of(self.raw.changes)

    @cached_property
    def _table(self) -> StateTable:
        machines = [machine for machine in self.machines if self._is_common(machine.name)]
        inferred = {
            machine.name: states.inferred_statuses(self.curve(self.layout.meters[rule.meter]), rule)
            for machine in machines
            if (rule := machine.thresholds)
        }
        return StateTable(machines, self._events, inferred, self.edges)

    def _common_meter_rows(
        self, meters: Sequence[Meter], booked: Ints, is_stated: Bools, seconds: Floats
    ) -> LedgerRows:
        table = self._table
        machines = np.array([table.places.get(meter.machine or "", len(table.machines)) for meter in meters])
        counts = np.diff(table.bounds)[machines]
        owners = np.repeat(np.arange(len(meters)), counts)
        cuts = np.arange(len(owners)) + np.repeat(table.bounds[machines] - (counts.cumsum() - counts), counts)
        sums = curves.each_over([self.curve(meter) for meter in meters], table.cuts[cuts], counts)
        metered = np.array([meter.measures != "rated" for meter in meters])
        has_reading = (sums[curves.KNOWN] > 0) | ((sums[curves.AMOUNT] != 0) & metered[owners])
        kept = np.flatnonzero((has_reading | is_stated[cuts]) & (seconds[cuts] > 0))
        owners, cuts, (amount, estimated, known) = owners[kept], cuts[kept], sums[:, kept]

        places = [meter_account(self.layout, meter) for meter in meters]

        def account(owner: int, state: MachineState) -> Account:
            if not (place := places[owner]).machine:
                return place
            return self._in_state(place, state._replace(function=place.function) if place.function else state)

        measures = {Measure.AMOUNT: amount, Measure.ESTIMATED_KWH: estimated, Measure.KNOWN_SECONDS: known}
        measures[Measure.SECONDS] = np.where(table.cuts[cuts] < self.now, seconds[cuts], known)
        rows, owners = self._summed(owners, cuts, booked[cuts], measures, account)
        is_use, content, metered_content = np.array([self._scales(meter) for meter in meters])[owners].T
        values, amount = rows.values, rows.values[Measure.AMOUNT].copy()
        values[Measure.AMOUNT], values[Measure.KWH] = amount * is_use, amount * content
        values[Measure.ESTIMATED_KWH] *= content
        values[Measure.METERED_AMOUNT] = amount * metered[owners]
        values[Measure.METERED_KWH] = values[Measure.METERED_AMOUNT] * metered_content
        return rows

    def _common_machine_rows(self, cuts: Ints, codes: Ints, measures: Mapping[Measure, Floats]) -> LedgerRows:
        def account(owner: int, state: MachineState) -> Account:
            return self._in_state(self._machine_accounts[owner], state)

        return self._summed(self._table.owners[cuts], cuts, codes, measures, account)[0]

    @cached_property
    def _machine_accounts(self) -> list[Account]:
        return [
            Account("output" if each.counts else "activity", machine=each.name, process=each.process, zone=each.zone)
            for each in self._table.machines
        ]

    def _in_state(self, place: Account, state: MachineState) -> Account:
        status, function, order, product, _ = state
        mode = self.layout.modes.get(status or "")
        return Account._make((*place[:_PLACE], function, status, mode, order, product, None, None, None))

    def _part_rows(self, measure: Measure, events: FieldEvents) -> LedgerRows:
        """Parts belong to the state until their event, and to the event's own order or product if that had none."""
        table = self._table
        events = events.select((events.ts > self.edges[0]) & (events.values != 0))
        keys = table.key(events.machines, events.ts)
        following = table.keys.searchsorted(keys)
        slots, slot = renumbered(2 * following + (table.keys[following] == keys))
        cuts, size = slots // 2 - 1, len(table.states)
        pairs, pair = renumbered(table.codes[cuts] * size + table.codes[cuts + slots % 2])
        codes = pair + size
        table.states += [states.counted_in(table.states[p // size], table.states[p % size]) for p in pairs.tolist()]
        return self._common_machine_rows(cuts, codes, {measure: np.bincount(slot, events.values, len(slots))})

    def _parts_from_totals(self, field: str) -> FieldEvents:
        if not (bounds := self._events.bounds.get(field)):
            return NO_EVENTS
        totals = self._events.fields[field]
        parts = np.zeros(len(totals.ts))
        for machine, first, after in zip(self._events.machines, bounds, bounds[1:], strict=False):
            if first < after and machine in self._table.places:
                limits, stored = part_limits(self.plant, machine), self.raw.part_anomalies.get((machine, field))
                parts[first:after] = part_steps(totals.ts[first:after], totals.values[first:after], limits, stored)
        return self._table.events(field, totals._replace(values=parts))

    def _summed(
        self,
        owners: Ints,
        cuts: Ints,
        codes: Ints,
        measures: Mapping[Measure, Floats],
        account: Callable[[int, MachineState], Account],
    ) -> tuple[LedgerRows, Ints]:
        """One row for each meter or machine, state and time between two edges, and the owner of each."""
        different = {state: place for place, state in enumerate(dict.fromkeys(self._table.states))}
        known, size = list(different), len(different)
        codes = np.array([different[state] for state in self._table.states])[codes]
        pairs, pair = renumbered(owners * size + codes)
        numbers = self.index.numbers(account(each // size, known[each % size]) for each in pairs.tolist())
        keys, row = renumbered(pair * len(self.edges) + self._periods[cuts])
        values = np.zeros((len(Measure), len(keys)))
        for measure, amounts in measures.items():
            values[measure] = np.bincount(row, amounts, len(keys))
        pair, period = np.divmod(keys, len(self.edges))
        return LedgerRows(self.edges[period], numbers[pair], values), pairs[pair] // size

    @cached_property
    def _periods(self) -> Ints:
        return self.edges.searchsorted(self._table.cuts, side="right") - 1

    def _explained(self, children: list[Meter], cuts: Ints, seconds: Floats) -> tuple[Floats, Floats]:
        own = [self.curve(child) for child in children]
        sums = curves.each_over(own, np.tile(cuts, len(own)), np.full(len(own), len(cuts)))
        amounts, _, known = sums.reshape(3, len(own), len(cuts))[:, :, :-1]
        for place, child in enumerate(children):
            if (grandchildren := self.layout.children.get(child.name)) and not known[place].all():
                below = self._explained(grandchildren, cuts, seconds)[0]
                amounts[place] = np.where(known[place] > 0, amounts[place], below)
        signs = np.array([-1.0 if child.kind in SUPPLY_KINDS else 1.0 for child in children])
        return (amounts * signs[:, None]).sum(axis=0), (seconds - known).max(axis=0).clip(min=0)
