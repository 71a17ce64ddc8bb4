"""Single sign-on against a mock provider on loopback, and secrets that are stored encrypted."""

import asyncio
import zipfile

import httpx
import pytest

from service.auth.encryption import KEY_FILE
from service.backups.archive import back_up
from service.features.pact.callbacks import CallbackSender
from tests.fixtures.people import Browser
from tests.fixtures.processes import run
from tests.fixtures.worked_case import PLANT

PAGE = "http://wattprint.test/"
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the mock's


@pytest.fixture
async def service(start_service, tmp_path):
    service = await start_service(PLANT)
    service.store.encryption.keep_key_in(tmp_path)
    return service


async def at_provider(browser, provider, subject, **claims):
    """Signs in there, and gives what it sends back to the page."""
    url = (await browser.post("/sign-in/provider", json={"redirect_uri": PAGE})).json()["url"]
    assert httpx.URL(url).params["code_challenge_method"] == "S256"
    async with httpx.AsyncClient() as client:
        await client.put(f"{provider}/users/{subject}", json={"email_verified": True} | claims)
        back = httpx.URL((await client.post(url, data={"sub": subject})).headers["location"])
    return {name: back.params[name] for name in ("code", "state")}


async def register(provider):
    async with httpx.AsyncClient() as client:
        made = (await client.post(f"{provider}/oauth2/clients", json={"redirect_uris": [PAGE]})).json()
    return {"issuer": provider, "client_id": made["client_id"], "client_secret": made["client_secret"]}


async def test_who_gets_in_and_as_whom(service, provider):
    settings = await register(provider)

    async def save(**changes):
        return await service.client.put("/v1/single-sign-on", json=settings | changes)

    async def sign_in(subject, **claims):
        browser = Browser(service.app)
        answer = await browser.enter("/sign-in/code", **await at_provider(browser, provider, subject, **claims))
        return (browser.me["name"], browser.me["role"]) if answer.is_success else answer.json()["detail"]

    assert "https://" in (await save(issuer="ftp://127.0.0.1")).text
    assert "404; check the issuer" in (await save(issuer=f"{provider}/wrong")).text
    assert "needs a domain" in (await save(default_role="viewer")).text
    await save(client_secret="mistyped")
    assert "client secret" in await sign_in("1", email="anna@example.com")

    await save()
    await service.post("/v1/people", {"login": "anna@example.com", "name": "Anna Berg", "role": "energy_manager"})
    anna = ("Anna Berg (anna@example.com)", "energy_manager")
    assert "verified" in await sign_in("2", email="anna@example.com", email_verified=False)
    assert await sign_in("1", email="Anna@example.com") == anna
    assert await sign_in("1", email="married@example.com") == anna
    assert "somebody else" in await sign_in("2", email="anna@example.com")
    assert "has no account" in await sign_in("3", email="bob@example.com")

    assert (await save(client_secret=None, default_role="viewer", domain="example.com", trust_email=True)).is_success
    assert await sign_in("3", email="bob@example.com", name="Bob", email_verified=False) == (
        "Bob (bob@example.com)",
        "viewer",
    )
    assert "has no account" in await sign_in("4", email="eve@not-example.com")
    assert "secret is missing" in (await save(client_secret=None, client_id="another")).text
    await service.client.patch("/v1/people/1", json={"disabled": True})
    assert "disabled" in await sign_in("1", email="anna@example.com")

    # A code works only in the browser that asked for it: by the state, and else by the nonce.
    one, other = Browser(service.app), Browser(service.app)
    ones, others = [await at_provider(each, provider, "3", email="bob@example.com") for each in (one, other)]
    assert "not started in this browser" in (await other.enter("/sign-in/code", **ones)).text
    assert "nonce" in (await other.enter("/sign-in/code", code=ones["code"], state=others["state"])).text
    assert await other.status() == 401

    await service.client.delete("/v1/single-sign-on")
    assert (await one.get("/sign-in")).json()["single_sign_on"] is None


async def test_variables_set_it_and_the_page_cannot_change_it(service, provider, monkeypatch):
    settings = await register(provider)
    for name, value in (settings | {"label": "Acme", "default_role": "operator", "domain": "example.com"}).items():
        monkeypatch.setenv(f"WATTPRINT_OIDC_{name.upper()}", value)
    browser = Browser(service.app)
    assert (await browser.get("/sign-in")).json()["single_sign_on"] == "Acme"
    await browser.enter("/sign-in/code", **await at_provider(browser, provider, "5", email="carl@example.com"))
    assert browser.me["role"] == "operator"
    assert (await service.client.put("/v1/single-sign-on", json=settings)).status_code == 409

    monkeypatch.delenv("WATTPRINT_OIDC_CLIENT_ID")
    assert "'client_id' is missing" in (await service.get("/v1/single-sign-on"))["problem"]
    assert (await browser.get("/sign-in")).json()["single_sign_on"] is None  # and passwords still work


async def test_secrets_are_encrypted_and_a_backup_opens_without_their_key(
    service, provider, start_service, new_database, tmp_path
):
    settings = await register(provider)
    callback = {"url": provider, "client_id": "us", "client_secret": "secret-of-today"}
    await service.client.put("/v1/single-sign-on", json=settings)
    for name in ("new", "old"):
        assert (await service.client.put(f"/v1/pact/partners/{name}", json={"callback": callback})).is_success
    as_released = callback | {"client_secret": "secret-of-old"}
    await service.store.pool.execute("UPDATE pact_partners SET callback = $1 WHERE name = 'old'", as_released)
    await CallbackSender(service.store).encrypt_stored_secrets()
    stored = [
        row[0]["client_secret"]
        for row in await service.store.pool.fetch("SELECT callback FROM pact_partners ORDER BY name")
    ]
    assert [service.store.encryption.decrypt(each) for each in stored] == ["secret-of-today", "secret-of-old"]
    await service.post("/v1/people", {"login": "anna@example.com", "name": "Anna Berg", "role": "viewer"})

    async with service.store.connect() as db:
        await back_up(db, tmp_path / "backup.zip")
    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        content = b"".join(map(archive.read, archive.namelist())).decode()
    key = (tmp_path / KEY_FILE).read_text()
    assert not [each for each in ("secret-of", settings["client_secret"], key.strip()) if each in content]
    assert (tmp_path / KEY_FILE).stat().st_mode & 0o077 == 0

    with new_database(migrated=False) as url:
        done = await asyncio.to_thread(run, "restore", tmp_path / "backup.zip", "--database", url)
        assert KEY_FILE in done.stdout, done.stderr
        restored = await start_service(None, url=url)
        (folder := tmp_path / "new").mkdir()
        restored.store.encryption.keep_key_in(folder)
        assert KEY_FILE in (await restored.get("/v1/single-sign-on"))["problem"]
        browser = Browser(restored.app)
        assert "enter it again" in (await browser.post("/sign-in/provider", json={"redirect_uri": PAGE})).text

        (folder / KEY_FILE).write_text(key)  # as the message advises
        await browser.enter("/sign-in/code", **await at_provider(browser, provider, "1", email="anna@example.com"))
        assert browser.me["role"] == "viewer"
