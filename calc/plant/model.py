"""What a plant file means, with names resolved and units converted.

Fields that cannot change the ledger are left out of comparisons, so equal layouts give equal ledgers.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from calc.core.times import DAY, HOUR, LATEST, Ints
from calc.plant.rates import NO_RATE, Schedule
from calc.plant.schema import LayoutSpec, PlantSpec, Resets
from calc.plant.shifts import Shift
from calc.tariffs.tariff import Tariff

STANDARD_STATUSES = ("off", "standby", "idle", "setup", "working", "fault")
UNKNOWN = "unknown"

Kind = Literal[
    "direct", "indirect", "overhead", "stored", "for_export", "recovered", "generated", "produced", "exported", "signal"
]
USER_KINDS = ("direct", "indirect", "overhead")
# These add up to what the site bought and used of its solar power. The other kinds are measured, and shown, beside it.
# `stored` is what went into a store less what came out. `for_export` is the fuel or stored energy that export took.
USE_KINDS = (*USER_KINDS, "stored", "for_export")
SUPPLY_KINDS = ("generated", "produced")  # solar power, and a converter's output


@dataclass(frozen=True)
class Carrier:
    name: str
    unit: str
    kwh_per_unit: float | None  # 0 for water and for what is made on site; None if it is not given
    made_by: str | None = None
    is_made: bool = False  # on site, and never bought
    buffered: bool = False
    energy_content: float | None = None  # kWh per unit, also of what is made on site


@dataclass(frozen=True)
class Meter:
    """A meter, or the rated power that replaces one. Amounts are in the carrier's unit, rates in that per hour."""

    name: str
    measures: Literal["power", "counter", "interval", "rated"]
    carrier: str
    kind: Kind
    machine: str | None = None
    process: str | None = None
    zone: str | None = None
    parent: str | None = None
    function: str | None = None
    role: str | None = None
    allocation_rule: str | None = None  # the key in `Layout.allocation_rules`
    factor: float = 1.0  # from a value as sent to an amount or a rate
    method: str = "hold"
    max_gap: int | None = None
    max_rate: float | None = None
    jitter: float = 1.0
    interval: int | None = None
    stamp: str = "end"
    rollover: float | None = None
    resets: Resets | None = None
    signed: bool = False
    invalid: tuple[float, ...] = ()
    shaped_by: str | None = None
    ratings: Mapping[str, float] = field(default_factory=dict)
    output_of: str | None = None  # the converter whose output it measures
    input_of: str | None = None
    efficiency: float = 1.0  # of a store, for the round trip
    capacity: float | None = None
    attributable: bool = field(default=True, compare=False)  # whether footprints take a share of it

    @property
    def longest_interval(self) -> int:
        """An interval of days is an hour longer when the clocks go back."""
        return (self.interval + HOUR * (self.interval % DAY == 0)) if self.interval else 0

    @property
    def on_change(self) -> bool:
        return self.max_gap is None and self.measures in ("power", "counter")

    @property
    def is_main(self) -> bool:
        """Whether it is at a connection of the site: under no meter, and of no part of the plant."""
        return self.kind == "overhead" and not (self.parent or self.zone or self.machine or self.output_of)

    @property
    def is_net(self) -> bool:
        """Whether a negative amount on it has left the site. A counter needs `signed` for that."""
        return (self.signed and not self.parent) or (self.is_main and self.measures != "counter")

    @property
    def shows_export(self) -> bool:
        """Whether a negative use of its carrier is export."""
        return self.is_net or self.kind in (*SUPPLY_KINDS, "exported")


@dataclass(frozen=True)
class Thresholds:
    meter: str
    bands: tuple[tuple[float, str], ...]  # rising: from this rate up, this status
    below: str
    dwell: int


@dataclass(frozen=True)
class Machine:
    name: str
    process: str | None
    zone: str | None
    counts: bool  # whether its parts are its process's output
    status_names: Mapping[str, str]
    thresholds: Thresholds | None
    resets: Resets | None = None
    batch: bool = False  # whether it counts a load's parts at its end
    # With `share_by`: by product, the weight of one part in a load that several orders share; empty for `units`.
    part_weights: Mapping[str, float] | None = None

    def status(self, sent: str | None) -> str:
        if sent is None:
            return UNKNOWN
        if not self.status_names:
            return sent
        names = self.status_names
        if found := names.get(sent.lower()):
            return found
        code = re.sub(r"^(-?\d+)[.,]0+$", r"\1", sent)  # a spreadsheet saves the code 2 as 2.0
        return names.get(code) or names.get("*", sent)


