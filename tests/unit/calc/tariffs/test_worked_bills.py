"""Tariffs in the forms of Germany, the UK and Korea, worked by hand. The prices are made up."""

from dataclasses import replace

import numpy as np
import pytest

from calc.core.times import HOUR

GERMAN = """
holidays: DE-BY
charges:
  - {name: HT, kind: energy, price: 20 ct/kWh, window: mon-fri 06:00-22:00; sat 06:00-13:00}
  - {name: NT, kind: energy, price: 15 ct/kWh, window: other}
  - {name: Network energy (low), kind: energy, price: 6 ct/kWh, hours_below: 2500}
  - {name: Network demand (low), kind: demand, price: 24 EUR/kW/year, hours_below: 2500}
  - {name: Network energy, kind: energy, price: 1 ct/kWh, hours_from: 2500}
  - {name: Network demand, kind: demand, price: 120 EUR/kW/year, hours_from: 2500}
  - name: Levy
    kind: energy
    tiers: [{up_to: 1 GWh/year, price: 1.5 ct/kWh}, {price: 0.05 ct/kWh}]
  - {name: Reactive, kind: reactive, price: 1 ct/kvarh, above: 50 %}
  - {name: Metering, kind: fixed, price: 600 EUR/year}
  - {name: VAT, kind: percentage, price: 19 %}
"""
UK = """
holidays: GB-ENG
demand_interval: 30m
capacity: 300 kVA
charges:
  - {name: Red, kind: energy, price: 10 p/kWh, window: mon-fri including holidays 16:00-19:00, group: network}
  - {name: Amber, kind: energy, price: 2 p/kWh, group: network,
     window: mon-fri including holidays 07:30-16:00 19:00-21:00}
  - {name: Green, kind: energy, price: 0.5 p/kWh, window: other, group: network}
  - {name: Night, kind: energy, price: 15 p/kWh, window: 00:00-07:00; holidays}
  - {name: Day, kind: energy, price: 20 p/kWh, window: other}
  - {name: Capacity, kind: capacity, price: 5 p/kVA/day}
  - {name: Excess, kind: excess, price: 8 p/kVA/day}
  - {name: Reactive, kind: reactive, price: 0.3 p/kvarh, above: 33 %, each_interval: true}
  - {name: Standing, kind: fixed, price: £2/day}
"""
DEMAND = """
charges:
  - {name: Energy, kind: energy, price: 0.1 EUR/kWh}
  - {name: Demand, kind: demand, price: 12 EUR/kW}
  - {name: Fixed, kind: fixed, price: 300 EUR/month}
"""


def amounts(bill):
    found = {}
    for line in bill.lines:
        found[line.charge] = found.get(line.charge, 0) + line.amount
    return found


def test_a_german_year(site):
    plant = site("Europe/Berlin", "2026-01-01", "2027-01-01", 200, kvar=120)
    plant.set("2026-03-10T10:00", 600)  # a Tuesday; 100 kWh more
    found = plant.bills(GERMAN)
    january, march, june, october = (amounts(found[month]) for month in (0, 2, 5, 9))

    # January has 22 weekdays, of which the 1st and the 6th are holidays in Bavaria, and 5 Saturdays:
    # 20 × 16 + 5 × 7 = 355 of 744 hours are HT.
    net = {
        "HT": 355 * 200 * 0.20,
        "NT": 389 * 200 * 0.15,
        "Network energy": 1488,
        "Network demand": 200 * 10,
        "Levy": 2232,
        "Reactive": (120 - 100) * 744 * 0.01,
        "Metering": 50,
    }
    assert january == pytest.approx(net | {"VAT": 31788.8 * 0.19})
    assert found[0].total == pytest.approx(37828.672)

    # March has 743 hours, 22 weekdays and 4 Saturdays. Its peak is billed for January and February too.
    assert (march["HT"], march["NT"]) == pytest.approx(((380 * 200 + 100) * 0.20, 363 * 200 * 0.15))
    assert march["Network demand"] == pytest.approx(600 * 10 + 400 * 20)
    assert june["Network demand"] == pytest.approx(6000)
    # October has 745 hours, 22 weekdays and 5 Saturdays, of which the 3rd is a holiday.
    assert (october["HT"], october["NT"]) == pytest.approx((380 * 200 * 0.20, 365 * 200 * 0.15))

    assert sum(amounts(bill)["Network demand"] for bill in found) == pytest.approx(600 * 120)
    assert sum(amounts(bill)["Levy"] for bill in found) == pytest.approx(15000 + 752_100 * 0.0005)
    assert {bill.status for bill in found} == {"complete"}


def test_one_peak_in_december_moves_the_whole_year_below_2500_hours(site):
    plant = site("Europe/Berlin", "2026-01-01", "2027-01-01", 200, kvar=0)
    plant.set("2026-12-10T10:00", 800)  # 1,752,150 kWh / 800 kW = 2,190 h
    found = plant.bills(GERMAN)
    assert amounts(found[0])["Network energy (low)"] == pytest.approx(148_800 * 0.06)
    assert sum(bill.amount("demand") for bill in found) == pytest.approx(800 * 24)

    plant.set("2026-12-01", np.nan, quarter_hours=31 * 96)
    january = plant.bills(GERMAN)[0]
    assert (january.status, january.is_lower_bound) == ("incomplete", False)
    assert january.warnings == ["The year is not fully known, so its prices are those of 8,760 full-load hours."]
    assert "Network energy (low)" in amounts(plant.bills(GERMAN + "full_load_hours: 2000")[0])


