"""Every route, with every role and every kind of key. A new route that changes something needs a row in the table."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from service.auth import store as keys
from tests.fixtures.people import Browser, signed_in
from tests.fixtures.worked_case import PLANT

ROLES = {"viewer", "operator", "energy_manager", "administrator", "auditor"}
KEYS = {"read key", "send key", "write key", "admin key"}

ADMINS = {"administrator", "admin key"}
MANAGERS = ADMINS | {"energy_manager"}
UPLOADERS = MANAGERS | {"write key"}
OPERATORS = UPLOADERS | {"operator"}
READERS = ROLES | {"read key", "admin key"}
CHANGE = "(POST|PUT|PATCH|DELETE)"

# Who gets in. The first row that matches applies.
TABLE = {
    r"\w+ /v1/me(/.*)?": ROLES | KEYS,
    "GET /v1/audit": MANAGERS | {"auditor", "read key"},
    "GET /v1/(people|keys|gateways|broker|single-sign-on)": ADMINS | {"auditor"},
    "GET /v1/(notifications|system)": ADMINS,
    "GET /v1/.*": READERS,
    "POST /v1/alerts/{id}/acknowledgement": OPERATORS,
    f"{CHANGE} /v1/alert-rules(/.*)?": MANAGERS,
    f"{CHANGE} /v1/channels(/.*)?": ADMINS,
    "POST /v1/(studies(/files)?|costs/compare|tariffs/urdb)": READERS,  # they store nothing
    "POST /v1/(meters/{meter}/readings|machines/{machine}/events)": OPERATORS | {"send key"},
    "POST /v1/backups": ADMINS,
    "POST /v1/bookings": OPERATORS,
    "POST /v1/modbus/test": MANAGERS,
    "DELETE /v1/rejects": MANAGERS,
    "POST /v1/topics/replay": UPLOADERS,
    f"{CHANGE} /v1/(imports|import-mappings|rejects|logistics|order-quantities|drivers|materials)(/.*)?": UPLOADERS,
    "POST /v1/(bills|certificates|refrigerants)": UPLOADERS,
    "DELETE /v1/(bills|certificates|refrigerants)/{id}": MANAGERS,
    f"{CHANGE} /v1/(corrections|factors|baselines|periods|pact|plant)(/.*)?": MANAGERS,
    f"{CHANGE} /v1/(targets|projects|reports/schedule)(/.*)?": MANAGERS,
    f"{CHANGE} /v1/(first-account|people|keys|gateways|broker|single-sign-on|sites)(/.*)?": ADMINS,
    r"\w+ /3/.*": set(),  # only partners' tokens
}
OPEN = re.compile(r"/(healthz|readyz|metrics|openapi.json|docs|ca.crt|static/.*|auth/token|sign-in(/\w+)?|sign-out)?")
ENDLESS = "GET /v1/live/stream"  # for those whom it lets in


@pytest.fixture
async def service(start_service, quick_hashes):
    return await start_service(PLANT)


def routes(service):
    """With those that the API reference leaves out."""
    found = {
        f"{method} {route.path_format}"
        for route in iter_route_contexts(service.app.routes)
        for method in route.methods
        if not OPEN.fullmatch(route.path_format)
    }
    assert len(found) > 90
    return found


def allowed(route):
    found = next((callers for pattern, callers in TABLE.items() if re.fullmatch(pattern, route)), None)
    assert found is not None, f"state in TABLE who may call {route}"
    return found


async def let_in(service, browser, leaving_out=()):
    """The routes that don't turn this caller away. The requests are invalid, so that they change nothing."""
    found = set()
    for route in routes(service) - set(leaving_out):
        method, url = re.sub(r"\{\w+\}", "x", route).split()
        if (await browser.request(method, url, params={"from": "never"})).status_code not in (401, 403):
            found.add(route)
    return found


def sending(service, authorization):
    browser = Browser(service.app)
    browser.headers.update({"Authorization": authorization} if authorization else {})
    return browser


async def bearer(service, name, *scopes, lifetime=None):
    async with service.store.connect() as db:
        return f"Bearer {await keys.create(db, name, scopes, lifetime)}"


async def test_each_role_and_each_key_scope_opens_exactly_the_routes_of_the_table(service):
    callers = {role: await signed_in(service, role) for role in ROLES}
    callers |= {key: sending(service, await bearer(service, key, key.split()[0])) for key in KEYS}
    wrong = {}
    for name, browser in callers.items():
        expected = {route for route in routes(service) if name in allowed(route)}
        endless = expected & {ENDLESS}
        wrong[name] = await let_in(service, browser, endless) ^ (expected - endless)
    assert {name: found for name, found in wrong.items() if found} == {}

    del callers["administrator"].headers["X-CSRF-Token"]
    assert {route.split()[0] for route in await let_in(service, callers["administrator"], [ENDLESS])} == {"GET"}


async def test_an_upload_that_replaces_stored_values_is_for_those_who_keep_the_books(service):
    upload = {"url": "/v1/imports?meter=press1&replace=true&reason=Typo", "content": "time,kW\n2026-03-02T08:00Z,5\n"}
    writer, manager = (
        sending(service, await bearer(service, "erp", "write")),
        await signed_in(service, "energy_manager"),
    )
    assert [(await caller.post(**upload)).status_code for caller in (writer, manager)] == [403, 200]


async def test_a_missing_wrong_revoked_or_expired_key_or_session_opens_nothing(service):
    revoked, expired = await bearer(service, "revoked", "admin"), await bearer(service, "expired", "admin", lifetime=-1)
    async with service.store.connect() as db:
        await keys.revoke(db, "revoked", "a test")
    for authorization in (None, "Bearer", "Bearer wrong", "Basic dGVzdC1hZG1pbi1rZXk6", revoked, expired):
        assert await let_in(service, sending(service, authorization)) == set(), authorization
    yesterdays = await signed_in(service, "administrator")
    service.set_time("2026-03-04T00:00:00Z")
    assert await let_in(service, yesterdays) == set()


async def test_a_partners_token_opens_only_the_exchange(service):
    login = "acme", (await service.client.put("/v1/pact/partners/acme")).json()["client_secret"]
    token = await service.client.post("/auth/token", auth=login, data={"grant_type": "client_credentials"})
    opened = await let_in(service, sending(service, f"Bearer {token.json()['access_token']}"))
    assert "GET /3/footprints" in opened and all(" /3/" in route for route in opened)


async def test_the_open_routes_tell_nothing_of_the_plant(service):
    del service.client.headers["Authorization"]
    for path in ("/", "/healthz", "/readyz", "/metrics", "/sign-in"):
        response = await service.client.get(path)
        assert response.is_success and "welder1" not in response.text and "Bracket works" not in response.text
