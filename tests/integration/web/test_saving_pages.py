"""A target, a project and the monthly report, in the browser."""

from playwright.sync_api import expect

from tests.fixtures.processes import wait_for
from tests.integration.features.test_monthly_report import text_of
from tests.integration.features.test_targets import PLANT
from tests.integration.web.test_page import plant_up


def fill_in(page, typed):
    for label, text in typed.items():
        page.get_by_role("dialog").get_by_role("textbox", name=label).fill(text)
    page.get_by_role("dialog").get_by_role("button", name="Save").click()


def test_a_target_a_project_and_the_report(tmp_path, new_database, new_tab):
    with plant_up(tmp_path, new_database, PLANT) as running:
        january = [{"ts": 1735689600 + 3600 * (n + 1), "value": 100 + n // 24 % 2} for n in range(31 * 24)]
        february = [{"ts": 1738368000 + 3600 * (n + 1), "value": 90} for n in range(28 * 24)]
        assert running.client.post("/v1/meters/main/readings", json=january + february).is_success
        baseline = {"name": "january", "from": "2025-01-01", "to": "2025-02-01", "step": "day"}
        wait_for(lambda: not running.client.get("/v1/energy?from=2025-01-01&to=2025-03-01").json()["warnings"])
        assert running.client.post("/v1/baselines", json=baseline).is_success
        tab = new_tab(running.url)

        page = tab.open("targets")
        page.get_by_role("button", name="Set a target").click()
        fill_in(page, {"At most (kWh)": "0", "Year": "2025"})
        expect(page.get_by_role("dialog")).to_contain_text("must be greater than 0")
        fill_in(page, {"At most (kWh)": "800000"})
        expect(tab.card("Targets")).to_contain_text("135,240")  # 74,760 + 60,480

        page = tab.open("projects")
        page.get_by_role("button", name="Add a project").click()
        page.get_by_label("Baseline").select_option("january")
        fill_in(page, {"What is done": "<b>Leaks", "Owner": "Ana", "Date": "2025-02-01", "Investment": "9000"})
        # 74,760 / 31 - 2,160 = 251.6 kWh a day, at 0.2.
        expect(tab.card("Projects")).to_contain_text("€18,368")

        page = tab.open("monthly-report")
        expect(tab.card("February 2025")).to_contain_text("60,480")
        with page.expect_download() as saved:
            page.get_by_role("button", name="Download the PDF").click()
        assert "<b>Leaks (Ana) verified" in text_of(saved.value.path().read_bytes())
