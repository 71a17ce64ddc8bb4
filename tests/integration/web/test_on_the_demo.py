"""`wattprint demo` as a newcomer meets it: the printed link, every page, and figures that move."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from service.embedded import free_port
from tests.fixtures.processes import Running, wait_for
from tests.fixtures.service import ADMIN_KEY

STARTS_AT = "2026-03-03T09:00Z"


@pytest.fixture(scope="module")
def demo(tmp_path_factory, new_database):
    folder = tmp_path_factory.mktemp("demo")
    with new_database() as database:
        flags = "--data", folder / "data", "--mqtt-port", free_port(), "--database", database
        with Running(folder / "log", "demo", *flags) as running:
            running.link = wait_for(lambda: re.search(r"http://\S+#key=\S+", running.output))[0]
            wait_for(lambda: "Last month is closed" in running.output, timeout_s=240)
            yield running


def serious_faults(page):
    """What axe finds, as the rule and the first element that breaks it."""
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    return [(each["id"], each["nodes"][0]["html"][:200]) for each in found if each["impact"] in ("serious", "critical")]


def test_the_printed_link_signs_in_and_every_page_is_accessible_on_a_desk_and_a_phone(demo, new_tab):
    tab = new_tab(demo.url)
    tab.page.goto(demo.link)
    page = tab.loaded()
    assert "key" not in page.url
    page.evaluate("key => (location.hash = `#/plant?key=${key}`)", ADMIN_KEY)  # which may see every page
    pages = page.evaluate("import('./static/pages/index.js').then(({ PAGES }) => PAGES)")
    assert {"Plant", "Machines", "Processes", "Products", "Meters"} <= {each["title"] for each in pages}
    faults = {}
    for number, each in enumerate(pages):
        title = each["title"]
        page.set_viewport_size({"width": 1440, "height": 900})
        page.evaluate("path => (location.hash = `#/${path}`)", each["path"])
        expect(page).to_have_title(re.compile(f"^{re.escape(title)} ·"))
        tab.loaded()
        assert tab.faults() == [], title
        assert not re.search(r"undefined|NaN|\[object", page.locator("main").inner_text()), title
        if number % 2:  # axe is slow, so pages take turns at the two layouts
            faults[title] = serious_faults(page)
        page.set_viewport_size({"width": 360, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, title
        if title not in faults:
            faults[title] = serious_faults(page)
    assert {title: found for title, found in faults.items() if found} == {}
    assert tab.errors == []
    assert all(url.startswith(demo.url) and "wp_" not in url for url in tab.requested[1:])


def test_the_machine_that_is_left_on_has_the_most_idle_energy_and_its_page_is_live(demo, new_tab):
    tab = new_tab(demo.url)
    page = tab.open("plant")
    assert tab.rows("Most idle energy")[0][0].strip() == "press2"
    expect(tab.card("Carbon per part this shift")).to_contain_text(re.compile(r"\d\sg\b"))
    expect(tab.card("Where the energy goes").locator("text.node-label", has_text="idle")).to_be_visible()
    expect(tab.card("Today against a typical day")).to_contain_text(re.compile(r"the median of \d days|^(?!.*usually)"))

    hours = tab.rows("Most idle energy")[0][4]
    tab.card("Most idle energy").get_by_role("link", name="press2").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("press2")
    tab.loaded()
    expect(page.get_by_label("Period")).to_have_value("7d")
    shown = tab.card("Idle energy").locator(".figure").nth(3).inner_text()
    assert float(shown.split()[0]) == pytest.approx(float(hours), abs=1)  # it may be idling on
    expect(tab.card("Power over time").locator(".legendtext", has_text="idle")).to_be_visible()
    tab.card("Power over time").locator("wattprint-chart").hover()
    expect(tab.card("Power over time").locator(".hoverlayer")).to_contain_text("kW")
    before = tab.card("Right now").inner_text()
    expect(tab.card("Right now")).not_to_have_text(before, use_inner_text=True)
    assert tab.errors == []


def test_a_rated_machine_looks_like_an_estimate_and_a_metered_one_does_not(demo, new_tab):
    for machine, estimated in (("riveter2", True), ("press1", False)):
        tab = new_tab(demo.url)
        tab.open(f"machines?machine={machine}&period=7d")
        assert ("≈" in tab.card("Orders").inner_text()) == estimated
        assert (tab.card("Power over time").locator("pattern").count() > 0) == estimated


def test_last_month_is_closed_with_its_bills_and_can_be_read_by_touch_in_the_dark(demo, new_tab):
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
    tab = new_tab(demo.url, color_scheme="dark", **phone)
    page = tab.open("inventory?period=last-month")
    expect(tab.card("Emissions")).to_contain_text("as closed")
    expect(tab.card("Meters against bills").locator(".badge")).to_have_text(["differs", "agrees"])  # gas, then main
    expect(tab.card("Did we improve")).not_to_contain_text("No baseline")
    invoices = demo.client.get("/v1/costs/invoices?from=2020-01-01&meter=main").json()["rows"]
    assert [(row["verdict"], len(row["lines"]) > 5) for row in invoices] == [("agrees", True)]
    assert serious_faults(page) == []

    page.get_by_role("button", name="Menu").tap()
    page.get_by_role("navigation").get_by_role("link", name="Machines").tap()
    tab.card("Right now").get_by_role("link", name="riveter2").tap()
    tab.card("Orders").get_by_role("button", name="≈").first.tap()
    expect(page.locator(".explanation")).to_have_text("100 % of this is estimated")
    assert tab.errors == []


def test_the_findings_have_the_press_that_is_left_on_and_the_air_leak(demo, new_tab):
    found = {row["id"]: row for row in demo.client.get("/v1/findings").json()["rows"]}
    # 8.5 kW for all but the 80 hours a week of the early and the late shift.
    assert found["left_on:press2"]["kwh_per_year"] == pytest.approx(8.5 * 88 * 365 / 7, rel=0.1)
    assert [key for key in found if key.startswith("air_leak")] == ["air_leak:air_welding"]
    expect(new_tab(demo.url).open("findings").get_by_role("article", name="press2 is left on")).to_be_visible()
