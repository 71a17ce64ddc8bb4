"""Live figures: each meter's latest rate, and each machine's power and state."""

from collections.abc import Iterable
from math import isnan
from typing import Annotated

import numpy as np
from typing_extensions import TypedDict

from calc.core.fields import Kw, Time, described
from calc.core.times import MINUTE, Floats, iso
from calc.kpis.live_flows import hourly_flows
from calc.kpis.machine_meters import converter_inputs, supply_meters
from calc.kpis.sums import carbon, cost, round_figure
from calc.ledger.calculation import Stocks
from calc.metering.account_table import AccountTable
from calc.metering.accounts import Measure, meter_account
from calc.metering.meters import Metering
from calc.metering.raw import RawData
from calc.metering.states import MachineState, booked
from calc.plant.model import SUPPLY_KINDS, UNKNOWN, Machine, Meter, Plant

_DEFAULT_MAX_GAP = 20 * MINUTE  # for a meter with no `max_gap` of its own


class LiveRates(TypedDict):
    power_kw: Annotated[float | None, described("Power in kW. Null while one of its meters is silent.")]
    kg_co2e_per_hour: Annotated[float | None, described("Carbon in kg CO2e per hour. Null if unknown.")]
    cost_per_hour: Annotated[float | None, described("Cost per hour, in the site's currency. Null if unknown.")]
    estimated: bool


class SiteNow(LiveRates):
    solar_kw: Kw
    export_kw: Annotated[float | None, described("Own supply in kW that the site does not use. Null if unknown.")]
    battery_kw: Annotated[float | None, described("Into the batteries, in kW. Negative while they discharge.")]
    battery_kwh: Annotated[float | None, described("What the batteries hold, in kWh. Null if there are none.")]


class MachineNow(LiveRates):
    machine: str
    process: str | None
    status: str
    mode: str | None
    function: str | None
    order: str | None
    product: str | None
    silent: Annotated[bool, described("Its meters are silent and it sends no events, so `status` is only its last.")]
    source_kw: Annotated[
        float | None,
        described("The bought and solar power in kW that it accounts for. A converter's fuel is with its users."),
    ]


class MeterNow(TypedDict):
    meter: str
    rate: Annotated[float | None, described("In `unit`, including the sub-meters. Null if the meter is silent.")]
    unit: str
    power_kw: Kw
    last_reading: Time | None