@dataclass(frozen=True)
class AllocationRule:
    """How a zone's energy is allocated to processes, or a converter's while nobody draws its output."""

    by: Literal["fixed", "run_time", "direct_energy"]
    recipients: tuple[str | None, ...]  # None is site overhead
    weights: tuple[float, ...]  # fixed ones; for the other rules, what holds while all their weights are zero
    as_zone: str | None = None  # the zone whose shares hold instead of `weights`


@dataclass(frozen=True)
class Converter:
    """A machine that turns carriers into others: a boiler, a compressor or an engine."""

    name: str
    inputs: tuple[str, ...]  # meters
    weights: Mapping[str, float]  # by output carrier: per unit of output, or else a fixed share
    fixed_shares: bool = False


@dataclass
class CarrierMeters:
    """The meters of one carrier, by their part in its pool."""

    users: list[Meter] = field(default_factory=list)  # converters' inputs too
    stores: list[Meter] = field(default_factory=list)
    solar: list[Meter] = field(default_factory=list)
    outputs: list[Meter] = field(default_factory=list)
    exports: list[Meter] = field(default_factory=list)


@dataclass(frozen=True)
class Layout:
    """The plant from one dated change to the next."""

    start: int = field(compare=False)
    spec: LayoutSpec = field(compare=False)
    carriers: Mapping[str, Carrier]
    meters: Mapping[str, Meter]
    machines: Mapping[str, Machine]
    allocation_rules: Mapping[str, AllocationRule]
    converters: Mapping[str, Converter]
    shifts: Mapping[str, Shift]
    modes: Mapping[str, str]  # from a status to `productive` or `idle`
    long_idle: int | None  # a longer time in idle statuses belongs to no order or product

    @cached_property
    def children(self) -> Mapping[str, list[Meter]]:
        found: dict[str, list[Meter]] = {}
        for meter in self.meters.values():
            if meter.parent and meter.kind not in ("signal", "recovered"):
                found.setdefault(meter.parent, []).append(meter)
        return found

    @cached_property
    def meters_by_process(self) -> Mapping[str | None, list[Meter]]:
        found: dict[str | None, list[Meter]] = {}
        for meter in self.meters.values():
            found.setdefault(meter.process, []).append(meter)
        return found

    @cached_property
    def machines_by_process(self) -> Mapping[str | None, list[Machine]]:
        found: dict[str | None, list[Machine]] = {}
        for machine in self.machines.values():
            found.setdefault(machine.process, []).append(machine)
        return found

    @cached_property
    def by_carrier(self) -> Mapping[str, CarrierMeters]:
        found = {name: CarrierMeters() for converter in self.converters.values() for name in converter.weights}
        for meter in self.meters.values():
            own = found.setdefault(meter.carrier, CarrierMeters())
            lists = {"stored": own.stores, "generated": own.solar, "exported": own.exports}
            (own.users if meter.kind in USER_KINDS else lists.get(meter.kind, [])).append(meter)
            if meter.output_of:
                own.outputs.append(meter)
        return found

    def shaping_meters(self, meter: Meter) -> list[Meter]:
        """The meters whose shape this one's steps follow. Nothing is exported while nothing is generated."""
        if meter.shaped_by:
            return [self.meters[meter.shaped_by]]
        if meter.kind != "exported" or meter.measures == "power":
            return []
        return [*self.by_carrier[meter.carrier].solar, *self.by_carrier[meter.carrier].outputs]

    @cached_property
    def counting_processes(self) -> frozenset[str]:
        """Those with a machine whose parts are the process's output."""
        return frozenset(machine.process for machine in self.machines.values() if machine.counts and machine.process)

    @cached_property
    def batch_processes(self) -> frozenset[str]:
        return frozenset(name for name in self.counting_processes if self.spec.processes[name].batch)

    @cached_property
    def exportable(self) -> frozenset[str]:
        """The carriers that can leave the site."""
        return frozenset(meter.carrier for meter in self.meters.values() if meter.shows_export)


