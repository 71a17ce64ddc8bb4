"""A verified saving as a yearly figure, and the time in which it pays for its investment."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.core.fields import described

DAYS_PER_YEAR = 365

_Money = Annotated[float | None, described("In the site's currency. Null if the energy has no price.")]
_Years = Annotated[float | None, described("In years. Null if it is unknown, or if the saving would never pay.")]


class YearlySaving(TypedDict):
    """A margin is half the 95 % prediction interval."""

    kwh_per_year: Annotated[float, described("In kWh a year.")]
    margin_kwh_per_year: Annotated[float, described("In kWh a year.")]
    cost_per_year: _Money
    margin_cost_per_year: _Money
    kg_co2e_per_year: Annotated[float | None, described("In kg CO2e a year. Null if the energy has no factor.")]
    payback_years: _Years
    shortest_payback_years: _Years
    longest_payback_years: _Years


def yearly_saving(
    saving_kwh: float, margin_kwh: float, days: int, price: float | None, factor: float | None, investment: float | None
) -> YearlySaving:
    """Return the saving of `days` days, and its margin, scaled to a year. `price` and `factor` are for one kWh.

    Simple payback = investment / (kWh a year · price), with no interest. Its range is that of saving ± margin. A saving
    within its margin could be chance, so it has no payback. See docs/methods/targets.md.
    """
    kwh, margin = saving_kwh * DAYS_PER_YEAR / days, margin_kwh * DAYS_PER_YEAR / days

    def payback(kwh_per_year: float) -> float | None:
        if investment is None or price is None or price <= 0 or kwh <= margin:
            return None
        return investment / (kwh_per_year * price)

    return YearlySaving(
        kwh_per_year=kwh,
        margin_kwh_per_year=margin,
        cost_per_year=None if price is None else kwh * price,
        margin_cost_per_year=None if price is None else margin * abs(price),
        kg_co2e_per_year=None if factor is None else kwh * factor,
        payback_years=payback(kwh),
        shortest_payback_years=payback(kwh + margin),
        longest_payback_years=payback(kwh - margin),
    )
