import pytest

from calc.accounting.company import ExchangeRates, company_total, made_at_several_sites
from calc.core.errors import InputError

FIGURES = ["kwh", "kg_co2e", "scope_1_kg_co2e", "scope_2_location_kg_co2e", "scope_2_market_kg_co2e", "cost"]


def site(id_, status="ok", **figures):
    return {"site": id_, "status": status, **dict.fromkeys(FIGURES, 1.0 if status == "ok" else None), **figures}


def test_what_one_site_does_not_know_is_unknown_in_the_sum():
    total = company_total([site("a", kwh=2.5, scope_1_kg_co2e=0.0), site("b", kg_co2e=None, scope_1_kg_co2e=0.0)])
    assert [total[name] for name in FIGURES] == [3.5, None, 0, 2, 2, 2]


def test_with_no_site_that_answers_the_sum_is_not_zero():
    total = company_total([site("a", "missing"), site("b", "no_data")])
    assert total == dict.fromkeys(FIGURES) | {"is_complete": False, "left_out": ["a", "b"]}


def test_money_is_converted_only_at_a_stated_rate():
    rates = ExchangeRates.parse("eur", ["usd=0.9"])
    assert [rates.convert(10, currency) for currency in ("EUR", "USD", "GBP", None)] == [10, 9, None, None]


@pytest.mark.parametrize("typed", [["USD=0"], ["USD=-1"], ["USD=nan"], ["USD"], ["EUR=2"], ["USD=1", "usd=2"]])
def test_a_faulty_rate_is_refused(typed):
    with pytest.raises(InputError, match="`rate`"):
        ExchangeRates.parse("EUR", typed)


def test_a_product_in_two_units_is_not_shown_as_comparable():
    made = [("paint", "a", "kg"), ("bolt", "a", "piece"), ("paint", "b", "t")]
    rows = made_at_several_sites({"product": p, "site": s, "unit": unit, "warnings": []} for p, s, unit in made)
    assert [row["site"] for row in rows] == ["a", "b"]
    assert all("in kg and t" in row["warnings"][0] for row in rows)
