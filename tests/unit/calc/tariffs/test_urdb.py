"""URDB records against the bills of NREL's PySAM, and what the reader says about the rest."""

import csv
import json
from functools import cache

import numpy as np
import pytest

from calc.core.errors import InputError
from calc.tariffs.urdb import from_urdb
from ingest.config.urdb_files import read_urdb
from tests.fixtures.paths import ROOT

DATA = ROOT.parent / "shared" / "data"
ALWAYS = [[0] * 24] * 12
RECORD = {
    "energyratestructure": [[{"rate": 0.1, "adj": 0.02}]],
    "energyweekdayschedule": ALWAYS,
    "energyweekendschedule": ALWAYS,
}
LOADS = {"kWh x 1.0": (1, 0), "kWh x 0.5": (0.5, 0), "kWh + 75 in each quarter hour": (1, 75)}


@cache
def steel_kwh():
    with (DATA / "steel" / "Steel_industry_data.csv").open(encoding="utf-8-sig") as file:
        return np.array([float(row["Usage_kWh"]) for row in csv.DictReader(file)])


@pytest.mark.skipif(not (DATA / "tariffs").exists(), reason="needs the public data")
def test_every_bill_of_the_steel_plant_matches_pysam_to_the_cent(site):
    cases = json.loads((DATA / "tariffs" / "expected.json").read_text())["cases"]
    assert len(cases) == 7
    for name, case in cases.items():
        plant, (times, more) = site("Asia/Seoul", "2018-01-01", "2019-01-01", 0), LOADS[case["load"]]
        plant.kw = 4 * (steel_kwh() * times + more)
        found = plant.bills(
            {"urdb": json.loads((DATA / "tariffs" / case["tariff"]).read_text()) | case["added_fields"]}
        )
        expected = {
            "energy": case["energy"],
            "demand": np.add(case["demand_flat"], case["demand_tou"]),
            "fixed": case["fixed"],
            "minimum": case["minimum_top_up"],
        }
        for group, amounts in expected.items():
            assert [bill.amount(group) for bill in found] == pytest.approx(amounts, abs=0.001), (name, group)
        assert [bill.total for bill in found] == pytest.approx(case["total"], abs=0.001), name
        assert sum(bill.total for bill in found) == pytest.approx(case["year_total"], abs=0.005), name


def test_each_field_that_is_not_modelled_is_named():
    unmodelled = {
        "coincidentratestructure": [[{"rate": 3}]],
        "demandreactivepowercharge": 0.4,
        "demandratchetpercentage": [0.8] * 12,
        "demandwindow": 5,
        "annualmincharge": 900,
        "mincharge": 1200,
        "minchargeunits": "$/year",
        "lookbackpercent": 0.8,
        "a_new_field": "x",
        "peakkwcapacitymin": 500,
    }
    tiers = {"energyratestructure": [[{"rate": 0.1, "max": 500, "bonus": 1}]]}
    notes = " ".join(from_urdb(RECORD | unmodelled | tiers)["notes"])
    for name in [*unmodelled, "energyratestructure.bonus", "max of the last tier"]:
        assert name in notes
    assert "has no rate" in from_urdb(RECORD | {"energyratestructure": [[{"rate": None}]]})["notes"][0]
    assert "notes" not in from_urdb(RECORD | {"label": "abc", "demandratchetpercentage": [0] * 12})


def test_tiers_fill_with_all_periods_and_fuel_and_export_are_billed(site):
    schedule = [[0] * 12 + [1] * 12] * 12
    record = {
        "energyratestructure": [[{"rate": 0.1, "max": 1200}, {"rate": 0.2}], [{"rate": 0.3, "sell": 0.05}]],
        "energyweekdayschedule": schedule,
        "energyweekendschedule": schedule,
        "fueladjustmentsmonthly": [0, 0, 0, 0.01] + [0] * 8,
    }
    plant = site("UTC", "2026-04-01", "2026-05-01", 10)
    plant.set("2026-04-05T13:00", -400)
    [bill] = plant.bills({"urdb": {"items": [record]}})
    # Mornings have 3,600 of 7,197.5 kWh, and so that share of the first tier.
    first_tier = 1200 * 3600 / 7197.5
    assert bill.amount("energy") == pytest.approx(first_tier * 0.1 + (3600 - first_tier) * 0.2 + 3597.5 * 0.3 + 71.975)
    assert bill.amount("export") == pytest.approx(-5)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"items": [RECORD, RECORD]}, "holds 2 tariffs"),
        ({"name": "x"}, "no `energyratestructure`"),
        (RECORD | {"energyweekendschedule": ALWAYS[:11]}, "`energyweekendschedule` must give a period"),
        (RECORD | {"energyweekdayschedule": [[0] * 24, [0] * 23 + [1]] * 6}, "period 1 in February at 23:00"),
        (RECORD | {"energyratestructure": [[{"rate": "a"}]]}, r"energyratestructure\[0\].rate` must be a number"),
        (RECORD | {"flatdemandunit": "hp"}, "'hp', which is not modelled"),
        (7, "no record"),
    ],
)
def test_a_faulty_record_names_the_field(record, message):
    with pytest.raises(InputError, match=message):
        from_urdb(record)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(encoding):
    record = RECORD | {"name": "Tarif für Großkunden"}
    text = json.dumps(record, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    assert read_urdb(text.encode(encoding), "t.json") == record
    with pytest.raises(InputError, match=r"t.json, line \d+: this is not JSON"):
        read_urdb(text[:-40].encode(encoding), "t.json")
