"""Every route, with every kind of key that must not open it."""

import re

import pytest

from service.auth import store as keys
from tests.fixtures.worked_case import PLANT

OPEN = {"/healthz", "/readyz", "/metrics", "/auth/token"}
ENDLESS = {"/v1/live/stream"}  # for a key that it lets in
READING_BY_POST = {"POST /v1/studies"}
# These change the record, or who may see it.
FOR_ADMINS = re.compile(r"POST /v1/(corrections|periods/)|(POST|PUT|DELETE) /v1/pact/(partners|footprints)")


@pytest.fixture
async def service(start_service):
    return await start_service(PLANT)


def routes(service):
    found = [(method.upper(), path) for path, own in service.app.openapi()["paths"].items() for method in own]
    assert len(found) > 70
    return [(method, path) for method, path in found if path not in OPEN]


async def let_in(service, authorization, leaving_out=()):
    """The routes that don't turn this header away."""
    service.client.headers.pop("Authorization", None)
    headers = {"Authorization": authorization} if authorization else {}
    found = set()
    for method, path in routes(service):
        if path in leaving_out:
            continue
        url = re.sub(r"\{\w+\}", "x", path)
        response = await service.client.request(method, url, params={"from": "never"}, headers=headers)
        if response.status_code not in (401, 403):
            found.add(f"{method} {path}")
    return found


async def bearer(service, name, *scopes, lifetime=None):
    async with service.store.connect() as db:
        return f"Bearer {await keys.create(db, name, scopes, lifetime)}"


async def test_a_missing_wrong_revoked_or_expired_key_opens_nothing(service):
    revoked, expired = await bearer(service, "revoked", "admin"), await bearer(service, "expired", "admin", lifetime=-1)
    async with service.store.connect() as db:
        await keys.revoke(db, "revoked", "a test")
    for authorization in (None, "Bearer", "Bearer wrong", "Basic dGVzdC1hZG1pbi1rZXk6", revoked, expired):
        assert await let_in(service, authorization) == set(), authorization


async def test_each_scope_opens_only_its_own_routes(service):
    reader, writer, admin = [await bearer(service, f"a {scope} key", scope) for scope in ("read", "write", "admin")]
    reading, writing = await let_in(service, reader, ENDLESS), await let_in(service, writer)
    assert {"GET /v1/energy", "GET /v1/orders"} <= reading
    assert {route for route in reading if not route.startswith("GET ")} == READING_BY_POST
    assert {"POST /v1/meters/{meter}/readings", "POST /v1/bookings"} <= writing
    assert not [route for route in writing - {"GET /v1/me"} if route.startswith("GET ") or FOR_ADMINS.match(route)]
    ours = {f"{method} {path}" for method, path in routes(service) if path.startswith("/v1/")}
    assert await let_in(service, admin, ENDLESS) == ours - {f"GET {path}" for path in ENDLESS}


async def test_a_partners_token_opens_only_the_exchange(service):
    login = "acme", (await service.client.put("/v1/pact/partners/acme")).json()["client_secret"]
    token = await service.client.post("/auth/token", auth=login, data={"grant_type": "client_credentials"})
    opened = await let_in(service, f"Bearer {token.json()['access_token']}")
    assert "GET /3/footprints" in opened and all(" /3/" in route for route in opened)


async def test_the_open_routes_tell_nothing_of_the_plant(service):
    del service.client.headers["Authorization"]
    for path in ("/", "/healthz", "/readyz", "/metrics"):
        response = await service.client.get(path)
        assert response.is_success and "welder1" not in response.text and "Bracket works" not in response.text
