"""Forecasts and paybacks, worked by hand."""

import pytest

from calc.accounting.baselines.payback import yearly_saving
from calc.accounting.targets import MonthAmount, per_unit_progress, total_progress

TO_COME = MonthAmount(30)


def whole(amount, coverage=1.0):
    return MonthAmount(30, amount, coverage, 1)


def year(*months):
    return [*months, *[TO_COME] * (12 - len(months))]


def test_the_daily_mean_fills_the_year_and_last_year_gives_the_seasons():
    this = year(whole(180), whole(180), whole(180))
    flat = total_progress(1500, this, year())
    assert (flat.method, flat.so_far, flat.forecast, flat.status) == ("daily mean", 540, 2160, "at risk")
    # Last year had 3 × 200 + 9 × 100, and this winter is 10 % below that.
    seasonal = total_progress(1400, this, [whole(200)] * 3 + [whole(100)] * 9)
    assert (seasonal.method, seasonal.forecast, seasonal.status) == ("last year", pytest.approx(1350), "on track")
    assert seasonal.targets[2:4] == pytest.approx([1400 * 2 / 15, 1400 / 15])


@pytest.mark.parametrize(
    ("second", "forecast"),
    [
        (MonthAmount(30, 0, None, 1), 1200),  # silent
        (MonthAmount(30, 40, None, 1), 1200),  # a large gap
        (MonthAmount(30, 130, None, 1), 1230),  # more than expected in spite of its gap
        (whole(99, 0.99), 1200),
        (MonthAmount(30, 80, 1, 0.5), 1230),  # running: 80 so far, and half of 100 to come
        (MonthAmount(30, 70, 1, 0.5, standing=40), 1200),  # 40 of demand charge, and 30 for each half
    ],
)
def test_a_gap_or_a_running_month_is_no_saving(second, forecast):
    assert total_progress(1199, year(whole(100), second), year()).forecast == pytest.approx(forecast)


def test_only_a_complete_year_is_met_and_a_limit_that_is_passed_is_missed_at_once():
    def status(limit, months):
        return total_progress(limit, months, year()).status

    assert [status(limit, [whole(100)] * 12) for limit in (1200, 1199)] == ["met", "missed"]
    assert status(1300, [MonthAmount(30, 0, None, 1), *[whole(100)] * 11]) == "unknown"
    assert [status(limit, year(MonthAmount(30, 50, 1, 0.2))) for limit in (49, 51)] == ["missed", "unknown"]


def test_carbon_per_unit_is_weighted_by_output_and_leaves_out_gaps():
    found = per_unit_progress(2.4, year(whole(2), whole(4), MonthAmount(30, 0.1, None, 1)), [300, 100, 900, *[0] * 9])
    assert (found.forecast, found.status) == (2.5, "at risk")


def test_a_payback_has_the_range_of_its_margin():
    found = yearly_saving(2000, 400, 73, 0.2, 0.4, 3000)  # a fifth of a year: 10,000 ± 2,000 kWh
    assert list(found.values()) == pytest.approx([10_000, 2000, 2000, 400, 4000, 1.5, 1.25, 1.875])
    assert yearly_saving(300, 400, 73, 0.2, 0.4, 3000)["shortest_payback_years"] is None
    assert yearly_saving(2000, 400, 73, None, None, 3000)["payback_years"] is None
