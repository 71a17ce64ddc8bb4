"""Accounts, sessions, the limits on guessing, and keys made over HTTP."""

import asyncio

import pytest

from service.auth import store as keys
from service.directory import Directory
from tests.fixtures.people import PASSWORD, Browser, signed_in
from tests.fixtures.processes import run
from tests.fixtures.worked_case import PLANT

pytestmark = pytest.mark.usefixtures("quick_hashes")
ANNA = {"login": " Anna@Example.com", "name": "Anna  Berg", "password": PASSWORD}


@pytest.fixture
async def service(start_service):
    return await start_service(PLANT, now="2026-03-03T00:00:00Z")


def with_key(service, key, address="127.0.0.1"):
    browser = Browser(service.app, address)
    browser.headers["Authorization"] = f"Bearer {key}"
    return browser


async def test_only_the_printed_link_makes_the_first_account_and_the_audit_trail_names_the_person(service):
    async with service.store.connect() as db:
        link, lookalike = await keys.create_for_link(db, None), await keys.create(db, "link-1", ["read", "write"])
    assert (await with_key(service, lookalike).enter("/v1/first-account", **ANNA)).status_code == 403
    anna = with_key(service, link)
    assert (await anna.get("/v1/me")).json()["can_make_first_account"]
    for weak in ("short", "a" * 20, "anna@example.com", "x" * 196 + "abcde"):
        assert (await anna.enter("/v1/first-account", **ANNA | {"password": weak})).status_code == 422

    rivals = {"anna@example.com": anna, "bob": with_key(service, link)}
    answers = await asyncio.gather(*(b.enter("/v1/first-account", **ANNA | {"login": n}) for n, b in rivals.items()))
    assert sorted(answer.status_code for answer in answers) == [204, 409]
    login, first = next(each for each, answer in zip(rivals.items(), answers, strict=True) if answer.is_success)
    assert (first.me["role"], first.me["can_make_first_account"]) == ("administrator", False)
    assert await with_key(service, link).status() == 200  # the link still opens the page

    made = (await first.post("/v1/keys", json={"name": "gateway", "scopes": ["send"], "days": 2})).json()
    [entry] = (await service.get("/v1/audit", author="anna b", action="key"))["rows"]
    assert (entry["author"], entry["subject"]) == (f"Anna Berg ({login})", "gateway")
    gateway = with_key(service, made["key"])
    assert (await gateway.post("/v1/meters/press1/readings", json=5)).is_success
    listed = await first.get("/v1/keys")
    ids = {row["name"]: row["id"] for row in listed.json()["rows"]}
    assert made["key"] not in listed.text
    assert (await service.client.delete(f"/v1/keys/{ids['admin']}")).status_code == 409  # the one in use
    assert (await first.delete(f"/v1/keys/{ids['gateway']}")).status_code == 204
    assert (await gateway.post("/v1/meters/press1/readings", json=5)).status_code == 401

    stored = str(await service.store.pool.fetch("SELECT p::text, s::text FROM people p, person_sessions s"))
    assert "$argon2id$" in stored and PASSWORD not in stored and next(iter(first.cookies.values())) not in stored


async def test_a_session_is_a_guarded_cookie_that_expires(service):
    anna = await signed_in(service, "administrator", "anna")
    for url, origin, secure in (
        ("http://a.test:81", "", False),
        ("https://a.test", "", True),
        ("http://a.test", "https://a.test", True),
    ):
        answer = await Browser(service.app, url=url).post(
            "/sign-in", json={"login": " ANNA", "password": PASSWORD}, headers={"Origin": origin}
        )
        flags = set(answer.headers["set-cookie"].split("; ")[1:])
        assert flags == {"HttpOnly", "Path=/", "SameSite=strict"} | ({"Secure"} if secure else set())

    remembered = Browser(service.app)
    assert "Max-Age=2592000" in (await remembered.sign_in("anna", remember=True)).headers["set-cookie"]
    for token in ("", "wrong", remembered.me["csrf_token"]):
        answer = await anna.post("/v1/meters/press1/readings", json=5, headers={"X-CSRF-Token": token})
        assert answer.status_code == 403 and "X-CSRF-Token" in answer.text
    assert (await anna.post("/v1/meters/press1/readings", json=5)).is_success
    for path in ("/sign-in", "/sign-out"):  # as another site's form would send it
        assert (await anna.post(path, content="{}", headers={"Content-Type": "text/plain"})).status_code == 415

    for now, statuses in {"03-03T11:59": (200, 200), "03-03T12:00": (401, 200), "04-02T00:00": (401, 401)}.items():
        service.set_time(f"2026-{now}:00Z")
        assert (await anna.status(), await remembered.status()) == statuses


