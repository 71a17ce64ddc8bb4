"""Reads what each kind of finding needs, and runs it."""

import asyncio
import re
from collections.abc import Iterable, Sequence

import numpy as np

from calc.core.times import BUCKET, HOUR, Bools, Floats, Span
from calc.kpis.machine_meters import supply_meters
from calc.kpis.sums import by_period
from calc.metering.accounts import MACHINE_KINDS, Measure
from calc.plant.model import Meter
from calc.savings import charges, idle_use, profile
from calc.savings.calendar import PER_HOUR, Calendar
from calc.savings.finding import Finding, GridConnection
from calc.savings.idle_use import AirDraw, MeterUse
from calc.savings.per_part import per_part_findings
from calc.tariffs.bill import months_of
from calc.tariffs.load import KNOWN, Load
from service.features.costs.load import billed_meters, meter_billing
from service.features.findings import store
from service.features.findings.production import productions
from service.features.load.series import billed_load, known_series, own_supply, rates_per_kwh, used_kwh
from service.queries import Figures

LONG_IDLE = 4 * HOUR  # where the plant file turns `statuses.long_idle` off
VALUES_AT_ONCE = 2_000_000  # meters × quarter-hours
_AIR = re.compile(r"(?<![a-z])air|[ck]ompress|druckluft", re.IGNORECASE)


