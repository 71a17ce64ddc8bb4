"""With the company's certificate: signing in by HTTPS, a gateway's login, and closing the broker."""

import re

import httpx
import pytest
import trustme
from paho.mqtt import MQTTException
from paho.mqtt.publish import single
from playwright.sync_api import expect

from service.embedded import free_port
from tests.fixtures import worked_case
from tests.fixtures.people import PASSWORD
from tests.fixtures.processes import RunningWithTls, wait_for
from tests.integration.web.test_on_the_demo import serious_faults
from tests.integration.web.test_signing_in import submit, visit

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the mock provider's

HOST = "127.0.0.1"


@pytest.fixture
def up(tmp_path, database_url):
    plant, ca, pair = (tmp_path / name for name in ("plant.yaml", "ca.crt", "pair.pem"))
    plant.write_text(worked_case.PLANT, encoding="utf-8")
    company, port = trustme.CA(), free_port()
    company.cert_pem.write_to_path(ca)
    company.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(pair)
    tls = "--tls", "--tls-cert", pair, "--tls-key", pair, "--hsts-days", 2, "--mqtts-port", port, "--mqtts-only"
    servers = "--data", tmp_path / "data", "--database", database_url, "--host", "0.0.0.0", "--mqtt-port", free_port()
    with RunningWithTls(tmp_path / "log", "up", plant, *servers, *tls, ca=ca) as running:

        def sends(username, password):
            login, trust = {"username": username, "password": password}, {"ca_certs": ca}
            try:
                single("wattprint/meters/press1", 5, 1, False, HOST, port, "panel <b>7", auth=login, tls=trust)
            except MQTTException:
                return False
            return True

        running.sends, running.shared = sends, (tmp_path / "data/mosquitto/meter.password").read_text().strip()
        yield running


def test_from_the_printed_link_to_a_closed_broker(up, new_tab, provider):
    assert up.client.get("/").headers["strict-transport-security"] == "max-age=172800"
    assert up.client.get("/ca.crt").status_code == 404
    tab = new_tab(up.url, ignore_https_errors=True)
    page = tab.page
    page.goto(wait_for(lambda: re.search(r"https://\S+#key=\S+", up.output))[0].replace("#", "#/account?"))
    account = {"Name": "Anna", "Email or user name": "anna@example.com"}
    submit(page, account | {"New password": PASSWORD, "The same again": PASSWORD})
    expect(tab.card("Where you are signed in")).to_contain_text("this one")
    assert [cookie["secure"] for cookie in page.context.cookies()] == [True]

    assert up.sends("meter", up.shared)
    wait_for(lambda: up.client.get("/v1/broker").json()["other_clients"])
    page.get_by_role("link", name="Give each gateway its own login").click()
    expect(tab.card("Broker")).to_contain_text("anyone with the shared login “meter”")
    page.get_by_role("button", name="Add a gateway").click()
    page.get_by_role("group", name="Meters that it sends").get_by_label("press1").check()
    submit(page.get_by_role("dialog"), {"Name": "hall-2"})
    password = page.locator("[data-secret=password]").inner_text()
    page.get_by_role("button", name="Done").click()

    page.get_by_role("button", name="Change: hall-2").click()
    page.get_by_role("group", name="Machines that it sends").get_by_label("press1").check()
    page.get_by_role("button", name="Save").click()
    expect(tab.card("Gateways")).to_contain_text("wattprint/machines/press1wattprint/meters/press1")
    assert serious_faults(tab.loaded()) == []

    page.get_by_role("button", name="Close the broker").click()
    expect(page.get_by_role("dialog")).to_contain_text("panel <b>7")
    page.get_by_role("dialog").get_by_role("button", name="Close the broker").click()
    expect(tab.card("Broker")).to_contain_text("The broker is closed")
    wait_for(lambda: not up.sends("meter", up.shared))
    assert up.sends("gw.hall-2", password)
    page.get_by_role("button", name="Revoke: hall-2").click()
    page.get_by_role("dialog").get_by_role("button", name="Revoke").click()
    wait_for(lambda: not up.sends("gw.hall-2", password))

    visit(tab, "People")
    client = httpx.post(f"{provider}/oauth2/clients", json={"redirect_uris": [f"{up.url}/"]}).json()
    httpx.put(f"{provider}/users/7", json={"email": "anna@example.com", "email_verified": True})
    page.get_by_role("button", name="Set it up").click()
    submit(page, {"Issuer": provider, "Client id": client["client_id"], "Client secret": client["client_secret"]})
    expect(tab.card("Single sign-on")).to_contain_text(provider)
    assert tab.errors == []
    page.get_by_role("button", name="Sign out").click()
    page.route(re.compile(r"^https://(?!127)"), lambda route: route.abort())  # the mock's style sheet
    page.get_by_role("button", name="Sign in with your company account").click()
    page.get_by_placeholder("sub").fill("7")
    page.get_by_role("button", name="Authorize").click()
    expect(tab.card("Single sign-on")).to_contain_text(provider)
