"""Metering again for a few changed meters, with the stored rows of all others."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from calc.core.times import SECOND, Floats, Ints, Span
from calc.metering.account_table import AccountTable
from calc.metering.accounts import MACHINE_KINDS, Account, Ledger, Measure, meter_name
from calc.metering.array_metering import ArrayMetering
from calc.metering.curves import Curve
from calc.metering.raw import RawData
from calc.metering.stage import MeteredSpan, meter_plant
from calc.plant.model import Layout, Meter, Plant


class NeedsAllMetersError(Exception):
    """A parent's remainder is cut inside a stored row, so it needs the readings of all its sub-meters."""


@dataclass(frozen=True)
class MeteringScope:
    meters: frozenset[str]  # whose rows can change
    machines: frozenset[str]  # the same
    readings: frozenset[str]  # the meters whose readings that takes

    def has(self, account: Account) -> bool:
        return account.machine in self.machines if account.kind in MACHINE_KINDS else meter_name(account) in self.meters


def metering_scope(plant: Plant, changed: Collection[str], span: Span) -> MeteringScope:
    """What depends on the changed meters: those that they shape, the machines whose status they give, and parents."""
    layouts = [layout for _, _, layout in plant.during(*span)]
    meters = [meter for layout in layouts for meter in layout.meters.values()]
    rules = [(m.name, m.thresholds.meter) for layout in layouts for m in layout.machines.values() if m.thresholds]
    found = {*changed, *(name for name, signals in plant.signals.items() if not signals.isdisjoint(changed))}
    inferred = {machine for machine, meter in rules if meter in found}
    found |= {meter.name for meter in meters if meter.machine in inferred}
    while parents := {meter.parent for meter in meters if meter.name in found and meter.parent} - found:
        found |= parents
    machines = inferred | {meter.machine for meter in meters if meter.name in found and meter.machine}
    # A remainder is cut wherever a parent below it starts or stops being known.
    parents = {name for layout in layouts for name in layout.children}
    read = found | parents | {meter for machine, meter in rules if machine in machines}
    read |= {signal for name in read for signal in plant.signals.get(name, ())}
    return MeteringScope(frozenset(found), frozenset(machines), frozenset(read.intersection(plant.meters)))


def meter_scope(plant: Plant, raw: RawData, span: Span, now: int, scope: MeteringScope, stored: Ledger) -> MeteredSpan:
    """What `meter_plant` gives for a span that has ended, with the idle spans of only the scope's machines."""

    def method(
        plant: Plant, layout: Layout, raw: RawData, edges: Ints, now: int, accounts: AccountTable
    ) -> ArrayMetering:
        metering = _PartialMetering(plant, layout, raw, edges, now, accounts)
        metering.limit_to(scope, stored.during(int(edges[0]), int(edges[-1])))
        return metering

    metered = meter_plant(plant, raw, *span, now, method=method)
    table, rows = AccountTable.of(stored)
    kept = Ledger(table, rows.select(~table.by_place(scope.has, bool)[rows.accounts]))
    accounts, rows = AccountTable.join([kept, metered.ledger])
    return metered._replace(ledger=Ledger(accounts, rows.select(rows.starts.argsort(kind="stable"))))


class _PartialMetering(ArrayMetering):
    def limit_to(self, scope: MeteringScope, stored: Ledger) -> None:
        self.meters = [meter for meter in self.meters if meter.name in scope.meters]
        self.machines = [machine for machine in self.machines if machine.name in scope.machines]
        self._read = scope.meters | scope.readings
        self._places = {name: place for place, name in enumerate(self.layout.meters)}
        (table, rows), width = AccountTable.of(stored), len(self.edges) - 1
        places = table.meter_columns(self._places)
        cells = places[rows.accounts] * width + self.edges.searchsorted(rows.starts, "right") - 1
        self._sums = {
            measure: np.bincount(cells, rows.values[measure], (len(self._places) + 1) * width).reshape(-1, width)
            for measure in (Measure.METERED_AMOUNT, Measure.AMOUNT, Measure.KNOWN_SECONDS)
        }

    def curve(self, meter: Meter) -> Curve:
        return super().curve(meter) if meter.name in self._read else self._stored_curve(meter)

    def _stored_curve(self, meter: Meter) -> Curve:
        """It has the right amount and known time between any two edges, but not at the right instants."""
        place = self._places[meter.name]
        amounts = self._sums[Measure.AMOUNT if meter.measures == "rated" else Measure.METERED_AMOUNT][place]
        known = np.rint(self._sums[Measure.KNOWN_SECONDS][place] * SECOND).astype(np.int64)
        edges, used = np.repeat(self.edges, 2)[:-1], np.zeros(2 * len(known))
        edges[1::2] += known
        used[::2] = amounts
        return Curve(edges, used, np.arange(len(used)) % 2 == 0)

    def _explained(self, children: list[Meter], cuts: Ints, seconds: Floats) -> tuple[Floats, Floats]:
        if len(cuts) > len(self.edges) and not self._read.issuperset(child.name for child in children):
            raise NeedsAllMetersError
        return super()._explained(children, cuts, seconds)
