"""Energy by meter, function and status: E = Σ_function Σ_status ∫ p dt (docs/methods/energy.md).

Each meter's amount is cut at every change of its machine's state. A parent meter keeps only its remainder: its own
amount less that of its sub-meters.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from calc.core.times import HOUR, SECOND, Bools, Floats, Ints, Span
from calc.metering import curves, states
from calc.metering.account_table import AccountTable
from calc.metering.accounts import Account, LedgerRows, Measure, meter_account
from calc.metering.batch_counts import counts_ahead, with_counts_ahead
from calc.metering.bookings import BookingSchedule
from calc.metering.counters import meter_limits
from calc.metering.curves import Curve
from calc.metering.idle import IdleSpans, idle_spans
from calc.metering.raw import RawData, Readings
from calc.metering.states import UNKNOWN_STATE, MachineState, PartCount, StateCodes, StateTimeline
from calc.plant.model import SUPPLY_KINDS, UNKNOWN, USE_KINDS, Layout, Machine, Meter, Plant

_STATELESS = np.empty(0, np.int64), StateCodes.of([None])  # of a meter that has no machine


class Metering:
    """The ledger rows of one layout between `edges`, before valuation and allocation."""

    def __init__(
        self, plant: Plant, layout: Layout, raw: RawData, edges: Ints, now: int, accounts: AccountTable
    ) -> None:
        self.plant, self.layout, self.raw, self.now, self.accounts = plant, layout, raw, now, accounts
        self.meters, self.machines = list(layout.meters.values()), list(layout.machines.values())
        self.edges = np.union1d(edges, [now]) if edges[0] < now < edges[-1] else edges
        self._long_idle: IdleSpans = {}
        self._curves: dict[str, Curve] = {}
        self._parts: dict[str, list[PartCount]] = {}
        self._timelines: dict[str, StateTimeline] = {}
        self._schedules = {
            name: BookingSchedule(machine, bookings)
            for name, machine in layout.machines.items()
            if (bookings := raw.bookings.get(name))
        }

    def rows(self, long_idle: IdleSpans) -> Iterator[LedgerRows]:
        return self._rows_of(self.meters, self.machines, long_idle)

    def idle_spans(self) -> dict[str, list[Span]]:
        return self._idle_spans_of(self.machines)

    def _idle_spans_of(self, machines: Sequence[Machine]) -> dict[str, list[Span]]:
        span = int(self.edges[0]), min(int(self.edges[-1]), self.now)
        found = {each.name: idle_spans(self.timeline(each.name), self.layout.modes, *span) for each in machines}
        return {machine: spans for machine, spans in found.items() if spans}

    def _rows_of(
        self, meters: Sequence[Meter], machines: Sequence[Machine], long_idle: IdleSpans
    ) -> Iterator[LedgerRows]:
        self._long_idle = long_idle
        plain: list[Meter] = []
        for meter in meters:
            has_readings = len(self.curve(meter).amounts) > 0
            has_own_cuts = meter.name in self.layout.children or self._batch_counts(meter.machine) is not None
            if (meter.machine and self._has_states(meter.machine)) or (has_readings and has_own_cuts):
                yield self._meter_rows(meter)
            elif has_readings:
                plain.append(meter)
        if plain:
            yield self._plain_rows(plain)
        for machine in machines:
            yield from self._machine_rows(machine)

    def curve(self, meter: Meter) -> Curve:
        if meter.name not in self._curves:
            self._curves[meter.name] = self._rated(meter) if meter.measures == "rated" else self._measured(meter)
        return self._curves[meter.name]

    def timeline(self, name: str) -> StateTimeline:
        if name not in self._timelines:
            machine, inferred = self.layout.machines[name], []
            if thresholds := machine.thresholds:
                inferred = states.inferred_statuses(
                    self.curve(self.layout.meters[thresholds.meter]), thresholds
                ).changes()
            self._timelines[name] = states.state_timeline(machine, self.raw.changes.get(name, ()), inferred)
        return self._timelines[name]

    def parts(self, machine: str) -> list[PartCount]:
        if machine not in self._parts:
            parts = states.reported_parts(self.plant, machine, self.raw, self.timeline(machine))
            if schedule := self._schedules.get(machine):
                parts = schedule.parts(parts, self.edges)
            self._parts[machine] = [part for part in parts if self.edges[0] < part[0] <= self.edges[-1]]
        return self._parts[machine]

    def _batch_counts(self, machine: str | None) -> Ints | None:
        """The times of a batch machine's counts, in order. None if it has none, or is no batch machine."""
        if not (machine and self.layout.machines[machine].batch and self.parts(machine)):
            return None
        return np.unique([ts for ts, *_ in self.parts(machine)])

    def _has_states(self, machine: str) -> bool:
        return bool(self.timeline(machine).cuts) or machine in self._schedules

    def _measured(self, meter: Meter) -> Curve:
        readings = self.raw.readings.get(meter.name)
        if readings is not None and (invalid := self.plant.invalid.get(meter.name)):
            valid = ~np.isin(readings.values, list(invalid))
            ts, values, spans = readings
            readings = Readings(ts[valid], values[valid], None if spans is None else spans[valid])
        if readings is None or not len(readings.ts):
            return curves.EMPTY_CURVE
        history = self.plant.histories[meter.name]
        if meter.measures == "power":
            return curves.power_curve(meter, history, readings, self.now)
        if meter.measures == "interval":
            curve = curves.interval_curve(meter, readings, self.plant.timezone)
        else:
            limits = meter_limits(history, self.plant.timezone)
            curve = curves.counter_curve(meter, limits, readings, self.raw.anomalies.get(meter.name), self.now)
        if shaping := self.layout.shaping_meters(meter):
            return curves.shaped_curve(curve, curves.added_curves([self.curve(each) for each in shaping]))
        return curve

    def _rated(self, meter: Meter) -> Curve:
        timeline = self.timeline(meter.machine or "")
        edges = np.minimum(np.array([*timeline.cuts, self.now]), self.now)
        rates = np.array([meter.ratings.get(state.status or UNKNOWN, np.nan) for state in timeline.states[1:]])
        return curves.from_amounts(edges, rates * np.diff(edges) / HOUR, np.ones(len(rates), dtype=bool))

    def _cut(self, machine: str | None, more: Ints | None = None) -> tuple[Ints, StateCodes]:
        """The edges with the machine's changes and `more` among them, and the state from each to the next."""
        cuts, schedule = self.edges, self._schedules.get(machine or "")
        changes, held = self.timeline(machine).coded if machine else _STATELESS
        if (counts := self._batch_counts(machine)) is not None:
            more = counts if more is None else np.concatenate([more, counts])
        if len(changes) or schedule or more is not None:
            extra = np.concatenate(
                [changes, schedule.cuts if schedule else changes[:0], changes[:0] if more is None else more]
            )
            cuts = np.concatenate([cuts, extra[(extra > cuts[0]) & (extra < cuts[-1])]])
            cuts.sort()
            cuts = cuts[np.concatenate([[True], cuts[1:] > cuts[:-1]])]
        return cuts, held._replace(codes=held.codes[changes.searchsorted(cuts[:-1], side="right")])

    def _divided(
        self, machine: str | None, cuts: Ints, held: StateCodes, values: Floats
    ) -> tuple[Ints, StateCodes, Floats]:
        """The starts, states and values of the pieces between `cuts`, shared out over the orders booked on them."""
        starts = cuts[:-1]
        if schedule := self._schedules.get(machine or ""):
            pieces, booked, shares = schedule.divide(starts, [held.states[code] for code in held.codes.tolist()])
            starts, held, values = starts[pieces], StateCodes.of(booked), values[:, pieces] * shares
        if spans := self._long_idle.get(machine or ""):
            is_long = np.ravel(spans).searchsorted(starts, side="right") % 2
            unbooked = [state and states.without_order(state) for state in held.states]
            held = StateCodes(held.states + unbooked, held.codes + is_long * len(unbooked))
        if (counts := self._batch_counts(machine)) is not None:
            held = with_counts_ahead(held, counts_ahead(starts, counts))
        return starts, held, values

    def _stated(self, starts: Ints, held: StateCodes) -> Bools:
        """The pieces, up to now, in which the machine is known to have been in some state."""
        return np.asarray(
            np.array([state is None or state[:-1] != UNKNOWN_STATE[:-1] for state in held.states])[held.codes]
            & (starts < self.now)
        )

    def _values(self, meters: Sequence[Meter], cuts: Ints) -> Floats:
        """The measures of each meter's own amount between the cuts, by measure, meter and piece."""
        amount, estimated, known = np.stack([self.curve(meter).over(cuts) for meter in meters], axis=1)
        is_use, content, metered_content = np.array([self._scales(meter) for meter in meters]).T[:, :, None]
        values = np.zeros((len(Measure), *amount.shape))
        values[Measure.METERED_AMOUNT], values[Measure.KNOWN_SECONDS] = amount, known
        # Time that has not come yet is not missing.
        values[Measure.SECONDS] = np.where(cuts[:-1] < self.now, (cuts[1:] - cuts[:-1]) / SECOND, known)
        values[Measure.AMOUNT], values[Measure.KWH] = amount * is_use, amount * content
        values[Measure.ESTIMATED_KWH] = estimated * content
        values[Measure.METERED_KWH] = amount * metered_content
        return values

    def _scales(self, meter: Meter) -> tuple[float, float, float]:
        """From its amount to the site's use in that unit and in kWh, and to metered kWh, which made heat has too."""
        carrier, is_use = self.layout.carriers[meter.carrier], float(meter.kind in USE_KINDS)
        return is_use, is_use * (carrier.kwh_per_unit or 0.0), carrier.energy_content or 0.0

    def _plain_rows(self, meters: Sequence[Meter]) -> LedgerRows:
        """Meters with no states and no sub-meters have the same cuts, so they are done together, which is faster."""
        values = self._values(meters, self.edges)
        places, pieces = np.nonzero(_has_reading(values))
        numbers = self.accounts.numbers(meter_account(self.layout, meter) for meter in meters)
        return LedgerRows(self.edges[pieces], numbers[places], values[:, places, pieces])

    def _meter_rows(self, meter: Meter) -> LedgerRows:
        children = self.layout.children.get(meter.name)
        cuts, held = self._cut(meter.machine, self._quality_changes(meter) if children else None)
        values = self._values([meter], cuts)[:, 0]
        if children:
            known, content = values[Measure.KNOWN_SECONDS] > 0, self.layout.carriers[meter.carrier].kwh_per_unit or 0.0
            explained, silent = self._explained(children, cuts, values[Measure.SECONDS] * known)
            values[Measure.AMOUNT] -= explained * known
            values[Measure.KWH] = values[Measure.AMOUNT] * content
            values[Measure.ESTIMATED_KWH] -= explained * content * (values[Measure.ESTIMATED_KWH] != 0)
            values[Measure.SILENT_SECONDS] = silent * known
        if meter.measures == "rated":
            values[Measure.METERED_KWH] = values[Measure.METERED_AMOUNT] = 0
        starts, held, values = self._divided(meter.machine, cuts, held, values)
        # Unknown time gets a row only to say whose it was. The rest of it is implied, which keeps the ledger sparse.
        kept = _has_reading(values)
        if meter.machine and held.states != [UNKNOWN_STATE]:
            kept |= self._stated(starts, held)
        numbers = np.array([self.accounts.number(meter_account(self.layout, meter, state)) for state in held.states])
        rows = LedgerRows(starts, numbers[held.codes], values)
        return rows if kept.all() else rows.select(kept)

    def _quality_changes(self, meter: Meter) -> Ints:
        """Where this meter, or one below it that has children itself, starts or stops being known."""
        below = [
            self._quality_changes(child)
            for child in self.layout.children[meter.name]
            if child.name in self.layout.children
        ]
        return np.concatenate([self.curve(meter).quality_changes(), *below])

    def _explained(self, children: list[Meter], cuts: Ints, seconds: Floats) -> tuple[Floats, Floats]:
        """The part of a parent's amount that other rows hold, and the longest that one of its children was silent.

        `seconds` are 0 where the parent is unknown, and neither is needed there.
        """
        explained, silent = np.zeros(len(seconds)), np.zeros(len(seconds))
        for child in children:
            amount, _, known_seconds = self.curve(child).over(cuts)
            if grandchildren := self.layout.children.get(child.name):
                amount = np.where(known_seconds > 0, amount, self._explained(grandchildren, cuts, seconds)[0])
            explained += -amount if child.kind in SUPPLY_KINDS else amount
            silent = np.maximum(silent, seconds - known_seconds)
        return explained, silent

    def _machine_rows(self, machine: Machine) -> Iterator[LedgerRows]:
        def number(state: MachineState) -> int:
            kind, mode = "output" if machine.counts else "activity", self.layout.modes.get(state.status or "")
            place = kind, None, machine.name, machine.process, machine.zone
            return self.accounts.number(Account(*place, mode=mode, **state._asdict()))

        if self._has_states(machine.name):
            cuts, held = self._cut(machine.name)
            values = np.zeros((len(Measure), len(held.codes)))
            values[Measure.SECONDS] = np.diff(cuts) / SECOND
            starts, held, values = self._divided(machine.name, cuts, held, values)
            own = np.array([number(state or UNKNOWN_STATE) for state in held.states])
            yield LedgerRows(starts, own[held.codes], values).select(self._stated(starts, held))
        if made := self.parts(machine.name):
            ts, fields, numbers, held_then = zip(*made, strict=True)
            starts, held = np.array(ts) - 1, StateCodes.of(held_then)
            if (counts := self._batch_counts(machine.name)) is not None:
                held = with_counts_ahead(held, counts_ahead(starts, counts))
            values = np.zeros((len(Measure), len(made)))
            values[[Measure[field.upper()] for field in fields], np.arange(len(made))] = numbers
            own = np.array([number(state or UNKNOWN_STATE) for state in held.states])
            yield LedgerRows(starts, own[held.codes], values)


def _has_reading(values: Floats) -> Bools:
    return np.asarray((values[Measure.KNOWN_SECONDS] > 0) | (values[Measure.METERED_AMOUNT] != 0))
