"""What flows through each simulated meter, given what the machines do and what the weather is."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from calc.core.times import MINUTE, SECOND, Bools, Floats, Ints
from service.demo.production import IDLE, WORKING, MachineDay, is_weekend, seeded_rng

TICK = 5 * SECOND
TICKS_PER_MINUTE = MINUTE // TICK

# A meter's machine, and its kW when off, in standby, idle, in setup, working and at fault.
_MACHINE_KW = {
    "press1_drive": ("press1", (0, 0.4, 3.5, 6, 31, 2.5)),
    "press1_hydraulics": ("press1", (0, 0.3, 5.5, 5.5, 7.5, 5.5)),
    "press2": ("press2", (0, 0.6, 8.5, 10, 25, 8.5)),
    "welder1": ("welder1", (0, 0.7, 3.2, 4, 19, 2.8)),
    "welder2": ("welder2", (0, 0.4, 2.1, 2.5, 14, 2.1)),
    "riveter1": ("riveter1", (0, 0.3, 1.6, 1.8, 5.8, 1.4)),
    "riveter2": ("riveter2", (0, 0.1, 0.4, 0.5, 1.5, 0.4)),  # has no meter, but the main one sees it
}
# A meter's machines, the m³/h that each draws while working, and the m³/h that leak. Welding has a split hose.
_AIR = {
    "air_stamping": (("press1", "press2"), 24, 2),
    "air_welding": (("welder1", "welder2"), 14, 19),
    "air_assembly": (("riveter1", "riveter2"), 30, 2),
}
_COMPRESSOR_M3_PER_H = 200
_COMPRESSOR_CYCLE_MINUTES = 12
_COMPRESSOR_KW = (7.0, 22.0)  # unloaded, loaded
_WASHER_KW = (0, 1.5, 4, 4, 11, 4)  # of hot water, by riveter1's status
_BOILER_KWH_PER_M3 = 10.4 * 0.88  # the gas's energy content times the boiler's efficiency
_BATTERY_KW = ((11, 14, 20.0), (17, 20, -17.8))  # from, to, power: it gives back a little less than it has kept
_SOLAR_KWP = 60
_LATITUDE = np.radians(50)


def compressor_statuses(plans: Mapping[str, MachineDay]) -> Ints:
    """It loads for as much of each cycle as the demand for air needs, and runs unloaded for the rest."""
    demand = sum(_air(plans).values()) / _COMPRESSOR_M3_PER_H
    duty = np.reshape(demand, (-1, _COMPRESSOR_CYCLE_MINUTES)).mean(axis=1, keepdims=True)
    return np.where(np.arange(_COMPRESSOR_CYCLE_MINUTES) < duty * _COMPRESSOR_CYCLE_MINUTES, WORKING, IDLE).ravel()


def flows(day: date, plans: Mapping[str, MachineDay]) -> dict[str, Floats]:
    """Each meter's rate in every tick of the day, in its own unit (per hour, if that is an amount)."""
    hours = 6 + np.arange(plans["press1"].minutes) / 60
    staffed = hours < (18 if is_weekend(day) else 30)
    kw = {meter: _machine_kw(plans[machine], levels) for meter, (machine, levels) in _MACHINE_KW.items()} | {
        "compressor": np.take(_COMPRESSOR_KW, compressor_statuses(plans) == WORKING),
        "extraction": np.where((hours < 22) & (not is_weekend(day)), 5.5, 3.0),
        "lights": np.where(staffed, 4.2 if is_weekend(day) else 8.4, 1.1),
        "warehouse": np.where(staffed, 2.6, 0.7) + 6.0 * ((hours >= 22) & (hours < 26) & staffed),
        "offices": 3.5 + 5.0 * ((hours >= 7.5) & (hours < 17) & (not is_weekend(day))),
        "battery": np.sum([kw * ((hours >= first) & (hours < last)) for first, last, kw in _BATTERY_KW], axis=0),
    }
    others = _air(plans) | {
        "solar": _solar_kw(day, hours),
        "gas": _heating_m3_per_h(day, hours, staffed),
        "washer_heat": _machine_kw(plans["riveter1"], _WASHER_KW),
        "oil_cooler": 0.12 * kw["press1_drive"],
    }
    rates = {meter: _with_noise(day, meter, by_minute) for meter, by_minute in (kw | others).items()}
    rates["main"] = np.sum([rates[meter] for meter in kw], axis=0) - rates["solar"]
    rates["boiler_gas"] = rates["washer_heat"] / _BOILER_KWH_PER_M3
    rates["lights"] *= 1000
    return rates


def _machine_kw(plan: MachineDay, levels: tuple[float, ...]) -> Floats:
    return np.asarray(np.take(levels, plan.status) * np.where(plan.status == WORKING, plan.load, 1.0))


def _air(plans: Mapping[str, MachineDay]) -> dict[str, Floats]:
    return {
        meter: np.sum([plans[machine].status == WORKING for machine in machines], axis=0) * float(drawn) + leaking
        for meter, (machines, drawn, leaking) in _AIR.items()
    }


def _winter(day: date) -> float:
    """From 1 at the December solstice to −1 in June."""
    return float(np.cos(2 * np.pi * (day.timetuple().tm_yday + 10) / 365))


def _solar_kw(day: date, hours: Floats) -> Floats:
    declination, hour_angle = np.radians(-23.44 * _winter(day)), np.radians(15 * (hours - 12.5))
    height = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    rng = seeded_rng(day, "sky")
    clear = np.interp(hours, np.arange(6, 32), rng.uniform(0.7, 1, 26)) * rng.uniform(0.5, 1)
    return np.asarray(_SOLAR_KWP * height.clip(min=0) * clear)


def _heating_m3_per_h(day: date, hours: Floats, staffed: Bools) -> Floats:
    outside = 10 - 9 * _winter(day) + 4 * np.cos(2 * np.pi * (hours - 15) / 24) + seeded_rng(day, "cold").normal(0, 2)
    return np.asarray(0.15 + 0.14 * (np.where(staffed, 17, 11) - outside).clip(min=0))


def _with_noise(day: date, meter: str, by_minute: Floats) -> Floats:
    """One value for each tick, with up to 3 % of noise."""
    ticks = np.repeat(by_minute, TICKS_PER_MINUTE)
    return ticks * seeded_rng(day, meter).uniform(0.97, 1.03, len(ticks))