class Search:
    """`run` fills `findings`, and `checked` with the kinds for which there was something to look at."""

    def __init__(self, figures: Figures, calendar: Calendar) -> None:
        self._figures, self._calendar, self._plant = figures, calendar, figures.plant
        self._layout = figures.plant.at(calendar.end - 1)
        self._connections: dict[str, GridConnection] = {}
        self._loads: dict[str, Load] = {}  # of the main meters
        self._idle: dict[str, list[Span]] = {}
        self._with_status: set[str] = set()  # the machines that were seen to work or to be idle
        self._left_on: dict[str, Floats] = {}  # the kWh that are counted for a converter
        self.findings: list[Finding] = []
        self.checked: set[str] = set()

    async def run(self) -> None:
        calendar = self._calendar
        await self._charges()
        if self._layout.machines:
            self._idle = await store.idle_spans(self._figures.db, self._layout.machines, (calendar.start, calendar.end))
            await self._machines_left_on()
            await self._air_leaks()
        await self._base_loads()
        if made := await productions(self._figures, calendar):
            self.checked |= {"drift", "worse_machine"}
            self.findings += await asyncio.to_thread(lambda: list(per_part_findings(calendar, made)))

    def _add(self, finding: Finding | None) -> None:
        self.findings += [finding] if finding else []

    def _connection(self, meter: Meter) -> GridConnection:
        while meter.parent:
            meter = self._layout.meters[meter.parent]
        if meter.name not in self._connections:
            connection = GridConnection(*rates_per_kwh(self._plant, meter.carrier, self._calendar))
            if (load := self._loads.get(meter.name)) and own_supply(self._plant, meter.name):
                own = load.during(self._calendar.start, self._calendar.end)
                connection.bought_kwh = np.where(load.known[own] >= KNOWN, load.kwh[own], np.inf)
            self._connections[meter.name] = connection
        return self._connections[meter.name]

    def _is_bought(self, meter: Meter) -> bool:
        return meter.measures != "rated" and bool(self._layout.carriers[meter.carrier].kwh_per_unit)

    def _all_idle(self, machines: Iterable[str]) -> Bools:
        found = np.ones(self._calendar.count, bool)
        for machine in machines:
            found &= self._calendar.inside(self._idle.get(machine, ()))
        return found

    async def _charges(self) -> None:
        plant, calendar = self._plant, self._calendar
        months = months_of(calendar.start, calendar.end, plant.timezone)
        for name in billed_meters(plant):
            meter = self._layout.meters.get(name)
            if not meter or not (name in plant.tariffs or (meter.is_main and meter.carrier == "electricity")):
                continue
            billing = await meter_billing(self._figures, name, months)
            self._loads[name], billed = billing.load, billed_load(billing)
            tariffs = [tariff for tariff in billing.tariffs if tariff.start < calendar.end and billed.known_hours]
            if any(tariff.of_kind("demand", "excess") for tariff in tariffs) and not billed.demand.is_coarse.all():
                self.checked.add("short_peak")
                self._add(await asyncio.to_thread(charges.short_peak, name, billed))
            if (
                any(each.of_kind("reactive", "power_factor") for each in tariffs)
                and np.isfinite(billing.load.kvarh).any()
            ):
                self.checked.add("reactive_power")
                self._add(await asyncio.to_thread(charges.reactive_power, name, billed, plant.currency))

    async def _power_by_status(self) -> dict[str, dict[str, float]]:
        """Return each meter's mean kW in the statuses that it spent an hour in, and note the machines that have any."""
        edges, found = self._calendar.day_edges[[0, -1]], dict[str, dict[str, Floats]]()
        [sums] = by_period(await self._figures.recorded(edges, ["machine", "meter", "status"], {}), edges)
        for account, values in sums.items():
            if account.kind in MACHINE_KINDS and account.machine and account.status in self._layout.modes:
                self._with_status.add(account.machine)
            elif account.meter and account.status:
                own = found.setdefault(account.meter, {})
                own[account.status] = own.get(account.status, 0) + values[[Measure.METERED_KWH, Measure.KNOWN_SECONDS]]
        return {
            meter: {status: float(kwh * 3600 / seconds) for status, (kwh, seconds) in own.items() if seconds >= 3600}
            for meter, own in found.items()
        }

    async def _machines_left_on(self) -> None:
        calendar, layout, by_status = self._calendar, self._layout, await self._power_by_status()
        meters = {name: list(filter(self._is_bought, own)) for name, own in supply_meters(layout).items()}
        self.checked |= {"left_on" for name in self._with_status if meters.get(name)}
        stretches = {
            name: long
            for name, spans in sorted(self._idle.items())
            if meters.get(name) and (long := [s for s in spans if s[1] - s[0] > (layout.long_idle or LONG_IDLE)])
        }
        machines, size = list(stretches), max(1, VALUES_AT_ONCE // calendar.count)
        for some in (machines[first : first + size] for first in range(0, len(machines), size)):
            names = [meter.name for machine in some for meter in meters[machine]]
            kwh = dict(zip(names, await known_series(self._figures, calendar, names, Measure.METERED_KWH), strict=True))
            for machine in some:
                uses = [
                    MeterUse(self._connection(meter), kwh[meter.name], idle_use.off_kw(by_status.get(meter.name, {})))
                    for meter in meters[machine]
                    if not np.isnan(kwh[meter.name]).all()
                ]
                long_idle, warm_up = calendar.inside(stretches[machine]), layout.spec.machines[machine].warm_up
                if uses and (found := idle_use.left_on(calendar, machine, uses, long_idle, warm_up)):
                    self._add(found[0])
                    self._left_on |= {machine: found[1]} if machine in layout.converters else {}

    async def _air_leaks(self) -> None:
        layout = self._layout
        for carrier in layout.carriers.values():
            makers = [each for each in layout.converters.values() if list(each.weights) == [carrier.name]]
            if not carrier.is_made or not _AIR.search(" ".join([carrier.name, *(each.name for each in makers)])):
                continue
            inputs = [layout.meters[name] for each in makers for name in each.inputs]
            if inputs := list(filter(self._is_bought, inputs)):
                await self._leaks_of(carrier.name, inputs)

    async def _leaks_of(self, carrier: str, inputs: Sequence[Meter]) -> None:
        calendar, of_air = self._calendar, self._layout.by_carrier[carrier]
        users = [meter for meter in of_air.users if meter.measures != "rated"]
        drawing = users or of_air.outputs
        quiet = [self._quiet(meter) for meter in drawing] or [self._quiet(None)]
        self.checked |= {"air_leak" for own in quiet if own is not None}
        if not any(own is not None and own.any() for own in quiet):
            return
        kwh = await known_series(self._figures, calendar, [meter.name for meter in inputs], Measure.METERED_KWH)
        for meter, own in zip(inputs, kwh, strict=True):
            own[self._left_on.get(meter.input_of or "", np.zeros(calendar.count)) > 0] = 0
        compressors = [MeterUse(self._connection(meter), own) for meter, own in zip(inputs, kwh, strict=True)]
        if not drawing and quiet[0] is not None:
            draw = AirDraw(
                inputs[0].input_of or "", "machine", kwh.sum(axis=0), "kWh", np.ones(calendar.count), quiet[0]
            )
            self._add(idle_use.air_leak(calendar, draw, compressors))
            return
        measure = Measure.AMOUNT if users else Measure.METERED_AMOUNT
        amounts = (await known_series(self._figures, calendar, [meter.name for meter in drawing], measure)).clip(min=0)
        total, unit = amounts[np.isfinite(amounts).any(axis=1)].sum(axis=0), self._layout.carriers[carrier].unit
        for meter, amount, is_quiet in zip(drawing, amounts, quiet, strict=True):
            if is_quiet is not None:
                share = np.divide(amount, total, out=np.zeros(calendar.count), where=total != 0)
                self._add(
                    idle_use.air_leak(
                        calendar, AirDraw(meter.name, "meter", amount, unit, share, is_quiet), compressors
                    )
                )

    def _quiet(self, meter: Meter | None) -> Bools | None:
        """Return when nothing runs that this meter supplies: by the machines' status, or else by the shifts."""
        layout = self._layout
        machines = [each for each in layout.machines.values() if each.name not in layout.converters]
        if meter and not meter.output_of:
            zones = {name: process.zone for name, process in layout.spec.processes.items()}
            if meter.machine:
                machines = [layout.machines[meter.machine]]
            elif meter.process:
                machines = [each for each in machines if each.process == meter.process]
            elif meter.zone:
                machines = [each for each in machines if meter.zone in (each.zone, zones.get(each.process or ""))]
        with_status = [each.name for each in machines if each.name in self._with_status]
        if with_status and len(with_status) == len(machines):
            return self._all_idle(with_status)
        closed = profile.outside_shifts(self._plant, self._calendar)
        return None if closed is None else closed & self._all_idle(with_status)

    async def _base_loads(self) -> None:
        calendar, layout = self._calendar, self._layout
        in_shifts = (closed := profile.outside_shifts(self._plant, calendar)) is not None and not closed.any()
        producing = [name for name in self._with_status - set(layout.converters) if name in layout.machines]
        for name, load in self._loads.items():
            meter = layout.meters[name]
            if not meter.is_main or meter.carrier != "electricity":
                continue
            if in_shifts:
                self.checked.add("base_load")
                continue
            kwh = await used_kwh(self._figures, calendar, name, load)
            is_closed = profile.out_of_hours(self._plant, calendar, kwh * PER_HOUR)
            if is_closed is not None and np.isfinite(kwh).sum() * BUCKET >= idle_use.LEAST_NIGHTS * 24 * HOUR:
                self.checked.add("base_load")
                is_closed &= self._all_idle(each for each in producing if layout.machines[each].process)
                self._add(idle_use.high_base_load(calendar, name, MeterUse(self._connection(meter), kwh), is_closed))