class LiveSnapshot:
    """The plant's rates and states at `now`. `raw` must hold each meter's last two readings."""

    def __init__(self, plant: Plant, raw: RawData, stocks: Stocks, now: int) -> None:
        self._plant, self._layout, self._raw, self._now = plant, plant.at(now), raw, now
        self._metering = Metering(plant, self._layout, raw, np.array([now, now + 1]), now, AccountTable())
        self._rates = {name: self._rate(meter) for name, meter in self._layout.meters.items()}
        self._stocks, self._flows = stocks, hourly_flows(plant, self._rates, stocks, now)

    def site(self) -> SiteNow:
        """Power is what the site buys and uses of its solar power. Its carbon and cost are those of the purchases."""
        layout = self._layout
        meters = [meter for meter in layout.meters.values() if layout.carriers[meter.carrier].kwh_per_unit]
        own_supply = [meter for meter in meters if meter.kind in (*SUPPLY_KINDS, "exported", "stored")]
        tops = [m for m in meters if not m.parent and meter_account(layout, m).top]
        # Behind the import meter, a silent inverter hides some use but no purchase.
        is_valued = bool(meters) and self._are_known([*tops, *(meter for meter in own_supply if not meter.parent)])
        is_whole = is_valued and self._are_known(own_supply)
        batteries = [meter for meter in meters if meter.kind == "stored"]
        held = (self._stocks[m.name].energy * self._kwh_per_unit(m) for m in batteries if m.name in self._stocks)
        return SiteNow(
            **_live_rates(
                round_figure(self._flows.site[Measure.KWH]) if is_whole else None, self._flows.site, is_valued
            ),
            solar_kw=self._power_kw([meter for meter in meters if meter.kind == "generated"]),
            export_kw=round_figure(self._flows.surplus_kw) if is_whole else None,
            battery_kw=self._power_kw(batteries),
            battery_kwh=round_figure(sum(held)) if batteries else None,
        )

    def machines(self) -> list[MachineNow]:
        own = supply_meters(self._layout)
        return [self._machine(machine, own.get(machine.name, [])) for machine in self._layout.machines.values()]

    def meters(self) -> list[MeterNow]:
        rows = []
        for name, meter in self._layout.meters.items():
            if meter.measures != "rated":
                rate, carrier, last = self._rates[name], self._layout.carriers[meter.carrier], self._last(meter)
                power = _none_if_nan(rate * (carrier.energy_content or np.nan))
                unit = "kW" if carrier.unit == "kWh" else f"{carrier.unit}/h"
                when = None if last is None else iso(last[0], self._plant.timezone)
                rows.append(MeterNow(meter=name, rate=_none_if_nan(rate), unit=unit, power_kw=power, last_reading=when))
        return rows

    def _machine(self, machine: Machine, meters: list[Meter]) -> MachineNow:
        """Power is what its meters show. Carbon and cost are the ledger's, with the fuel of what it draws."""
        carriers, flows = self._layout.carriers, self._flows.machines[machine.name]
        counted = [m for m in meters if carriers[m.carrier].energy_content != 0 or carriers[m.carrier].is_made]
        drawn = {meter.carrier for meter in counted if self._rates[meter.name]}
        is_valued = bool(counted) and self._are_known([*counted, *converter_inputs(self._layout, drawn)])
        rates = _live_rates(
            self._power_kw([m for m in meters if carriers[m.carrier].energy_content != 0]), flows, is_valued
        )
        rates["estimated"] |= any(meter.measures == "rated" for meter in meters)
        state = booked(self._state(machine))
        return MachineNow(
            machine=machine.name,
            process=machine.process,
            status=state.status or UNKNOWN,
            mode=self._layout.modes.get(state.status or ""),
            function=state.function,
            order=state.order,
            product=state.product,
            **rates,
            silent=self._is_silent(machine, meters),
            source_kw=round_figure(flows[Measure.KWH]) if is_valued else None,
        )

    def _is_silent(self, machine: Machine, meters: list[Meter]) -> bool:
        """A machine sends events only when something changes, so one with no meter is never known to be silent."""
        rates = [self._rates[meter.name] for meter in meters if meter.measures != "rated"]
        if not (rates and all(map(isnan, rates))):
            return False
        return not any(0 <= self._now - each.ts <= _DEFAULT_MAX_GAP for each in self._raw.changes.get(machine.name, ()))

    def _state(self, machine: Machine) -> MachineState:
        timeline = self._metering.timeline(machine.name)
        state = timeline.after(self._now)
        if state.status == UNKNOWN and machine.thresholds:  # a status from power ends with the last reading
            meter = self._layout.meters[machine.thresholds.meter]
            edges = self._metering.curve(meter).edges
            if len(edges) and not isnan(self._rate(meter)):
                return state._replace(status=timeline.before(min(int(edges[-1]), self._now)).status)
        return state

    def _last(self, meter: Meter) -> tuple[int, float] | None:
        readings = self._raw.readings.get(meter.name)
        if readings is None:
            return None
        latest_first = zip(readings.ts[::-1].tolist(), readings.values[::-1].tolist(), strict=True)
        return next(((ts, v) for ts, v in latest_first if ts <= self._now + MINUTE and v not in meter.invalid), None)

    def _rate(self, meter: Meter) -> float:
        """Return the rate in the carrier's unit per hour, or NaN if silent. A counter's is its last rise / its time."""
        if meter.measures == "rated":
            status = self._state(self._layout.machines[meter.machine or ""]).status
            return meter.ratings.get(status or UNKNOWN, np.nan)
        if meter.shaped_by and not isnan(signal := self._rate(self._layout.meters[meter.shaped_by])):
            return signal if self._layout.meters[meter.shaped_by].carrier == meter.carrier else np.nan
        last = self._last(meter)
        max_age = (meter.max_gap or _DEFAULT_MAX_GAP) + (meter.interval or 0)
        if last is None or isnan(last[1]) or (self._now - last[0] > max_age and not meter.on_change):
            return np.nan
        if meter.measures == "power":
            rate = last[1] * meter.factor
            return rate if abs(rate) <= (meter.max_rate or np.inf) else np.nan
        if self._now - last[0] > max_age:
            return 0.0  # a counter that reports on change, and has not changed
        curve = self._metering.curve(meter)
        step = int(curve.edges.searchsorted(last[0] + (meter.measures == "interval" and meter.stamp == "start"))) - 1
        return float(curve.rates()[step]) if 0 <= step < len(curve.amounts) else np.nan

    def _are_known(self, meters: Iterable[Meter]) -> bool:
        return not any(isnan(self._rates[meter.name]) for meter in meters)

    def _kwh_per_unit(self, meter: Meter) -> float:
        return self._layout.carriers[meter.carrier].energy_content or 0.0

    def _power_kw(self, meters: list[Meter]) -> float | None:
        return _none_if_nan(sum(self._rates[m.name] * self._kwh_per_unit(m) for m in meters)) if meters else None


def _live_rates(power_kw: float | None, flows: Floats, is_valued: bool) -> LiveRates:
    return LiveRates(
        power_kw=power_kw,
        kg_co2e_per_hour=carbon(flows) if is_valued else None,
        cost_per_hour=cost(flows) if is_valued else None,
        estimated=bool(flows[Measure.ESTIMATED_KWH] > 0),
    )


def _none_if_nan(number: float) -> float | None:
    return None if isnan(number) else round_figure(number)
