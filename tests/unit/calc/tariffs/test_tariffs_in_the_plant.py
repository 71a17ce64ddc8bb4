"""Tariffs in the plant file: errors that name the place, and the ledger's prices."""

import numpy as np
import pytest

from calc.core.errors import InputError
from calc.core.times import parse_instant
from service.features.plant.file import read_plant

PLANT = """site: {timezone: Europe/Berlin, currency: EUR}
meters:
  main: {kind: power, unit: kW}
  press: {kind: power, unit: kW, parent: main}
prices: [{value: 0.3, unit: EUR/kWh}]
tariffs:
  main:
    holidays: DE
    from: 2026-01-01
    charges:
      - {name: Day, kind: energy, price: 20 ct/kWh, window: mon-fri 06:00-22:00}
      - {name: Night, kind: energy, price: 100 EUR/MWh, window: mon-fri 22:00-06:00; sat-sun; holidays}
      - {name: Demand, kind: demand, price: 12 EUR/kW/month}
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "plant.yaml").write_text(text, encoding="utf-8")
        return read_plant(tmp_path / "plant.yaml")

    return read


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("06:00-22:00", "06:00-21:30", "line 12: .*'Day', 'Night' leave a gap on Mondays from 21:30 to 22:00"),
        ("; holidays", "", "line 12: .*gap on holidays from 00:00 to 24:00"),
        ("sat-sun", "sat; jan-nov sun", "gap on Sundays in December"),
        ("22:00-06:00", "21:00-06:00", "line 12: .*'Day' and 'Night' overlap on Mondays from 21:00 to 22:00"),
        ("12 EUR/kW", "12 USD/kW", "line 13: .*in USD, but the site counts in EUR"),
        ("20 ct", "20 p", "line 11: .*in pence"),
        ("12 EUR/kW/month", "12 EUR/kWh", "line 13: .*'Demand': this unit does not fit"),
        ("12 EUR/kW/month", "12", "line 13: .*a number and its unit"),
        ("20 ct/kWh", "'20,5 ct/kWh'", "line 11: .*has a comma"),
        ("06:00-22:00", "06:10-22:00", "line 11: .*quarter-hour"),
        ("holidays: DE", "holidays: DE-XY", "line 8: .*no region 'XY'"),
        ("    holidays: DE\n", "", "line 11: .*add `holidays`"),
        ("kind: demand", "kind: capacity", "line 13: .*agreed `capacity`"),
        ("kW/month", "kW/month, above: 50 %", "line 13: .*has no `above`"),
        ("  main:\n", "  press:\n", "line 7: .*'press' is none; name main"),
        ("from: 2026-01-01", "urdb: lost.json", "line 9: .*cannot read"),
    ],
)
def test_a_fault_names_its_place(read, right, wrong, message):
    with pytest.raises(InputError, match=message):
        read(PLANT.replace(right, wrong))


def prices(plant, *times):
    return plant.price("electricity").at(np.array([parse_instant(time, plant.timezone) for time in times])).tolist()


def test_the_energy_charges_are_the_ledgers_prices(read):
    times = ["2025-12-31T12:00", "2026-01-01T12:00", "2026-03-27T05:45", "2026-03-27T06:00", "2026-03-30T06:00"]
    assert prices(read(PLANT).plant, *times) == pytest.approx([0.3, 0.1, 0.1, 0.2, 0.2])
    with_margin = PLANT + "      - {name: Spot, kind: energy, price: prices}"
    assert prices(read(with_margin).plant, *times) == pytest.approx([0.3, 0.4, 0.4, 0.5, 0.5])
    only_demand = "\n".join(line for line in PLANT.splitlines() if "energy" not in line)
    assert prices(read(only_demand).plant, *times) == pytest.approx([0.3] * 5)
