"""What is read from several sites at once. A site that fails is reported as missing, and delays nobody for long."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from calc.accounting.company import (
    CompanySite,
    ExchangeRates,
    ProductAtSite,
    company_total,
    company_warnings,
    made_at_several_sites,
)
from calc.core import periods
from calc.core.errors import InputError
from calc.plant.schema import SiteSpec
from service.db.pool import UNAVAILABLE
from service.features.inventory.figures import inventory, market_based, unmetered
from service.features.inventory.schemas import InventoryReport
from service.features.sites.schemas import CompanyReport, SiteRow, SiteRows
from service.queries import open_figures
from service.queries.parameters import window
from service.queries.reports import STILL_CALCULATING, ProductReport
from service.sites import Sites
from service.store import Store

T = TypeVar("T")
SiteFigures = tuple[SiteSpec, InventoryReport, ProductReport]

SITES_AT_ONCE = 4
LIST_TIMEOUT_S = 5
FIGURES_TIMEOUT_S = 30

log = logging.getLogger("wattprint")


async def _ask_each(
    sites: Sites, ids: Sequence[str], ask: Callable[[Store], Awaitable[T]], timeout_s: float
) -> list[T | str]:
    """Each site's answer, or why it gave none."""
    turns = asyncio.Semaphore(SITES_AT_ONCE)

    async def one(id_: str) -> T | str:
        try:
            async with turns, asyncio.timeout(timeout_s):
                return await ask(await sites.store(id_))
        except TimeoutError:
            return f"it did not answer within {timeout_s} s"
        except InputError as error:
            return str(error)
        except UNAVAILABLE:
            return "its database cannot be used just now"
        except Exception:
            log.exception("The site %s cannot be read", id_)
            return "internal error; Wattprint's log has the cause"

    return await asyncio.gather(*map(one, ids))


async def _spec(store: Store) -> SiteSpec:
    return (await store.plant_version()).plant.spec.site


async def list_sites(sites: Sites, ids: Sequence[str]) -> SiteRows:
    listed, rows = await sites.load(), []
    for id_, found in zip(ids, await _ask_each(sites, ids, _spec, LIST_TIMEOUT_S), strict=True):
        row = SiteRow(id=id_, name=None, timezone=None, currency=None, is_default=listed.is_default(id_), problem=None)
        if isinstance(found, str):
            rows.append(row | {"problem": found})
        else:
            rows.append(row | {"name": found.name, "timezone": found.timezone.key, "currency": found.currency})
    return {"rows": rows}


async def _figures(start: str | None, end: str | None, store: Store) -> SiteFigures:
    async with open_figures(store, *await window(store, start, end)) as figures:
        found = await inventory(figures, await market_based(figures), await unmetered(figures))
        if not figures.plant.meters:
            found["site"]["coverage"] = 0.0
        return figures.plant.spec.site, found, await figures.products()


async def company_report(
    sites: Sites, ids: Sequence[str], start: str | None, end: str | None, rates: ExchangeRates
) -> CompanyReport:
    """A date is each site's own local date, as in its books."""
    periods.window(start, end, (await _spec(sites.default)).timezone, sites.default.now())  # refuses a faulty one
    found = dict(zip(ids, await _ask_each(sites, ids, partial(_figures, start, end), FIGURES_TIMEOUT_S), strict=True))
    answered = {id_: each for id_, each in found.items() if not isinstance(each, str)}
    currencies = {(each[1]["currency"] or "").upper() for each in answered.values()} - {""}
    if not rates.currency and len(currencies) == 1:
        rates = replace(rates, currency=currencies.pop())
    rows = [_site_row(id_, each, rates) for id_, each in found.items()]
    return CompanyReport(
        currency=rates.currency,
        rows=rows,
        total=company_total(rows),
        products=made_at_several_sites(row for id_, each in answered.items() for row in _products(id_, each[2], rates)),
        warnings=company_warnings(rows, rates, [row["site"] for row in rows if STILL_CALCULATING in row["warnings"]]),
    )


def _site_row(id_: str, found: SiteFigures | str, rates: ExchangeRates) -> CompanySite:
    row = CompanySite(
        site=id_,
        name=None,
        status="missing",
        kwh=None,
        kg_co2e=None,
        scope_1_kg_co2e=None,
        scope_2_location_kg_co2e=None,
        scope_2_market_kg_co2e=None,
        cost=None,
        site_cost=None,
        site_currency=None,
        coverage=None,
        start=None,
        end=None,
        warnings=[],
    )
    if isinstance(found, str):
        return row | {"warnings": [f"The site is missing: {found}."]}
    spec, report, _ = found
    energy, scopes = report["site"], report["scopes"]
    row |= {"name": spec.name, "site_currency": report["currency"], "coverage": energy["coverage"]}
    row |= {"start": report["from"], "end": report["to"], "warnings": report["warnings"]}
    if not (energy["coverage"] or energy["kwh"] or scopes["total_location"]["known_kg_co2e"]):
        return row | {"status": "no_data"}
    return row | {
        "status": "ok",
        "kwh": energy["kwh"],
        "kg_co2e": energy["kg_co2e"],
        "scope_1_kg_co2e": scopes["scope_1"]["kg_co2e"],
        "scope_2_location_kg_co2e": scopes["scope_2_location"]["kg_co2e"],
        "scope_2_market_kg_co2e": scopes["scope_2_market"]["kg_co2e"],
        "cost": rates.convert(energy["cost"], report["currency"]),
        "site_cost": energy["cost"],
    }


def _products(id_: str, report: ProductReport, rates: ExchangeRates) -> list[ProductAtSite]:
    return [
        ProductAtSite(
            product=row["product"],
            site=id_,
            unit=row.get("unit", "piece"),
            good_units=row["good_units"],
            kwh_per_unit=row["kwh_per_unit"],
            kg_co2e_per_unit=row["kg_co2e_per_unit"],
            cost_per_unit=rates.convert(row["cost_per_unit"], report["currency"]),
            coverage=row["coverage"],
            warnings=row["warnings"],
        )
        for row in report["rows"]
        if row["good_units"]
    ]
