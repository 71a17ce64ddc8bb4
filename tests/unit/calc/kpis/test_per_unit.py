"""The formulas of docs/methods/per-unit.md, on its worked case at 0.4 kg/kWh."""

import numpy as np
from pytest import approx

from calc.core.times import EARLIEST, HOUR
from calc.kpis.idle import idle_total
from calc.kpis.processes import process_rows
from calc.kpis.product_shares import product_shares
from calc.kpis.products import product_figures
from calc.kpis.sums import energy_figures, total
from calc.kpis.warnings import DataChecks
from calc.metering.accounts import Account, Measure
from calc.plant.build import build
from ingest.config.yaml_file import read_yaml
from tests.fixtures.worked_case import PLANT

SPAN = EARLIEST, EARLIEST + HOUR
CHECKS = DataChecks(build(read_yaml(PLANT.encode(), "plant.yaml").data, {}), now=SPAN[1])


def measures(**given):
    given.setdefault("kg_co2e", 0.4 * given.get("kwh", 0))
    return np.array([given.get(measure.name.lower(), 0.0) for measure in Measure], dtype=float)


def process(name, working_kwh, idle_kwh, indirect_kwh, good, run_minutes):
    own = {"process": name, "machine": f"{name} machine", "product": "bracket"}
    return {
        Account("direct", mode="productive", **own): measures(kwh=working_kwh),
        Account("direct", mode="idle", **own): measures(kwh=idle_kwh),
        Account("indirect", process=name): measures(kwh=indirect_kwh),
        Account("output", mode="productive", **own): measures(good=good, scrap=10, seconds=60 * run_minutes),
        Account("output", mode="idle", **own): measures(seconds=60 * (60 - run_minutes)),
    }


STAMPING, WELDING = process("stamping", 15, 1, 3, 90, 45), process("welding", 5, 1, 1, 40, 30)
SITE = STAMPING | WELDING | {Account("overhead"): measures(kwh=4)}


def test_recovered_energy_lowers_the_energy_of_a_process_but_not_its_carbon():
    recovered = {Account("recovered", process="stamping"): measures(metered_kwh=1, kg_co2e=0.2)}
    row = process_rows(CHECKS, SITE | recovered, SPAN)[0]
    assert (row["kwh"], row["kg_co2e"], row["recovered_kg_co2e"]) == approx((16 - 1 + 3, 7.6, 0.2))
    assert (row["kwh_per_unit"], row["kg_co2e_per_unit"]) == approx((0.2, 7.6 / 90))


def test_a_product_carries_the_energy_of_the_scrap_upstream():
    found = product_figures(CHECKS, SITE, SPAN)
    [bracket] = found.rows
    assert bracket["kg_co2e_per_unit"] == approx(0.07 + 7.6 / 90 * 50 / 40)
    assert [step["units_per_product"] for step in bracket["steps"]] == [1.25, 1]
    assert (bracket["kwh"], found.unassigned[Measure.KWH], found.overhead[Measure.KWH]) == (26, 0, 4)


def test_a_step_with_no_good_units_leaves_no_figure_and_its_energy_is_unassigned():
    found = product_figures(CHECKS, STAMPING | process("welding", 5, 1, 1, 0, 30), SPAN)
    assert (found.rows[0]["kg_co2e_per_unit"], found.unassigned[Measure.KWH]) == (None, 7)


def test_shared_energy_is_allocated_by_run_time_or_else_by_units():
    def allocated_kwh(seconds_of_b):
        balances = {
            Account("indirect", process="p"): measures(kwh=12),
            Account("output", process="p", product="a", mode="productive"): measures(good=10, seconds=900),
            Account("output", process="p", product="b", mode="productive"): measures(
                good=15, scrap=5, seconds=seconds_of_b
            ),
        }
        shares = product_shares(CHECKS.plant.at(SPAN[0]), balances)["p"]
        return [total(shares[name].energy)[Measure.KWH] for name in "ab"]

    assert allocated_kwh(300) == approx([9, 3])
    assert allocated_kwh(0) == approx([4, 8])


def test_the_idle_share_is_of_the_machines_own_energy():
    idle = idle_total(SITE)
    assert (idle["kwh"], idle["hours"], idle["share"]) == approx((2, 0.75, 2 / 22))


def test_carbon_is_unknown_if_any_energy_has_no_factor():
    figures = energy_figures(measures(kwh=10, kg_co2e=2, unfactored=5, seconds=3600, known_seconds=2700))
    assert (figures["kg_co2e"], figures["known_kg_co2e"], figures["coverage"]) == (None, 2, 0.75)
