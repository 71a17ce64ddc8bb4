"""Issuing and sharing PACT footprints, partners, and a supplier's file."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from calc.schema import validate
from service.accounting.reports import read_cursor
from service.api.access import READ, Admin, TheStore
from service.api.answers import as_json, example
from service.api.asking import only
from service.api.books import Cursor, Limit, TheJson, body
from service.pact import managing

router = APIRouter(prefix="/v1/pact", tags=["pact"])

_PARTNER = {"client_id": "acme", "callback_url": None}
_ISSUED = {"id": "f4b1225a-bd44-4c8e-861d-079e4e1dfd69", "product": "bracket", "status": "Active", "partners": ["acme"]}
_ISSUE = {"product": "bracket", "period": "2026-03", "declaration": {"company": "Bracket works"}, "share": ["acme"]}


@router.get("/partners", summary="The partners", dependencies=[READ], responses=example({"rows": [_PARTNER]}))
async def list_partners(store: TheStore) -> Response:
    return as_json(await managing.list_partners(store))


@router.put(
    "/partners/{name}",
    summary="Add or change a partner. A new secret is shown only in this answer",
    responses=example(_PARTNER | {"client_secret": "9f2c…"}),
    openapi_extra=body({"new_secret": False}),
)
async def save_partner(key: Admin, store: TheStore, name: str, sent: TheJson) -> Response:
    return as_json(await managing.save_partner(store, name, validate(managing.Partner, sent), key.name))


@router.delete("/partners/{name}", summary="Remove a partner, with its tokens, shares and events", status_code=204)
async def remove_partner(key: Admin, store: TheStore, name: str) -> None:
    await managing.remove_partner(store, name, key.name)


@router.get("/footprints", summary="All issued footprints", dependencies=[READ], responses=example({"rows": [_ISSUED]}))
async def list_issued(store: TheStore) -> Response:
    return as_json(await managing.list_footprints(store))


@router.post(
    "/footprints",
    summary="Issue a footprint from a closed period",
    responses=example(_ISSUED),
    openapi_extra=body(_ISSUE),
)
async def issue_footprint(key: Admin, store: TheStore, sent: TheJson) -> Response:
    return as_json(await managing.issue(store, validate(managing.Issue, sent), key.name))


@router.put("/footprints/{id}/partners/{name}", summary="Share a footprint", responses=example(_ISSUED))
async def share_footprint(key: Admin, store: TheStore, id: str, name: str) -> Response:
    return as_json(await managing.set_shared(store, id, name, key.name, shared=True))


@router.delete(
    "/footprints/{id}/partners/{name}",
    summary="Stop sharing a footprint",
    responses=example(_ISSUED | {"partners": []}),
)
async def unshare_footprint(key: Admin, store: TheStore, id: str, name: str) -> Response:
    return as_json(await managing.set_shared(store, id, name, key.name, shared=False))


@router.post(
    "/footprints/{id}/deprecate", summary="Withdraw a footprint", responses=example(_ISSUED | {"status": "Deprecated"})
)
async def deprecate_footprint(
    key: Admin, store: TheStore, id: str, reason: Annotated[str, Query(min_length=1, max_length=2000)]
) -> Response:
    return as_json(await managing.deprecate(store, id, key.name, reason))


@router.get(
    "/events",
    summary="Events from and to partners, newest first",
    dependencies=[READ],
    responses=example({"rows": [{"partner": "acme", "outgoing": True, "kind": "Published", "problem": None}]}),
)
async def list_pact_events(store: TheStore, cursor: Cursor = None, limit: Limit = 100) -> Response:
    return as_json(await managing.list_events(store, read_cursor(cursor), limit))


@router.post(
    "/imports",
    summary="Store a supplier's PACT footprint as a material's factor",
    responses=example({"factor": {"name": "coil-steel", "value": 1.9, "unit": "kg/kg"}, "new": 1, "warnings": []}),
    openapi_extra=body({"specVersion": "3.0.0"}),
)
async def import_supplier(
    request: Request,
    key: Admin,
    store: TheStore,
    sent: TheJson,
    name: Annotated[str, Query(description="The factor's name, for the plant file.")],
    footprint: Annotated[str | None, Query(description="An id or a product id, if the file holds several.")] = None,
    per_kg: bool = False,
) -> Response:
    only(request, "name", "footprint", "per_kg")
    return as_json(await managing.import_supplier(store, sent, name, footprint, key.name, per_kg=per_kg))
