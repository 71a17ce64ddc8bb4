"""The list of sites, and the company's figures."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from calc.accounting.company import CompanySite, ExchangeRates, ProductAtSite
from calc.core.schema import validate
from calc.plant.schema import SiteSpec
from service.auth import person_store
from service.auth.person_store import DEFAULT_SITE
from service.auth.scopes import ROLES
from service.exports.tables import ReportTable
from service.features.sites import company, service
from service.features.sites.schemas import CompanyReport, NewSite, SiteRow, SiteRows
from service.http.access import AdminCaller, AnyCaller, DirectoryDep, SitesDep, require
from service.http.answers import json_answer, tables_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, FormatDep

router = APIRouter(prefix="/v1", tags=["sites"])


async def _readable(caller: AnyCaller, directory: DirectoryDep, sites: SitesDep) -> list[str]:
    """The ids of the sites that the caller may read. A person need have no role at the site that they ask."""
    listed = await sites.load()
    if caller.person is None or caller.all_sites:
        require(caller, "read")
        return listed.ids if caller.all_sites else [directory.site or listed.default_id]
    async with directory.store.connect() as db:
        roles = await person_store.roles(db, caller.person)
    readable = {listed.default_id if site == DEFAULT_SITE else site for site in roles if "read" in ROLES[roles[site]]}
    if not (ids := [id_ for id_ in listed.ids if id_ in readable]):
        raise HTTPException(403, caller.refusal("read"))
    return ids


ReadableDep = Annotated[list[str], Depends(_readable)]


@router.get("/sites", summary="The sites that you may see", response_model=SiteRows)
async def list_sites(ids: ReadableDep, sites: SitesDep) -> Response:
    return json_answer(await company.list_sites(sites, ids))


@router.post(
    "/sites",
    summary="Add a site, with an empty plant",
    response_model=SiteRow,
    openapi_extra=request_body(NewSite, {"id": "north", "name": "North works", "timezone": "Europe/Oslo"}),
)
async def add_site(caller: AdminCaller, sites: SitesDep, sent: JsonDep) -> Response:
    if not caller.all_sites:
        raise HTTPException(403, "only an administrator of the first site can add a site")
    spec = validate(SiteSpec, validate(NewSite, sent).model_dump())
    id_ = await service.add_site(sites, service.empty_plant(spec), caller.name)
    return json_answer((await company.list_sites(sites, [id_]))["rows"][0])


@router.get(
    "/company",
    summary="Energy, carbon by scope and cost of the sites that you may see, and their sum",
    response_model=CompanyReport,
    dependencies=[Depends(_readable), REFUSE_UNKNOWN_PARAMETERS, REFUSE_STEP],
)
async def company_figures(
    ids: ReadableDep,
    sites: SitesDep,
    form: FormatDep,
    start: Annotated[str | None, Query(alias="from", description="A time, or each site's local date.")] = None,
    end: Annotated[str | None, Query(alias="to", description="Not included. Default: the present.")] = None,
    currency: Annotated[str | None, Query(max_length=10, description="The currency to add costs up in.")] = None,
    rate: Annotated[
        list[str] | None, Query(description="Like USD=0.92: what 1 USD is worth in `currency`. Repeat it for more.")
    ] = None,
) -> Response:
    rates = ExchangeRates.parse(currency, rate or ())
    report = await company.company_report(sites, ids, start or None, end or None, rates)
    rows = [{**row, "currency": report["currency"]} for row in report["rows"]]
    tables = [ReportTable("sites", rows, CompanySite), ReportTable("products", report["products"], ProductAtSite)]
    return tables_answer(report, form, "company", tables)
