"""One's own account, other people's, and the settings of single sign-on."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from calc.core.schema import validate
from service.features.people import service, sessions, sign_in_routes, single_sign_on
from service.features.people.schemas import (
    FirstAccount,
    Me,
    NewPerson,
    PasswordChange,
    PasswordLink,
    PersonChange,
    PersonList,
    PersonRow,
    SessionList,
    SingleSignOn,
    SingleSignOnState,
)
from service.http import cookies
from service.http.access import ACCOUNTS, AdminCaller, AnyCaller, DirectoryDep, SetupCaller
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.callers import client_of
from service.http.openapi import request_body

PersonId = Annotated[int, Path(description="The person's id.")]

_PERSON = {"login": "anna@example.com", "name": "Anna Berg"}
_PROVIDER = {"issuer": "https://login.example.com", "client_id": "wattprint", "client_secret": "…"}

api = APIRouter(prefix="/v1", tags=["people"])


@api.get("/me", summary="Who is calling, and what they may do", response_model=Me)
async def me(caller: AnyCaller, request: Request, directory: DirectoryDep) -> Response:
    secret = cookies.read(request, cookies.SESSION)
    return json_answer(await sessions.describe(directory, caller, secret and cookies.csrf_token(secret)))


@api.put(
    "/me/password",
    summary="Change your password, and end your other sessions",
    status_code=204,
    openapi_extra=request_body(PasswordChange, {"current_password": "…", "new_password": "…"}),
)
async def change_password(caller: AnyCaller, request: Request, directory: DirectoryDep, sent: JsonDep) -> None:
    await sessions.change_password(directory, caller, validate(PasswordChange, sent), client_of(request))


@api.get("/me/sessions", summary="Where you are signed in", response_model=SessionList)
async def list_sessions(caller: AnyCaller, directory: DirectoryDep) -> Response:
    return json_answer(await sessions.list_sessions(directory, caller))


@api.delete("/me/sessions/{id}", summary="End one of your sessions", status_code=204)
async def end_session(
    caller: AnyCaller, directory: DirectoryDep, id: Annotated[int, Path(description="The session's id.")]
) -> None:
    await sessions.end_session(directory, caller, id)


@api.post(
    "/first-account",
    summary="Make the first administrator's account, and sign in with it",
    status_code=204,
    openapi_extra=request_body(FirstAccount, _PERSON | {"password": "…"}),
)
async def make_first_account(caller: SetupCaller, request: Request, directory: DirectoryDep, sent: JsonDep) -> Response:
    person = await service.add_first_administrator(directory, validate(FirstAccount, sent), caller.name)
    async with directory.store.transaction() as db:
        secret = await sessions.start_session(db, directory, person, client_of(request), "password")
    return sign_in_routes.signed_in(request, secret)


@api.get(
    "/people", summary="The people, with their role at this site", dependencies=[ACCOUNTS], response_model=PersonList
)
async def list_people(directory: DirectoryDep) -> Response:
    return json_answer(await service.list_people(directory))


@api.post(
    "/people",
    summary="Add a person. The answer has the link with which they choose a password",
    response_model=PasswordLink,
    openapi_extra=request_body(NewPerson, _PERSON | {"role": "viewer"}),
)
async def add_person(caller: AdminCaller, directory: DirectoryDep, sent: JsonDep) -> Response:
    return json_answer(await service.add_person(directory, validate(NewPerson, sent), caller.name))


@api.patch(
    "/people/{id}",
    summary="Change a person's name, login or role, or disable their account",
    response_model=PersonRow,
    openapi_extra=request_body(PersonChange, {"role": "operator"}),
)
async def change_person(caller: AdminCaller, directory: DirectoryDep, id: PersonId, sent: JsonDep) -> Response:
    return json_answer(await service.change_person(directory, id, validate(PersonChange, sent), caller.name))


@api.delete("/people/{id}", summary="Remove a person's account", status_code=204)
async def remove_person(caller: AdminCaller, directory: DirectoryDep, id: PersonId) -> None:
    await service.remove_person(directory, id, caller.name)


@api.post("/people/{id}/password-link", summary="A link to choose a new password", response_model=PasswordLink)
async def new_password_link(caller: AdminCaller, directory: DirectoryDep, id: PersonId) -> Response:
    return json_answer(await service.new_password_link(directory, id, caller.name))


@api.delete("/people/{id}/sessions", summary="Sign a person out everywhere", status_code=204)
async def sign_out_everywhere(caller: AdminCaller, directory: DirectoryDep, id: PersonId) -> None:
    await service.sign_out_everywhere(directory, id, caller.name)


@api.get(
    "/single-sign-on", summary="The OpenID Connect provider", dependencies=[ACCOUNTS], response_model=SingleSignOnState
)
async def show_single_sign_on(directory: DirectoryDep) -> Response:
    return json_answer(await single_sign_on.state(directory))


@api.put(
    "/single-sign-on",
    summary="Set the OpenID Connect provider, which must be reachable",
    response_model=SingleSignOnState,
    openapi_extra=request_body(SingleSignOn, _PROVIDER),
)
async def save_single_sign_on(caller: AdminCaller, directory: DirectoryDep, sent: JsonDep) -> Response:
    return json_answer(await single_sign_on.save(directory, validate(SingleSignOn, sent), caller.name))


@api.delete("/single-sign-on", summary="Turn single sign-on off", status_code=204)
async def remove_single_sign_on(caller: AdminCaller, directory: DirectoryDep) -> None:
    await single_sign_on.turn_off(directory, caller.name)


router = APIRouter()
router.include_router(api)
router.include_router(sign_in_routes.router)
