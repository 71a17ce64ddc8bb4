"""From a past year's readings to its peak, a cap and a project, in the browser."""

from playwright.sync_api import expect

from tests.fixtures.processes import wait_for
from tests.integration.web.test_page import plant_up

PLANT = """
site: {timezone: UTC, currency: EUR}
prices: [{value: 0.2, unit: EUR/kWh}]
meters: {main: {kind: interval, interval: 15m, unit: kWh}}
tariffs: {main: {charges: [{name: Demand, kind: demand, price: 12 EUR/kW/month}]}}
"""


def test_the_pages_open_on_the_readings_and_a_finding_becomes_a_project(tmp_path, new_database, new_tab):
    with plant_up(tmp_path, new_database, PLANT) as running:
        values = [125 if n == 40 else 25 if 32 <= n % 96 < 68 else 5 for n in range(7 * 96)]
        readings = [{"ts": 1517443200 + 900 * (n + 1), "value": kwh} for n, kwh in enumerate(values)]  # February 2018
        assert running.client.post("/v1/meters/main/readings", json=readings).is_success
        wait_for(lambda: running.client.get("/v1/load").json()["coverage"] == 1)
        tab = new_tab(running.url)
        page = tab.open("load")
        expect(page.get_by_role("region", name="Load", exact=True)).to_contain_text("Peak500 kW")
        expect(page.get_by_role("region", name="Load", exact=True)).to_contain_text("Mon–Sun 08:00–17:00")
        page.get_by_label("Cap the peak at").fill("400")
        page.get_by_role("button", name="Work it out").click()
        expect(tab.card("Capping the peak")).to_contain_text("A cap at 400 kW saves€14,400")

        tab.open("costs")
        expect(tab.card("Bills")).to_contain_text("2018-02")

        page = tab.open("findings")
        expect(tab.card("Findings")).to_contain_text("Saves€57,600")  # 400 kW at 12 EUR, twelve times
        page.get_by_role("button", name="Make it a project").click()
        page.get_by_role("dialog").get_by_label("Owner").fill("Kim")
        page.get_by_role("button", name="Save").click()
        expect(tab.card("Projects")).to_contain_text("Keep the load at 100 kW")
        assert tab.errors == []