@dataclass(frozen=True, eq=False)
class Plant:
    spec: PlantSpec
    layouts: tuple[Layout, ...]
    factors: Mapping[str, Schedule]  # kg CO2e per unit of the carrier
    prices: Mapping[str, Schedule]  # `currency` per unit of the carrier
    currency: str | None
    upstream_factors: Mapping[str, Schedule]  # kg CO2e per unit, for fuel supply and grid losses
    tariffs: Mapping[str, tuple[Tariff, ...]]  # by meter, in time order
    listed_prices: Mapping[str, Schedule]  # those under `prices`, before any tariff takes their place

    @property
    def name(self) -> str:
        return self.spec.site.name

    @property
    def timezone(self) -> ZoneInfo:
        return self.spec.site.timezone

    def at(self, instant: int) -> Layout:
        return self.layouts[max(0, bisect_right(self.layouts, instant, key=lambda layout: layout.start) - 1)]

    def during(self, start: int, end: int) -> Iterator[tuple[int, int, Layout]]:
        """Yield the part of [start, end) that each layout covers."""
        ends = [layout.start for layout in self.layouts[1:]] + [LATEST]
        for layout, until in zip(self.layouts, ends, strict=True):
            if max(start, layout.start) < min(end, until):
                yield max(start, layout.start), min(end, until), layout

    def factor(self, carrier: str) -> Schedule:
        return self.factors.get(carrier, NO_RATE)

    def upstream_factor(self, carrier: str) -> Schedule:
        return self.upstream_factors.get(carrier, NO_RATE)

    def price(self, carrier: str) -> Schedule:
        return self.prices.get(carrier, NO_RATE)

    def rate_changes(self, start: int, end: int) -> Ints:
        """The instants within (start, end) at which a factor or a price changes, in no order."""
        schedules = (NO_RATE, *self.factors.values(), *self.prices.values())
        return np.concatenate([schedule.changes(start, end) for schedule in schedules])

    @cached_property
    def histories(self) -> Mapping[str, list[tuple[int, Meter]]]:
        """Each real meter that the plant ever had, with its settings and the time from which they hold."""
        found: dict[str, list[tuple[int, Meter]]] = {}
        for layout in self.layouts:
            for meter in layout.meters.values():
                if meter.measures != "rated":
                    history = found.setdefault(meter.name, [])
                    if not history or history[-1][1] != meter:
                        history.append((layout.start, meter))
        return found

    @cached_property
    def meters(self) -> Mapping[str, Meter]:
        """Each real meter that the plant ever had, as it last was."""
        return {name: history[-1][1] for name, history in self.histories.items()}

    @cached_property
    def machines(self) -> Mapping[str, Machine]:
        return {name: machine for layout in self.layouts for name, machine in layout.machines.items()}

    @cached_property
    def former_names(self) -> Mapping[str, Mapping[str, str]]:
        """For `meters` and `machines`, the names under `formerly`, which their devices may go on sending."""
        return {
            section: {
                former: name
                for layout in self.layouts
                for name, entry in getattr(layout.spec, section).items()
                for former in entry.formerly
            }
            for section in ("meters", "machines")
        }

    @cached_property
    def part_resets(self) -> Mapping[str, list[tuple[int, Resets | None]]]:
        """For each machine that ever had `resets`, its value in each layout, with the time from which that holds."""
        names = {machine.name for layout in self.layouts for machine in layout.machines.values() if machine.resets}
        return {
            name: [(each.start, each.machines[name].resets) for each in self.layouts if name in each.machines]
            for name in names
        }

    @cached_property
    def invalid(self) -> Mapping[str, frozenset[float]]:
        """For each meter that has any, the values that it sends in place of a reading."""
        found = {
            name: frozenset(value for _, meter in history for value in meter.invalid)
            for name, history in self.histories.items()
        }
        return {name: values for name, values in found.items() if values}

    @cached_property
    def signals(self) -> Mapping[str, set[str]]:
        """For each meter whose steps ever followed the shape of others, those others."""
        found: dict[str, set[str]] = {}
        for layout in self.layouts:
            for meter in layout.meters.values():
                if shaping := layout.shaping_meters(meter):
                    own = [*shaping, *(inner for each in shaping for inner in layout.shaping_meters(each))]
                    found.setdefault(meter.name, set()).update(each.name for each in own)
        return found

    @cached_property
    def batteries(self) -> list[str]:
        """The meters that ever had `storage`. Each quarter-hour's ledger depends on the stocks left before it."""
        return [name for name, history in self.histories.items() if any(each.kind == "stored" for _, each in history)]

    def is_buffered(self, start: int, end: int) -> bool:
        """If so, each quarter-hour's ledger depends on its whole local day."""
        return any(each.buffered for _, _, layout in self.during(start, end) for each in layout.carriers.values())

    @cached_property
    def margins(self) -> Mapping[str, int]:
        """For each meter, how far in µs a reading has effects past its neighbours: its interval + 3 · dwell time."""
        dwells: dict[str, int] = {}
        for rule in (machine.thresholds for layout in self.layouts for machine in layout.machines.values()):
            if rule:
                dwells[rule.meter] = max(rule.dwell, dwells.get(rule.meter, 0))
        return {
            name: max(meter.longest_interval for _, meter in history) + 3 * dwells.get(name, 0)
            for name, history in self.histories.items()
        }