async def test_each_way_to_end_a_session_ends_it_at_once(service):
    admin, anna = await signed_in(service, "administrator"), await signed_in(service, "viewer", "anna")

    async def again(password=PASSWORD):
        browser = Browser(service.app)
        assert (await browser.sign_in("anna", password)).is_success
        return browser

    phone = await again()
    copy = Browser(service.app)
    copy.cookies.update(phone.cookies)
    assert await copy.status() == 200
    await phone.post("/sign-out", json={})
    assert (await copy.status(), await anna.status(), dict(phone.cookies)) == (401, 200, {})

    phone = await again()
    [other] = [row["id"] for row in (await anna.get("/v1/me/sessions")).json()["rows"] if not row["current"]]
    assert (await admin.delete(f"/v1/me/sessions/{other}")).status_code == 404  # not theirs
    await anna.delete(f"/v1/me/sessions/{other}")
    assert (await phone.status(), await anna.status()) == (401, 200)

    phone, new = await again(), "Gru\u0308ße aus dem Werk"
    assert (await anna.put("/v1/me/password", json={"current_password": "no", "new_password": new})).status_code == 422
    await anna.put("/v1/me/password", json={"current_password": PASSWORD, "new_password": new})
    assert (await phone.status(), await anna.status()) == (401, 200)
    assert (await phone.sign_in("anna")).status_code == 401

    await admin.delete(f"{anna.path}/sessions")
    assert await anna.status() == 401

    phone = await again("Grüße aus dem Werk")
    assert await phone.status("/v1/audit") == 403
    await admin.patch(anna.path, json={"role": "auditor"})
    assert await phone.status("/v1/audit") == 200
    link = (await admin.post(f"{anna.path}/password-link")).json()
    await admin.patch(anna.path, json={"disabled": True})
    assert "disabled" in (await Browser(service.app).sign_in("anna", new)).text
    await admin.patch(anna.path, json={"disabled": False})
    assert await phone.status() == 401
    assert (await phone.enter("/sign-in/link", token=link["token"], password=PASSWORD)).status_code == 401

    phone = await again(new)
    await admin.delete(anna.path)
    assert (await phone.status(), (await phone.sign_in("anna", new)).status_code) == (401, 401)
    assert (await service.get("/v1/audit", author="(anna)"))["rows"]

    for change in ({"role": "viewer"}, {"role": None}, {"disabled": True}):
        assert "last administrator" in (await admin.patch(admin.path, json=change)).text
    assert (await admin.delete(admin.path)).status_code == 409
    assert await admin.status("/v1/people") == 200


async def test_a_password_link_works_once_for_a_week_and_the_command_replaces_a_lost_password(service):
    link = await service.post("/v1/people", {"login": "anna", "name": "Anna Berg", "role": "administrator"})
    twin = await service.client.post("/v1/people", json={"login": "ANNA", "name": "Another", "role": "viewer"})
    assert twin.status_code == 409
    anna = Browser(service.app)
    assert (await anna.sign_in("anna", "")).status_code == 401
    service.set_time("2026-03-10T00:00:00Z")
    assert (await anna.enter("/sign-in/link", token=link["token"], password=PASSWORD)).status_code == 401
    link = await service.post(f"/v1/people/{link['person']['id']}/password-link", None)
    tries = [
        (await anna.enter("/sign-in/link", token=link["token"], password=each)) for each in ("x", PASSWORD, PASSWORD)
    ]
    assert [answer.status_code for answer in tries] == [422, 204, 401]

    assert [(await anna.sign_in("anna", "forgotten")).status_code for _ in range(6)][-1] == 429
    arguments = "people", "reset-password", "Anna", "--database", service.url
    done = await asyncio.to_thread(run, *arguments, WATTPRINT_NEW_PASSWORD="a new one at last")
    assert "Anna Berg (anna) has a new password" in done.stdout, done.stderr
    assert await anna.status() == 401
    assert (await anna.sign_in("anna", "a new one at last")).is_success


async def test_failed_sign_ins_are_limited_without_locking_others_out(service):
    await signed_in(service, "viewer", "anna")
    await signed_in(service, "viewer", "bob")

    async def statuses(address, *logins, password="a wrong guess"):
        answers = await asyncio.gather(*(Browser(service.app, address).sign_in(each, password) for each in logins))
        return sorted(answer.status_code for answer in answers)

    for login in ("anna", "nobody"):  # alike, so that it doesn't tell who has an account
        assert await statuses("192.0.2.1", *[login] * 8) == [401] * 5 + [429] * 3
    service.set_time("2026-03-03T00:05:00Z")
    refused = await Browser(service.app, "192.0.2.1").sign_in("anna")
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "600") and "10 min" in refused.text
    assert await statuses("192.0.2.1", "bob", password=PASSWORD) == [204]
    assert await statuses("192.0.2.2", "anna", password=PASSWORD) == [204]
    for host in range(3, 7):
        assert await statuses(f"192.0.2.{host}", *["anna"] * 5) == [401] * 5
    assert await statuses("192.0.2.7", "anna") == [429]
    assert await statuses("192.0.2.8", *map(str, range(51))) == [401] * 50 + [429]
    service.set_time("2026-03-03T00:15:00Z")
    assert await statuses("192.0.2.1", "anna", password=PASSWORD) == [204]


async def test_guessing_keys_is_limited_but_a_gateway_is_not_held_up(service):
    generated = (await service.post("/v1/keys", {"name": "screen", "scopes": ["read"]}))["key"]
    assert {await with_key(service, "revoked long ago").status() for _ in range(25)} == {401}
    assert [await with_key(service, f"guess-{n}").status() for n in range(20)] == [401] * 19 + [429]
    assert await with_key(service, generated).status() == 200
    assert (await service.client.get("/v1/plant")).is_success  # a chosen key, which has worked from here
    assert await with_key(service, "guess-20", "192.0.2.2").status() == 401
    service.set_time("2026-03-03T00:15:00Z")
    assert await with_key(service, "guess-20").status() == 401


async def test_another_site_has_its_own_roles_and_cannot_take_over_an_account(service, start_service):
    anna, bob = await signed_in(service, "administrator", "anna"), await signed_in(service, "viewer", "bob")
    other = await start_service(PLANT)
    other.app.state.directory = Directory(service.store, "north")
    there = Browser(other.app)
    await there.sign_in("bob")
    assert await there.status() == 403
    await other.client.patch(bob.path, json={"role": "administrator"})
    assert (await there.status("/v1/people"), await bob.status("/v1/people")) == (200, 403)
    assert (await there.post(f"{anna.path}/password-link")).status_code == 409
    assert (await there.patch(anna.path, json={"login": "bob@example.com"})).status_code == 409
