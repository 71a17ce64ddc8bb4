"""The rows of `Metering`, for all machines and meters at once. Tests and `verify` hold it against that class.

What is rare is left to `Metering`: batch machines, machines with bookings, and the meters of both.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from calc.core.times import SECOND, Bools, Floats, Ints, Span
from calc.metering import curves, states
from calc.metering.account_table import AccountParts, AccountState
from calc.metering.accounts import Account, LedgerRows, Measure, distinct, meter_account
from calc.metering.counter_steps import part_steps
from calc.metering.counters import CounterAnomaly, part_limits
from calc.metering.curves import Curve
from calc.metering.event_table import NO_EVENTS, EventTable, FieldEvents
from calc.metering.idle import IdleSpans
from calc.metering.meters import Metering
from calc.metering.raw import Readings
from calc.metering.state_table import StateTable
from calc.metering.states import UNKNOWN_STATE, InferredStatuses, MachineState
from calc.plant.model import SUPPLY_KINDS, Machine, Meter, Thresholds
from calc.plant.schema import PART_KINDS


@dataclass
class RememberedCurve:
    readings: Readings
    anomalies: Sequence[CounterAnomaly] | None
    curve: Curve
    statuses: dict[Thresholds, InferredStatuses] = field(default_factory=dict)


CurveMemory = dict[tuple[int, str], RememberedCurve]  # by the start of a layout, and meter


class ArrayMetering(Metering):
    memory: CurveMemory | None = None

    @classmethod
    def remembering(cls, memory: CurveMemory) -> "Callable[..., ArrayMetering]":
        """For many calculations of one plant: a meter whose readings are the same object keeps its curve."""

        def make(*arguments: Any) -> ArrayMetering:
            metering = cls(*arguments)
            metering.memory = memory
            return metering

        return make

    def _measured(self, meter: Meter) -> Curve:
        readings, anomalies = self.raw.readings.get(meter.name), self.raw.anomalies.get(meter.name)
        # A held value depends on the time now, and a shaped one on other meters.
        if self.memory is None or readings is None or meter.on_change or meter.name in self.plant.signals:
            return super()._measured(meter)
        found = self.memory.get(key := (self.layout.start, meter.name))
        if not (found and found.readings is readings and found.anomalies is anomalies):
            found = self.memory[key] = RememberedCurve(readings, anomalies, super()._measured(meter))
        return found.curve

    def _inferred(self, rule: Thresholds) -> InferredStatuses:
        curve = self.curve(self.layout.meters[rule.meter])
        found = (self.memory or {}).get((self.layout.start, rule.meter))
        known = found.statuses if found and found.curve is curve else {}
        if rule not in known:
            known[rule] = states.inferred_statuses(curve, rule)
        return known[rule]

    def rows(self, long_idle: IdleSpans) -> Iterator[LedgerRows]:
        table = self._table
        common = [m for m in self.meters if m.name not in self.layout.children and self._is_common(m.machine)]
        names = {meter.name for meter in common}
        rare_meters = [meter for meter in self.meters if meter.name not in names]
        yield from self._rows_of(rare_meters, self._rare_machines, long_idle)

        is_unbooked = np.array([state.status in states.UNBOOKED for state in table.states])[table.codes]
        booked = np.where(is_unbooked | table.within(long_idle), 0, self._labels(table.orders, table.products))
        is_stated = np.array([state != UNKNOWN_STATE for state in table.states])[table.codes] | (booked > 0)
        is_stated &= table.cuts < self.now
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
        inferred = {machine.name: self._inferred(machine.thresholds) for machine in machines if machine.thresholds}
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

        measures = {Measure.AMOUNT: amount, Measure.ESTIMATED_KWH: estimated, Measure.KNOWN_SECONDS: known}
        measures[Measure.SECONDS] = np.where(table.cuts[cuts] < self.now, seconds[cuts], known)
        rows, owners = self._summed(owners, cuts, booked[cuts], measures, partial(self._meter_parts, meters))
        is_use, content, metered_content = np.array([self._scales(meter) for meter in meters])[owners].T
        values, amount = rows.values, rows.values[Measure.AMOUNT].copy()
        values[Measure.AMOUNT], values[Measure.KWH] = amount * is_use, amount * content
        values[Measure.ESTIMATED_KWH] *= content
        values[Measure.METERED_AMOUNT] = amount * metered[owners]
        values[Measure.METERED_KWH] = values[Measure.METERED_AMOUNT] * metered_content
        return rows

    def _meter_parts(self, meters: Sequence[Meter], owners: Ints, codes: Ints) -> tuple[Ints, Ints]:
        """The place and state of each owner's account, for the state table's codes. A meter's own function wins."""
        places, stateless, _ = self.accounts.parts_of(meter_account(self.layout, meter) for meter in meters)
        has_machine = np.array([bool(meter.machine) for meter in meters])[owners]
        found = np.where(has_machine, self._states[codes], stateless[owners])
        for i in np.flatnonzero(has_machine & np.array([bool(meter.function) for meter in meters])[owners]).tolist():
            found[i] = self._state_number(self._table.states[codes[i]]._replace(function=meters[owners[i]].function))
        return places[owners], found

    def _common_machine_rows(self, cuts: Ints, labels: Ints, measures: Mapping[Measure, Floats]) -> LedgerRows:
        def parts(owners: Ints, codes: Ints) -> tuple[Ints, Ints]:
            return self._machine_places[owners], self._states[codes]

        return self._summed(self._table.owners[cuts], cuts, labels, measures, parts)[0]

    @cached_property
    def _machine_places(self) -> Ints:
        return self.accounts.parts_of(
            Account("output" if each.counts else "activity", machine=each.name, process=each.process, zone=each.zone)
            for each in self._table.machines
        ).places

    @cached_property
    def _states(self) -> Ints:
        """The account table's number for each of the state table's states."""
        return np.array(list(map(self._state_number, self._table.states)), np.int64)

    def _state_number(self, state: MachineState) -> int:
        mode = self.layout.modes.get(state.status or "")
        return self.accounts.states.number(AccountState(state.function, state.status, mode))

    def _labels(self, orders: Ints, products: Ints) -> Ints:
        """The account table's numbers for these of the state table's texts."""
        texts = self._table.texts
        pairs, pair = distinct(orders * len(texts) + products)
        orders, products = np.divmod(pairs, len(texts))
        return self.accounts.labels.of(zip(texts[orders].tolist(), texts[products].tolist(), strict=True))[pair]

    def _part_rows(self, measure: Measure, events: FieldEvents) -> LedgerRows:
        """Parts belong to the state until their event, and to the event's own order or product if that had none."""
        table = self._table
        if not (kept := (events.ts > self.edges[0]) & (events.values != 0)).all():
            events = events.select(kept)
        keys = table.key(events.machines, events.ts)
        following = table.keys.searchsorted(keys)
        slots, slot = distinct(2 * following + (table.keys[following] == keys))
        cuts = slots // 2 - 1
        thens, counts = cuts + slots % 2, np.bincount(slot, events.values, len(slots)).astype(np.float64)
        orders, products = (np.where(own[cuts], own[cuts], own[thens]) for own in (table.orders, table.products))
        return self._common_machine_rows(cuts, self._labels(orders, products), {measure: counts})

    def _parts_from_totals(self, total: str) -> FieldEvents:
        if not (bounds := self._events.bounds.get(total)):
            return NO_EVENTS
        totals = self._events.fields[total]
        parts = np.zeros(len(totals.ts))
        for machine, first, after in zip(self._events.machines, bounds, bounds[1:], strict=False):
            if first < after and machine in self._table.places:
                limits, stored = part_limits(self.plant, machine), self.raw.part_anomalies.get((machine, total))
                parts[first:after] = part_steps(totals.ts[first:after], totals.values[first:after], limits, stored)
        return self._table.events(total, totals._replace(values=parts))

    def _summed(
        self,
        owners: Ints,
        cuts: Ints,
        labels: Ints,
        measures: Mapping[Measure, Floats],
        parts: Callable[[Ints, Ints], tuple[Ints, Ints]],
    ) -> tuple[LedgerRows, Ints]:
        """One row for each meter or machine, state, label and time between two edges, and the owner of each.

        `parts` gives the accounts' places and states, for owners and the table's codes.
        """
        state_count, label_count = len(self._table.states), len(self.accounts.labels)
        pairs, pair_of_cut = distinct(owners * state_count + self._table.codes[cuts])  # of an owner and a state
        pair_owners, pair_codes = np.divmod(pairs, state_count)
        places, pair_states = parts(pair_owners, pair_codes)
        keys, key_of_cut = distinct(pair_of_cut * label_count + labels)  # one for each account
        key_pairs, key_labels = np.divmod(keys, label_count)
        numbers = self.accounts.numbers_of_parts(AccountParts(places[key_pairs], pair_states[key_pairs], key_labels))
        rows, row_of_cut = distinct(key_of_cut * len(self.edges) + self._periods[cuts])
        values = np.zeros((len(Measure), len(rows)))
        for measure, amounts in measures.items():
            values[measure] = np.bincount(row_of_cut, amounts, len(rows))
        row_keys, periods = np.divmod(rows, len(self.edges))
        return LedgerRows(self.edges[periods], numbers[row_keys], values), pair_owners[key_pairs[row_keys]]

    @cached_property
    def _periods(self) -> Ints:
        return np.asarray(self.edges.searchsorted(self._table.cuts, side="right") - 1)

    def _explained(self, children: list[Meter], cuts: Ints, seconds: Floats) -> tuple[Floats, Floats]:
        own = [self.curve(child) for child in children]
        sums = curves.each_over(own, np.tile(cuts, len(own)), np.full(len(own), len(cuts)))
        amounts, _, known = sums.reshape(3, len(own), len(cuts))[:, :, :-1]
        for place, child in enumerate(children):
            if (grandchildren := self.layout.children.get(child.name)) and not known[place, seconds > 0].all():
                below = self._explained(grandchildren, cuts, seconds)[0]
                amounts[place] = np.where(known[place] > 0, amounts[place], below)
        signs = np.array([-1.0 if child.kind in SUPPLY_KINDS else 1.0 for child in children])
        return (amounts * signs[:, None]).sum(axis=0), (seconds - known).max(axis=0).clip(min=0)
