"""Issuing and sharing PACT footprints, partners, and a supplier's file."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from calc.core.schema import validate
from service.features.pact import partner_routes, service
from service.features.pact.schemas import (
    IssuedFootprintList,
    IssuedFootprintRow,
    IssueRequest,
    PactEventPage,
    PartnerList,
    PartnerRequest,
    SavedPartner,
    SupplierFile,
    SupplierImport,
)
from service.http.access import BOOKS, READ, BooksCaller, StoreDep
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, Cursor, Limit
from service.queries.parameters import read_cursor

admin = APIRouter(prefix="/v1/pact", tags=["pact"])

PartnerName = Annotated[str, Path(description="The partner's name, which is its client id.")]
FootprintId = Annotated[str, Path(description="The footprint's id.")]

_ISSUE = {"product": "bracket", "period": "2026-03", "declaration": {"company": "Bracket works"}, "share": ["acme"]}


@admin.get("/partners", summary="The partners", dependencies=[READ], response_model=PartnerList)
async def list_partners(store: StoreDep) -> Response:
    return json_answer(await service.list_partners(store))


@admin.put(
    "/partners/{name}",
    summary="Add or change a partner. A new secret is shown only in this answer",
    response_model=SavedPartner,
    openapi_extra=request_body(PartnerRequest, {"new_secret": False}),
)
async def save_partner(caller: BooksCaller, store: StoreDep, name: PartnerName, sent: JsonDep) -> Response:
    return json_answer(await service.save_partner(store, name, validate(PartnerRequest, sent), caller.name))


@admin.delete("/partners/{name}", summary="Remove a partner, with its tokens, shares and events", status_code=204)
async def remove_partner(caller: BooksCaller, store: StoreDep, name: PartnerName) -> None:
    await service.remove_partner(store, name, caller.name)


@admin.get("/footprints", summary="All issued footprints", dependencies=[READ], response_model=IssuedFootprintList)
async def list_issued(store: StoreDep) -> Response:
    return json_answer(await service.list_footprints(store))


@admin.post(
    "/footprints",
    summary="Issue a footprint from a closed period",
    response_model=IssuedFootprintRow,
    openapi_extra=request_body(IssueRequest, _ISSUE),
)
async def issue_footprint(caller: BooksCaller, store: StoreDep, sent: JsonDep) -> Response:
    return json_answer(await service.issue(store, validate(IssueRequest, sent), caller.name))


@admin.put("/footprints/{id}/partners/{name}", summary="Share a footprint", response_model=IssuedFootprintRow)
async def share_footprint(caller: BooksCaller, store: StoreDep, id: FootprintId, name: PartnerName) -> Response:
    return json_answer(await service.set_shared(store, id, name, caller.name, shared=True))


@admin.delete(
    "/footprints/{id}/partners/{name}",
    summary="Stop sharing a footprint",
    response_model=IssuedFootprintRow,
)
async def unshare_footprint(caller: BooksCaller, store: StoreDep, id: FootprintId, name: PartnerName) -> Response:
    return json_answer(await service.set_shared(store, id, name, caller.name, shared=False))


@admin.post("/footprints/{id}/deprecate", summary="Withdraw a footprint", response_model=IssuedFootprintRow)
async def deprecate_footprint(
    caller: BooksCaller,
    store: StoreDep,
    id: FootprintId,
    reason: Annotated[str, Query(min_length=1, max_length=2000, description="Why. It goes into the audit trail.")],
) -> Response:
    return json_answer(await service.deprecate(store, id, caller.name, reason))


@admin.get(
    "/events",
    summary="Events from and to partners, newest first",
    dependencies=[READ],
    response_model=PactEventPage,
)
async def list_pact_events(store: StoreDep, cursor: Cursor = None, limit: Limit = 100) -> Response:
    return json_answer(await service.list_events(store, read_cursor(cursor), limit))


@admin.post(
    "/imports",
    summary="Store a supplier's PACT footprint as a material's factor",
    response_model=SupplierImport,
    dependencies=[BOOKS, REFUSE_UNKNOWN_PARAMETERS],
    openapi_extra=request_body(SupplierFile, {"specVersion": "3.0.0"}),
)
async def import_supplier(
    caller: BooksCaller,
    store: StoreDep,
    sent: JsonDep,
    name: Annotated[str, Query(description="The factor's name, for the plant file.")],
    footprint: Annotated[str | None, Query(description="An id or a product id, if the file holds several.")] = None,
    per_kg: Annotated[bool, Query(description="Per kg of the product, and not per its declared unit.")] = False,
) -> Response:
    return json_answer(await service.import_supplier(store, sent, name, footprint, caller.name, per_kg=per_kg))


router = APIRouter()
router.include_router(admin)
router.include_router(partner_routes.router)
