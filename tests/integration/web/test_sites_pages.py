"""Changing the site, adding one, and the company's page, in the browser."""

from playwright.sync_api import expect

from tests.fixtures.sites import BERLIN, OHIO

STARTS_AT = "2026-03-03T10:00Z"


def test_the_company_page_the_switcher_and_a_new_site(start_command, database_url, broker_url, tmp_path, new_tab):
    files = [tmp_path / "berlin.yaml", tmp_path / "ohio.yaml"]
    for path, text in zip(files, (BERLIN, OHIO), strict=True):
        path.write_text(text, encoding="utf-8")
    up = start_command("up", *files, "--data", tmp_path / "data", "--database", database_url, "--broker", broker_url)
    start, end = "2026-03-02T08:00:00Z", "2026-03-02T09:00:00Z"
    for root, kwh in ("", 100), ("/sites/ohio", 300):
        events = [{"ts": start, "status": "working", "product": "bracket"}, {"ts": end, "good": 10}]
        assert up.client.post(f"{root}/v1/machines/press1/events", json=events).is_success
        readings = [{"ts": start, "value": 0}, {"ts": end, "value": kwh}]
        assert up.client.post(f"{root}/v1/meters/press1/readings", json=readings).is_success
    tab = new_tab(up.url)

    page = tab.open("company?period=2026-03-02..2026-03-02")
    expect(tab.card("All sites")).to_contain_text("400 kWh")
    expect(tab.card("All sites")).to_contain_text("Costs are not added up")
    page.get_by_role("button", name="Exchange rates").click()
    page.get_by_label("1 USD is worth").fill("0.9")
    page.get_by_role("button", name="Use these rates").click()
    expect(tab.card("All sites")).to_contain_text("47 EUR")  # 100 x 0.2 + 300 x 0.1 x 0.9
    expect(tab.card("The same product at each site").locator("tbody tr")).to_have_count(2)
    assert [row[3] for row in tab.rows("The same product at each site")] == ["10", "30"]

    page.locator(".sites summary").click()
    page.locator(".sites").get_by_role("link", name="Ohio works").click()
    expect(page).to_have_title("Company · Ohio works")
    assert page.url.startswith(f"{up.url}/sites/ohio/#/company")

    page.get_by_role("link", name="Sites", exact=True).click()
    page.get_by_role("button", name="Add a site").click()
    page.get_by_label("Name of the site").fill("Oslo works")
    page.get_by_role("textbox", name="Id").fill("oslo")
    page.get_by_role("button", name="Add the site").click()
    expect(page).to_have_title("Get started · Oslo works")
    page.goto(f"{up.url}/sites/oslo/#/company?period=2026-03-02..2026-03-02")
    expect(tab.card("All sites")).to_contain_text("only 2 of the 3 sites")
    assert tab.errors == []
