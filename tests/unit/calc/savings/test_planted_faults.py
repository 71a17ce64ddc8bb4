"""Simulated plants of random size: a planted fault is found within a tenth of its size, and a sound one has none."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from calc.core.times import BUCKET, LATEST, MINUTE, midnight
from calc.savings import charges, idle_use, profile
from calc.savings.calendar import Calendar
from calc.savings.finding import GridConnection
from calc.savings.idle_use import AirDraw, MeterUse
from calc.savings.peaks import BilledLoad, outlook
from calc.savings.per_part import Production, per_part_findings
from calc.tariffs.load import Load
from calc.tariffs.tariff import read_tariff

BERLIN = ZoneInfo("Europe/Berlin")
QUARTER = Calendar(midnight(date(2026, 1, 1), BERLIN), midnight(date(2026, 4, 1), BERLIN), BERLIN)  # the clocks change
WORKS = (QUARTER.weekday < 5) & (QUARTER.time_of_day >= 24) & (QUARTER.time_of_day < 88)
CLOSED_HOURS = 8760 * (1 - 80 / 168)
WORKDAYS = np.array([day.weekday() < 5 for day in QUARTER.dates])


@pytest.fixture(params=range(8))
def rng(request):
    return np.random.default_rng(request.param)


def connection(price=0.2, **more):
    return GridConnection(np.full(QUARTER.count, price), np.full(QUARTER.count, 0.4), **more)


def metered(rng, working_kw, closed_kw):
    """kWh with noise in each quarter-hour and each day, and a gap of three days."""
    noise = rng.normal(1, 0.03, QUARTER.count) * rng.normal(1, 0.02, 90)[QUARTER.day]
    kwh = np.where(WORKS, working_kw, closed_kw) * noise / 4
    kwh[(first := rng.integers(8000)) : first + 288] = np.nan
    return kwh


def test_a_machine_left_on(rng):
    working, off = rng.uniform(20, 200), rng.uniform(0, 1)
    idle = off + working * rng.uniform(0.1, 0.4)

    def find(closed_kw, supply):
        return idle_use.left_on(
            QUARTER, "press", [MeterUse(supply, metered(rng, working, closed_kw), off)], ~WORKS, None
        )

    assert find(off, connection()) is None
    kwh = (idle - off) * CLOSED_HOURS
    assert find(idle, connection())[0].saving == pytest.approx((kwh, 0.2 * kwh, 0.4 * kwh), rel=0.1)
    assert np.isnan(find(idle, connection(np.nan))[0].saving.cost)
    assert find(idle, connection(bought_kwh=np.zeros(QUARTER.count)))[0].saving.cost == 0  # solar power covers it


def test_an_air_leak(rng):
    needed = rng.uniform(50, 500)

    def find(leak):
        air = metered(rng, needed + leak, leak)
        draw = AirDraw("air", "meter", air, "m3", np.ones(QUARTER.count), ~WORKS)
        return idle_use.air_leak(QUARTER, draw, [MeterUse(connection(), 0.11 * air)])

    assert find(0.02 * needed) is None
    leak = needed * rng.uniform(0.1, 0.4)
    assert find(leak).saving.kwh == pytest.approx(0.11 * leak * CLOSED_HOURS, rel=0.1)


def test_a_high_base_load_with_the_working_hours_taken_from_the_load(rng):
    working = rng.uniform(100, 1000)
    base, is_on = 0.15 * working, (rng.random(91) < 0.6)[QUARTER.day + (QUARTER.time_of_day >= 48)]

    def find(extra_kw, supply):
        kwh = metered(rng, working, base + extra_kw * is_on)
        works = profile.working_hours(QUARTER, 4 * kwh)
        assert profile.describe_hours(works) == "Mon–Fri 06:00–22:00"
        return idle_use.high_base_load(QUARTER, "main", MeterUse(supply, kwh), ~works[profile.hour_of_week(QUARTER)])

    assert find(0, connection()) is None
    extra = base * rng.uniform(0.4, 0.9)
    assert find(extra, connection()).saving.kwh == pytest.approx(extra * CLOSED_HOURS * is_on[~WORKS].mean(), rel=0.1)
    (counted := connection()).count(extra * (is_on & ~WORKS) / 4)
    assert find(extra, counted) is None  # it is a machine's finding already


def production(rng, machine, kwh_per_part):
    parts = rng.uniform(800, 1200, 90) * WORKDAYS
    kwh = parts * kwh_per_part * rng.normal(1, 0.025, 90)
    return Production(machine, "bracket", "stamping", parts, kwh, 0.2 * kwh, 0.4 * kwh, np.ones(90))


def test_drift_and_a_worse_machine(rng):
    level, rise, worse = rng.uniform(0.1, 5), rng.uniform(0.2, 0.4), rng.uniform(0.2, 0.5)
    assert not list(per_part_findings(QUARTER, [production(rng, f"m{n}", level) for n in range(50)]))
    drifting = level * (1 + worse + rise * (np.arange(90) >= rng.integers(35, 70)))
    found = per_part_findings(QUARTER, [production(rng, "old", drifting), production(rng, "new", level)])
    a_year = level * 1000 * 365 * 5 / 7
    expected = {"drift:old:bracket": rise * a_year, "worse_machine:old:bracket": worse * a_year}
    assert {each.id: each.saving.kwh for each in found} == pytest.approx(expected, rel=0.1)


def billed(kwh, *tariff, kvarh=None, span=(QUARTER.start, QUARTER.end)):
    energy = {"name": "Energy", "kind": "energy", "price": "0.2 EUR/kWh"}
    tariffs = [read_tariff({"charges": [energy, *tariff]}, BERLIN)]
    return BilledLoad(tariffs, Load.of(QUARTER.start, kwh, kvarh), span, BUCKET, BERLIN, LATEST)


def test_a_short_peak_and_reactive_power(rng):
    demand = {"name": "Demand", "kind": "demand", "price": "12 EUR/kW/month"}
    reactive = {"name": "Reactive", "kind": "reactive", "price": "0.01 EUR/kvarh", "above": "50 %"}
    working = rng.uniform(100, 1000)
    kwh = np.where(WORKS, working, 0.1 * working) * rng.uniform(0.9, 1, QUARTER.count) / 4
    assert charges.short_peak("main", billed(kwh, demand)) is None
    assert charges.reactive_power("main", billed(kwh, reactive, kvarh=0.4 * kwh), "EUR") is None
    found = charges.reactive_power("main", billed(kwh, reactive, kvarh=0.8 * kwh), "EUR")
    assert found.saving.cost == pytest.approx(0.003 * 0.95 * working * (8760 - 0.9 * CLOSED_HOURS), rel=0.1)
    kwh[[1000, 4000, 7000]] = (working + (spike := working * rng.uniform(0.2, 0.6))) / 4
    assert charges.short_peak("main", billed(kwh, demand)).saving == pytest.approx((0, 144 * spike, 0), rel=0.1)


def test_a_cap_saves_a_yearly_demand_charge_once_although_earlier_months_are_billed_again():
    march = midnight(date(2026, 3, 1), BERLIN), QUARTER.end
    kwh = np.where(QUARTER.starts >= march[0], 25.0, np.nan)
    kwh[-10] = 50
    yearly = billed(kwh, {"name": "Demand", "kind": "demand", "price": "120 EUR/kW/year"}, span=march)
    assert yearly.capped(150).saving_per_year == pytest.approx(50 * 120)


def test_a_cap_saves_what_the_whole_bill_falls_by():
    kwh = np.full(QUARTER.count, 25.0)
    kwh[[1000, 4000, 7000]] = 100  # 400 kW in each month, which is 2,190 full-load hours
    total = 25 * QUARTER.count + 3 * 75
    german = [
        {"name": "Low energy", "kind": "energy", "price": "6 ct/kWh", "hours_below": 2500},
        {"name": "Low demand", "kind": "demand", "price": "24 EUR/kW/year", "hours_below": 2500},
        {"name": "High energy", "kind": "energy", "price": "1 ct/kWh", "hours_from": 2500},
        {"name": "High demand", "kind": "demand", "price": "120 EUR/kW/year", "hours_from": 2500},
        {"name": "VAT", "kind": "percentage", "price": "19 %"},
    ]
    assert billed(kwh, *german).capped(200).saving == pytest.approx(0.05 * total + (400 * 24 - 200 * 120) / 4)
    demand = {"name": "Demand", "kind": "demand", "price": "12 EUR/kW/month"}
    minimum = {"name": "Minimum", "kind": "minimum", "price": "4200 EUR/month", "of": ["demand"]}
    assert billed(kwh, demand, minimum).capped(200).saving == pytest.approx(3 * (4800 - 4200))


def test_ten_days_give_the_same_year_with_two_weekends_as_with_one():
    for first in (3, 5):  # a Saturday, and a Monday
        days = Calendar(midnight(date(2026, 1, first), BERLIN), midnight(date(2026, 1, first + 10), BERLIN), BERLIN)
        assert days.per_year(np.array([day.weekday() >= 5 for day in days.dates]), np.ones(10)) == 104


def test_there_is_no_outlook_with_a_gap_or_with_quarter_hourly_readings():
    edges, interval = np.arange(0, 6 * MINUTE, MINUTE), (0, BUCKET)
    assert outlook(edges, np.array([1, 1, 1, 1, 2.0]), interval, 5 * MINUTE) == pytest.approx((120, 6, 104))
    assert outlook(edges, np.array([1, np.nan, 1, 1, 2]), interval, 5 * MINUTE) is None
    assert outlook(np.array([-BUCKET, 0]), np.array([25.0]), interval, MINUTE) is None
