"""Signing in and out. Only the web page calls these routes, so the API reference leaves them out."""

import hmac
from dataclasses import asdict
from typing import Annotated, Any
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from calc.core.schema import validate
from calc.core.times import MINUTE
from ingest.records.parsing import read_json
from service.auth import person_store
from service.auth.limits import SignInError
from service.exports.tables import to_json
from service.features.people import openid, sessions, single_sign_on
from service.features.people.schemas import LinkSignIn, PasswordSignIn, SingleSignOnReturn, SingleSignOnStart
from service.http import cookies
from service.http.access import DirectoryDep
from service.http.answers import headers, json_answer
from service.http.bodies import read_body
from service.http.callers import client_of, find_person

MAX_BODY_BYTES = 20_000
FLOW = "sign_on"
FLOW_LIFETIME = 15 * MINUTE

router = APIRouter(include_in_schema=False)


async def _own_json(request: Request) -> Any:
    """A browser lets no other site send JSON here, so none can sign a visitor in or out."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send JSON, with `Content-Type: application/json`")
    return read_json(await read_body(request, MAX_BODY_BYTES) or b"{}", "the request")


OwnJsonDep = Annotated[Any, Depends(_own_json)]


def signed_in(request: Request, secret: str, lifetime: int | None = None) -> Response:
    response = Response(status_code=204, headers=headers())
    cookies.write(request, response, cookies.SESSION, secret, lifetime)
    return response


@router.get("/sign-in")
async def sign_in_options(request: Request, directory: DirectoryDep) -> Response:
    secret = cookies.read(request, cookies.SESSION)
    has_session = bool(secret and await find_person(directory, secret))
    settings = (await single_sign_on.state(directory))["settings"]
    async with directory.store.connect() as db:
        has_accounts = await person_store.has_anybody(db)
    return json_answer(
        {"signed_in": has_session, "has_accounts": has_accounts, "single_sign_on": settings and settings["label"]}
    )


@router.post("/sign-in")
async def sign_in(request: Request, directory: DirectoryDep, body: OwnJsonDep) -> Response:
    sent = validate(PasswordSignIn, body)
    secret = await sessions.sign_in_with_password(directory, sent, client_of(request))
    return signed_in(request, secret, sessions.REMEMBERED_LIFETIME if sent.remember else None)


@router.post("/sign-in/link")
async def sign_in_with_link(request: Request, directory: DirectoryDep, body: OwnJsonDep) -> Response:
    """Without a password, it only says whose link this is."""
    sent = validate(LinkSignIn, body)
    if sent.password is None:
        async with directory.store.connect() as db:
            person = await sessions.invited_person(db, directory, sent.token)
        return json_answer({"name": person.name, "login": person.login})
    return signed_in(
        request, await sessions.sign_in_with_link(directory, sent.token, sent.password, client_of(request))
    )


@router.post("/sign-in/provider")
async def start_single_sign_on(request: Request, directory: DirectoryDep, body: OwnJsonDep) -> Response:
    """The provider sends the browser back to the page, which hands its code to the next route."""
    redirect_uri = validate(SingleSignOnStart, body).redirect_uri
    url, flow = await openid.start(await single_sign_on.settings_in_force(directory), redirect_uri)
    response = Response(to_json({"url": url}), headers=headers(), media_type="application/json")
    cookies.write(request, response, FLOW, urlencode(asdict(flow)), FLOW_LIFETIME)
    return response


@router.post("/sign-in/code")
async def finish_single_sign_on(request: Request, directory: DirectoryDep, body: OwnJsonDep) -> Response:
    sent = validate(SingleSignOnReturn, body)
    kept = dict(parse_qsl(cookies.read(request, FLOW) or ""))
    flow = openid.Flow(**kept) if kept.keys() == openid.Flow.__annotations__.keys() else None
    if not flow or not hmac.compare_digest(flow.state.encode(), sent.state.encode()):
        raise SignInError("this sign-in was not started in this browser, or took too long; try again")
    response = signed_in(request, await single_sign_on.sign_in(directory, flow, sent.code, client_of(request)))
    cookies.remove(request, response, FLOW)
    return response


@router.post("/sign-out", dependencies=[Depends(_own_json)])
async def sign_out(request: Request, directory: DirectoryDep) -> Response:
    secret = cookies.read(request, cookies.SESSION)
    if secret and (caller := await find_person(directory, secret)) and caller.session:
        await sessions.end_session(directory, caller, caller.session)
    response = Response(status_code=204, headers=headers())
    cookies.remove(request, response, cookies.SESSION)
    return response
