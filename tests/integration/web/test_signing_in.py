"""From the printed link to personal accounts, in the browser."""

import re

import httpx
import pytest
from playwright.sync_api import expect

from tests.fixtures import worked_case
from tests.fixtures.people import PASSWORD
from tests.fixtures.processes import wait_for
from tests.integration.web.test_page import plant_up

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the mock provider's


@pytest.fixture(scope="module")
def running(tmp_path_factory, new_database):
    with plant_up(tmp_path_factory.mktemp("people"), new_database, worked_case.PLANT) as running:
        running.link = wait_for(lambda: re.search(r"http://\S+#key=\S+", running.output))[0]
        yield running


def submit(scope, values):
    for label, value in values.items():
        scope.get_by_label(label, exact=True).fill(value)
    scope.get_by_label(label, exact=True).press("Enter")


def visit(tab, title):
    tab.page.get_by_role("navigation").get_by_role("link", name=title, exact=True).click()
    expect(tab.page.get_by_role("heading", name=title, level=1)).to_be_visible()
    tab.loaded()


def test_from_the_link_to_a_colleagues_account_a_key_and_single_sign_on(running, new_tab, provider):
    anna = new_tab(running.url)
    page, new_password = anna.page, {"New password": PASSWORD, "The same again": PASSWORD}
    page.goto(running.link.replace("#", "#/account?"))
    submit(page, {"Name": "Anna <b>Berg", "Email or user name": "anna@example.com"} | new_password)
    expect(anna.card("Where you are signed in")).to_contain_text("this one")
    assert page.evaluate("[document.cookie, localStorage['wattprint.key']]") == ["", None]

    visit(anna, "People")
    page.get_by_role("button", name="Add a person").click()
    submit(page.get_by_role("dialog"), {"Name": "Bob", "Email or user name": "bob"})
    invitation = page.locator("[data-secret=link]").inner_text()
    page.get_by_role("button", name="Done").click()

    bob = new_tab(running.url)
    bob.page.goto(invitation.replace("#", "#/keys?"))
    submit(bob.page, new_password)
    expect(bob.page.get_by_text("You may not see this page")).to_be_visible()
    assert bob.page.get_by_role("group", name="Administer").get_by_role("link").all_inner_texts() == ["My account"]

    page.get_by_role("button", name="Edit Bob").click()
    page.get_by_label("Disabled").check()
    page.get_by_role("button", name="Save").click()
    expect(anna.card("People")).to_contain_text("disabled")
    bob.page.evaluate("location.hash = '#/account'")
    expect(bob.page.get_by_role("alert").first).to_have_text("Your session has ended.")

    client = httpx.post(f"{provider}/oauth2/clients", json={"redirect_uris": [f"{running.url}/"]}).json()
    httpx.put(f"{provider}/users/7", json={"email": "anna@example.com", "email_verified": True})
    page.get_by_role("button", name="Set it up").click()
    submit(page, {"Issuer": provider, "Client id": client["client_id"], "Client secret": client["client_secret"]})
    expect(anna.card("Single sign-on")).to_contain_text(provider)

    visit(anna, "Keys")
    page.get_by_role("button", name="Make a key").click()
    submit(page.get_by_role("dialog"), {"Name": "hall-screen"})
    key = {"Authorization": f"Bearer {page.locator('[data-secret=key]').inner_text()}"}
    page.get_by_role("button", name="Done").click()
    assert running.client.get("/v1/plant", headers=key).is_success
    page.get_by_role("button", name="Revoke: hall-screen").click()
    page.get_by_role("dialog").get_by_role("button", name="Revoke").click()
    expect(anna.card("Past keys")).to_contain_text("hall-screen")
    assert running.client.get("/v1/plant", headers=key).status_code == 401

    visit(anna, "Audit trail")
    assert anna.rows("Entries")[0][1:4] == ["Anna <b>Berg (anna@example.com)", "key.revoked", "hall-screen"]
    assert anna.errors == []

    other = page.context.new_page()
    other.goto(running.link.replace("#", "#/account?"))  # a link does not replace her session
    expect(other.get_by_role("heading", name="Anna <b>Berg")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    submit(other, {"Email or user name": "anna@example.com", "Password": PASSWORD})
    expect(page.get_by_role("heading", name="Audit trail")).to_be_visible()
    other.get_by_role("button", name="Sign out").click()

    page.route(re.compile(r"^https://"), lambda route: route.abort())  # the mock's page names a style sheet elsewhere
    page.get_by_role("button", name="Sign in with your company account").click()
    page.get_by_placeholder("sub").fill("7")
    page.get_by_role("button", name="Authorize").click()
    expect(anna.card("Entries")).to_contain_text("person.signed_in")
    assert page.url == f"{running.url}/#/audit"


def test_a_link_that_has_expired_or_expires_later_leaves_the_stored_key(running, new_tab):
    screen, link = (
        running.client.post("/v1/keys", json={"name": name, "scopes": ["read"]}).json()["key"]
        for name in ("screen", "for a day")
    )
    tab = new_tab(running.url, permissions=["clipboard-read", "clipboard-write"])
    page = tab.open("account", screen)
    tab.open("account", "expired")
    expect(page.get_by_text("has been revoked. You are signed in as screen.")).to_be_visible()

    tab.open("account", link)
    expect(page.get_by_text("names you “for a day”")).to_be_visible()
    running.client.delete(f"/v1/keys/{running.client.get('/v1/keys').json()['rows'][-1]['id']}")
    page.reload()
    expect(page.get_by_text("names you “screen”")).to_be_visible()

    page.get_by_role("button", name="Copy link").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == f"{running.url}/#/account"

    other = page.context.new_page()
    other.goto(f"{running.url}/#/account")
    other.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
