import numpy as np
import pytest

from calc.core.times import DAY, EARLIEST, HOUR
from calc.kpis.backlogs import DelayedValues
from calc.kpis.sums import by_period, split, total
from calc.kpis.warnings import DataChecks
from calc.metering.accounts import Account, Ledger, LedgerRows, Measure
from calc.plant.build import build

PLANT = build({"site": {"timezone": "UTC"}, "meters": {"m": {"kind": "power", "unit": "kW"}}})


@pytest.mark.parametrize(("seconds", "now", "count"), [(5, 12 * HOUR, 0), (1800, 12 * HOUR, 1), (5, 2 * DAY, 1)])
def test_the_seconds_since_the_last_reading_are_not_silence(seconds, now, count):
    values = np.zeros(len(Measure))
    values[Measure.SECONDS] = seconds
    found = DataChecks(PLANT, EARLIEST + now).warnings({Account("direct", "m"): values}, (EARLIEST, EARLIEST + DAY))
    assert sum("silent" in warning for warning in found) == count


def test_sound_meters_lose_their_names_and_no_part_loses_a_warning():
    def hours(all_, known, kwh=1):
        values = np.zeros(len(Measure))
        values[[Measure.SECONDS, Measure.KNOWN_SECONDS, Measure.KWH]] = all_ * 3600, known * 3600, kwh
        return values

    def account(meter, product):
        return Account("direct", meter, f"{meter}_machine", carrier="electricity", product=product)

    balances = {account(meter, "x"): hours(20, 20) for meter in ("a", "b", "brief", "faulty", "late")}
    balances[account("brief", "y")] = hours(0.1, 0)  # too little for a warning about the whole day
    span = EARLIEST, EARLIEST + DAY
    delayed = [DelayedValues("machine", "late_machine", *span, 1, 0)]
    checks = DataChecks(PLANT, span[1], {"faulty": ["It is faulty."]}, delayed=delayed)
    rows, edges = LedgerRows(np.full(6, span[0]), np.arange(6), np.array([*balances.values()]).T), np.array(span)
    [fewer] = by_period(checks.without_healthy_names(Ledger([*balances], rows), edges, ["product"]), edges)
    assert [each.meter for each in fewer] == [None, "brief", "faulty", "late", "brief"]
    assert total(fewer).tolist() == total(balances).tolist()
    before, after = (
        {product: checks.warnings(own, span) for product, own in split(each, lambda a: a.product).items()}
        for each in (balances, fewer)
    )
    assert (after, len(after["x"]), len(after["y"])) == (before, 2, 1)


def test_a_meter_that_was_silent_in_one_period_keeps_its_name_in_all():
    """By the end of the day, five silent minutes in its first hour are less than may still be on their way."""
    edges, values = EARLIEST + np.array([0, HOUR, DAY]), np.zeros((len(Measure), 4))
    values[Measure.SECONDS] = values[Measure.KNOWN_SECONDS] = 3600, 3600, 23 * 3600, 23 * 3600
    values[Measure.KNOWN_SECONDS, 1] -= 300
    accounts = [Account("direct", "sound"), Account("direct", "silent")]
    entries, checks = (
        Ledger(accounts, LedgerRows(edges[[0, 0, 1, 1]], np.array([0, 1, 0, 1]), values)),
        DataChecks(PLANT, edges[-1]),
    )
    assert [each.meter for each in checks.without_healthy_names(entries, edges, []).accounts] == [None, "silent"]
    assert [each.meter for each in checks.without_healthy_names(entries, edges[[0, -1]], []).accounts] == [None]