def test_a_uk_month_with_a_bank_holiday_and_one_with_a_clock_change(site):
    plant = site("Europe/London", "2026-08-01", "2026-11-01", 200, kvar=50)
    plant.set("2026-08-12T17:00", 600, kvar=550)  # its half-hour has 400 kW and 300 kvar, so 500 kVA
    august, _, october = plant.bills(UK)

    # August has 21 weekdays. The 31st is a bank holiday: a weekday for the network, and night for the supplier.
    assert amounts(august) == pytest.approx(
        {
            "Red": (21 * 3 * 200 + 100) * 0.10,
            "Amber": 21 * 10.5 * 200 * 0.02,
            "Green": (744 - 21 * 13.5) * 200 * 0.005,
            "Night": (30 * 7 + 24) * 200 * 0.15,
            "Day": (30 * 17 * 200 + 100) * 0.20,
            "Capacity": 300 * 31 * 0.05,
            "Excess": 200 * 31 * 0.08,
            "Reactive": (150 - 0.33 * 200) * 0.003,
            "Standing": 62,
        }
    )
    assert august.total == pytest.approx(31075.752)
    # On 25 October the hour from 01:00 comes twice.
    assert amounts(october)["Night"] == pytest.approx((31 * 7 + 1) * 200 * 0.15)
    assert amounts(october)["Green"] == pytest.approx((745 - 22 * 13.5) * 200 * 0.005)
    assert amounts(october)["Excess"] == amounts(october)["Reactive"] == 0


def test_floors_from_past_peaks_and_the_contract_and_a_power_factor_surcharge(site):
    tariff = """
    capacity: 1000 kW
    charges:
      - {name: Energy, kind: energy, price: 100 KRW/kWh}
      - {name: Basic, kind: demand, price: 8000 KRW/kW, at_least: 30 %,
         ratchet: {share: 100 %, months: 2, only: jul-sep}}
      - {name: Power factor, kind: power_factor, price: 0.2 %, below: 0.9, of: demand}
    """
    plant = site("Asia/Seoul", "2026-06-01", "2026-12-01", 200, kvar=150)
    plant.set("2026-06-10T10:00", 900)
    plant.set("2026-08-10T10:00", 700)
    found = plant.bills(tariff)
    assert [bill.amount("demand") / 8000 for bill in found] == pytest.approx([900, 300, 700, 700, 700, 300])
    assert found[3].amount("reactive") == pytest.approx(700 * 8000 * 10 * 0.002)  # the power factor is 0.8
    assert found[3].lines[1].detail == "100 % of the peak of 2026-08"


def test_a_tariff_that_changes_within_a_month_and_an_invoice_across_two(site):
    plant = site("Europe/Berlin", "2026-04-01", "2026-06-01", 100)
    plant.set("2026-04-02T10:00", 500)
    charges = [{"name": "E", "kind": "energy", "price": "0.1 EUR/kWh"}, {"name": "D", "kind": "demand"}]
    dated = [
        {"from": day, "charges": [charges[0], charges[1] | {"price": f"{price} EUR/kW"}]}
        for day, price in (("2026-04-11", 15), ("2026-01-01", 12))
    ]
    april = plant.bills(dated)[0]
    assert (april.amount("energy"), april.amount("demand")) == pytest.approx((7210, 500 * (12 / 3 + 15 * 2 / 3)))
    assert plant.bills(DEMAND, "2026-04-15", "2026-05-15")[0].total == pytest.approx(7200 + 1200 + 300)
    assert plant.bills(DEMAND, "2026-04-21", "2026-05-01")[0].total == pytest.approx(2400 + 400 + 100)


def test_a_capped_load(site):
    plant = site("UTC", "2026-04-01", "2026-05-01", 100)
    plant.set("2026-04-02T10:00", 500)
    [whole], [capped] = plant.bills(DEMAND), plant.bills(DEMAND, load=plant.load.capped(300))
    assert whole.total - capped.total == pytest.approx(200 * 12)  # the 50 kWh above it are moved
    assert np.nanmax(plant.load.demand(HOUR).kw) == 200
    assert np.nanmax(plant.load.capped(150).demand(HOUR).kw) == pytest.approx(150)


def test_missing_data_never_gives_a_complete_bill(site):
    plant = site("UTC", "2026-04-01", "2026-06-01", 100)

    def april(tariff=DEMAND, **options):
        bill = plant.bills(tariff, **options)[0]
        return bill.status, bill.is_lower_bound, " ".join(bill.warnings)

    assert april() == ("complete", False, "")
    assert april(now=plant.instant("2026-04-20"))[:2] == ("running", True)
    hourly = replace(plant.load, spacing=np.full(len(plant.kw), HOUR))
    assert april(load=hourly)[:2] == ("incomplete", True)
    assert "further apart than the demand interval" in april(load=hourly)[2]
    assert april(DEMAND + "demand_interval: 1h", load=hourly)[0] == "complete"
    assert "unit: kvarh" in april(UK)[2]
    assert "11 of the months" in april(DEMAND.replace("EUR/kW}", "EUR/kW, ratchet: {share: 80 %}}"))[2]
    assert "no price for 72,000 kWh" in april("charges: [{name: D, kind: demand, price: 12 EUR/kW}]")[2]

    plant.set("2026-04-02T10:00", np.nan)
    plant.set("2026-05-01", np.nan, quarter_hours=31 * 96)
    assert april()[:2] == ("incomplete", True)
    assert "no readings for 15 min" in april()[2]
    assert april(DEMAND + "  - {name: X, kind: export, price: 0.1 EUR/kWh}")[:2] == ("incomplete", False)
    assert np.isnan(plant.load.demand(HOUR).kw[34])
    assert (plant.bills(DEMAND)[1].status, plant.bills(DEMAND)[1].lines) == ("no data", [])
