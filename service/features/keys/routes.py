"""Make, list and revoke API keys."""

from datetime import UTC
from typing import Annotated

from fastapi import APIRouter, Path, Response

from calc.core.errors import ConflictError, NotFoundError
from calc.core.schema import validate
from calc.core.times import DAY, iso
from service.auth import store as keys
from service.features.keys.schemas import KeyList, KeyRow, MadeKey, NewKey
from service.http.access import ACCOUNTS, AdminCaller, StoreDep
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body
from service.store import Store

router = APIRouter(prefix="/v1/keys", tags=["people"])


@router.get("", summary="The keys, without their secrets", dependencies=[ACCOUNTS], response_model=KeyList)
async def list_keys(store: StoreDep) -> Response:
    async with store.connect() as db:
        return json_answer(KeyList(rows=[_row(key, store) for key in await keys.list_keys(db)]))


@router.post(
    "",
    summary="Make a key. Its secret is shown only in this answer",
    response_model=MadeKey,
    openapi_extra=request_body(NewKey, {"name": "gateway", "scopes": ["send"]}),
)
async def create_key(caller: AdminCaller, store: StoreDep, sent: JsonDep) -> Response:
    new = validate(NewKey, sent)
    if new.all_sites and store.site:
        raise ConflictError("a key for all sites is made at the first site")
    async with store.connect() as db:
        secret = await keys.create(
            db, new.name, new.scopes, new.days and new.days * DAY, caller.name, all_sites=new.all_sites
        )
    return json_answer(MadeKey(name=new.name, key=secret))


@router.delete("/{id}", summary="Revoke a key. It stops working at once", status_code=204)
async def revoke_key(
    caller: AdminCaller, store: StoreDep, id: Annotated[int, Path(description="The key's id.")]
) -> None:
    async with store.connect() as db:
        if not (key := next((each for each in await keys.list_keys(db) if each.id == id and not each.revoked), None)):
            raise NotFoundError(f"there is no key {id} in use")
        if caller.person is None and key.name == caller.name:
            raise ConflictError("you are using this key; sign in with your account or another key to revoke it")
        await keys.revoke(db, key.name, caller.name)


def _row(key: keys.ApiKey, store: Store) -> KeyRow:
    expires, revoked = (iso(instant, UTC) if instant else None for instant in (key.expires, key.revoked))
    return KeyRow(
        id=key.id,
        name=key.name,
        scopes=key.scopes,
        created=iso(key.created, UTC),
        expires=expires,
        revoked=revoked,
        all_sites=key.opens_further_sites and not store.site,
    )
