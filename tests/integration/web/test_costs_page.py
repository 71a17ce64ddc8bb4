"""From a meter's file to its bill, an invoice check and a comparison, in the browser."""

from playwright.sync_api import expect

from tests.fixtures.processes import wait_for
from tests.integration.web.test_page import plant_up

STARTS_AT = "2026-03-03T10:00Z"
PLANT = "site: {timezone: UTC, currency: EUR}\nmeters:\n  main: {kind: interval, interval: 15m, unit: kWh}\n"
FEBRUARY = "period=2026-02-01..2026-02-28"


def test_a_tariff_is_entered_and_an_invoice_checked(tmp_path, new_database, new_tab):
    with plant_up(tmp_path, new_database, PLANT) as running:
        ends = range(1769904000 + 900, 1772323200 + 1, 900)
        readings = [{"ts": ts, "value": 125 if n == 1000 else 25} for n, ts in enumerate(ends)]
        assert running.client.post("/v1/meters/main/readings", json=readings).is_success
        tab = new_tab(running.url)
        page = tab.open("tariffs")
        page.get_by_role("button", name="Add a tariff").click()
        form = page.get_by_role("dialog", name="A tariff for main")
        form.get_by_role("textbox", name="Price (EUR/kWh)").fill("0,15")
        form.get_by_role("textbox", name="Price (EUR/kW/month)").fill("12")
        form.get_by_role("combobox", name="Times").first.fill("mon-fri")
        form.get_by_role("button", name="Save").click()
        expect(form.get_by_role("alert").last).to_contain_text("Charge 1: the windows of 'Energy' leave a gap on Sat")
        form.get_by_role("combobox", name="Times").first.fill("")
        form.get_by_role("button", name="Save").click()
        page.get_by_role("button", name="Apply").click()
        expect(tab.card("Tariffs")).to_contain_text("12 EUR/kW/month")

        wait_for(lambda: running.client.get("/v1/costs?from=2026-02-01&to=2026-03-01").json()["total"]["ledger_cost"])
        page = tab.open(f"costs?{FEBRUARY}")
        expect(tab.card("Bills")).to_contain_text("For these months that comes to €10,095")
        # 67,300 kWh at 0.15, and 500 kW at 12.
        assert tab.rows("Bills")[0][:5] == ["2026-02", "16,095.00", "complete", "10,095.00", "6,000.00"]

        page.get_by_role("button", name="Enter an invoice").click()
        typed = {"Invoice number": "<b>7", "First day": "2026-02-01", "Last day": "2026-02-28"}
        for label, text in (typed | {"Energy (kWh)": "67300", "Total (EUR)": "24000"}).items():
            page.get_by_role("dialog").get_by_label(label).fill(text)
        page.get_by_role("button", name="Save").click()
        expect(tab.card("Invoices")).to_contain_text("differs")
        assert tab.rows("Invoices")[0][:5] == ["<b>7", "differs Total", "24,000.00", "16,095.00", "+7,905.00"]

        page.get_by_role("button", name="Enter the other tariff").click()
        page.get_by_role("textbox", name="Price (EUR/kW/month)").fill("10")
        page.get_by_role("button", name="Compare", exact=True).click()
        expect(tab.card("Compare with another tariff")).to_contain_text("It saves€1,000")
        assert [error for error in tab.errors if "422" not in error] == []
