"""The sum of several sites' figures. What is unknown at a site is unknown in the sum."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from typing_extensions import TypedDict

from calc.core.errors import InputError
from calc.core.fields import KgCo2ePerUnit, KwhPerUnit, Units, Warnings, described
from calc.kpis.sums import round_figure

_Kg = Annotated[float | None, described("In kg CO2e, as in the inventory. Null if unknown.")]
_RATE = re.compile(r"\s*([^=\s]{1,10})\s*=\s*(\d{1,9}(?:\.\d{1,12})?)\s*", re.ASCII)


class CompanyFigures(TypedDict):
    kwh: Annotated[float | None, described("Energy in kWh. Null if unknown.")]
    kg_co2e: Annotated[float | None, described("Carbon of the metered energy, in kg CO2e. Null if unknown.")]
    scope_1_kg_co2e: _Kg
    scope_2_location_kg_co2e: _Kg
    scope_2_market_kg_co2e: _Kg
    cost: Annotated[float | None, described("In the answer's `currency`. Null if a price or a rate is missing.")]


class CompanySite(CompanyFigures):
    site: str
    name: str | None
    status: Annotated[
        Literal["ok", "no_data", "missing"],
        described("`no_data`: nothing is known of this period. `missing`: the site did not answer."),
    ]
    coverage: Annotated[float | None, described("Known meter time over all meter time, from 0 to 1.")]
    site_cost: Annotated[float | None, described("The cost in `site_currency`. Null if any energy has no price.")]
    site_currency: str | None
    start: Annotated[str | None, described("The window's start, with this site's offset.")]
    end: str | None
    warnings: Warnings


class CompanyTotal(CompanyFigures):
    is_complete: Annotated[bool, described("False if the sums leave out a site.")]
    left_out: Annotated[list[str], described("The sites that are missing or have no data.")]


class ProductAtSite(TypedDict):
    product: str
    site: str
    unit: str
    good_units: Units
    kwh_per_unit: KwhPerUnit
    kg_co2e_per_unit: KgCo2ePerUnit
    cost_per_unit: Annotated[float | None, described("Per good unit, in the answer's `currency`. Null if unknown.")]
    coverage: Annotated[float, described("Known meter time over all meter time, from 0 to 1.")]
    warnings: Warnings


@dataclass(frozen=True)
class ExchangeRates:
    currency: str | None
    rates: Mapping[str, float]  # what one unit of each other currency is worth in `currency`

    @classmethod
    def parse(cls, currency: str | None, typed: Iterable[str]) -> "ExchangeRates":
        rates: dict[str, float] = {}
        for text in typed:
            if not (found := _RATE.fullmatch(text)) or not float(found[2]):
                raise InputError(
                    f"`rate` '{text[:40]}' is not like USD=0.92, which is what 1 USD is worth in `currency`"
                )
            if not currency:
                raise InputError("a `rate` needs the `currency` that it converts into")
            if found[1].upper() in (currency.upper(), *rates):
                raise InputError(f"give one `rate` for each currency other than {currency[:10]}")
            rates[found[1].upper()] = float(found[2])
        return cls(currency.upper() if currency else None, rates)

    def convert(self, amount: float | None, currency: str | None) -> float | None:
        if amount is None or not (currency and self.currency):
            return None
        rate = 1.0 if currency.upper() == self.currency else self.rates.get(currency.upper())
        return None if rate is None else round_figure(amount * rate)


def company_total(rows: Sequence[CompanySite]) -> CompanyTotal:
    """The sums over the sites that have figures."""
    known = [row for row in rows if row["status"] == "ok"]
    left_out = [row["site"] for row in rows if row["status"] != "ok"]
    return CompanyTotal(
        kwh=_sum([row["kwh"] for row in known]),
        kg_co2e=_sum([row["kg_co2e"] for row in known]),
        scope_1_kg_co2e=_sum([row["scope_1_kg_co2e"] for row in known]),
        scope_2_location_kg_co2e=_sum([row["scope_2_location_kg_co2e"] for row in known]),
        scope_2_market_kg_co2e=_sum([row["scope_2_market_kg_co2e"] for row in known]),
        cost=_sum([row["cost"] for row in known]),
        is_complete=not left_out,
        left_out=left_out,
    )


def _sum(values: Sequence[float | None]) -> float | None:
    return None if not values or None in values else round_figure(math.fsum(filter(None, values)))


def made_at_several_sites(rows: Iterable[ProductAtSite]) -> list[ProductAtSite]:
    """The products that have one name at two sites or more, in order of their names."""
    by_name: dict[str, list[ProductAtSite]] = {}
    for row in rows:
        by_name.setdefault(row["product"], []).append(row)
    found: list[ProductAtSite] = []
    for name, same in sorted(by_name.items()):
        units = sorted({row["unit"] for row in same})
        mismatch = f"The sites count '{name}' in {' and '.join(units)}, so its figures cannot be compared."
        notes = [mismatch] if len(units) > 1 else []
        found += [{**row, "warnings": [*notes, *row["warnings"]]} for row in same if len(same) > 1]
    return found


def company_warnings(rows: Sequence[CompanySite], rates: ExchangeRates, calculating: Sequence[str] = ()) -> list[str]:
    """`calculating` has the ids of the sites whose figures may still change."""
    reasons = {"missing": "did not answer", "no_data": "has no data for this period"}
    found = [
        f"The total leaves out '{_names([row])}', which {reasons[row['status']]}."
        for row in rows
        if row["status"] != "ok"
    ]
    if changing := _names(row for row in rows if row["site"] in calculating):
        found.append(f"The figures of {changing} are still being calculated, so the total may change.")
    known = [row for row in rows if row["status"] == "ok"]
    if partial := _names(row for row in known if (row["coverage"] or 0) < 0.995 and row["site"] not in calculating):
        found.append(f"Readings are missing at {partial}, so the total is too low.")
    if noted := _names(row for row in known if row["warnings"]):
        found.append(f"There are warnings about the figures of {noted}.")
    unconverted = [row for row in known if row["site_cost"] is not None and row["cost"] is None]
    if unnamed := _names(row for row in unconverted if not row["site_currency"]):
        found.append(f"Costs are not added up, since no currency is set at {unnamed}.")
    if others := sorted({row["site_currency"].upper() for row in unconverted if row["site_currency"]}):
        wanted = f"a rate for {', '.join(others)}" if rates.currency else "a currency for the company, and the rates"
        found.append(f"Costs are not added up until you state {wanted}.")
    used = sorted({(row["site_currency"] or "").upper() for row in known} & rates.rates.keys())
    return found + [f"1 {name} is taken as {rates.rates[name]:.12g} {rates.currency}, as you stated." for name in used]


def _names(rows: Iterable[CompanySite]) -> str:
    """As the table of the sites shows them. A site that did not answer has only its id."""
    return ", ".join(row["name"] or row["site"] for row in rows)
