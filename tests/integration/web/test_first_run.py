"""From an empty installation to a customer's PDF in the browser alone, as docs/tutorial.md goes."""

import re

from playwright.sync_api import expect
from pypdf import PdfReader

from service.embedded import free_port
from tests.fixtures.browser_forms import apply_to_the_past, enter
from tests.fixtures.paths import ROOT
from tests.fixtures.processes import wait_for

FILES = ROOT / "examples/tutorial"
PASSWORD = "four steel frames a day"


def test_from_an_empty_installation_to_a_customers_pdf(start_command, new_database, new_tab, tmp_path):
    with new_database() as database:
        up = start_command("up", "--data", tmp_path / "data", "--database", database, "--mqtt-port", free_port())
        tab = new_tab(up.url)
        page = tab.page
        dialog, checklist = page.get_by_role("dialog"), tab.card("What would improve them most")

        def click(name, within=page):
            within.get_by_role("button", name=name, exact=True).click()

        def visit(title):
            page.get_by_role("navigation").get_by_role("link", name=title, exact=True).click()
            expect(page.get_by_role("heading", level=1)).to_have_text(title)
            tab.loaded()

        def correct_the_past():
            apply_to_the_past(page)
            expect(dialog).to_have_count(0)

        def upload(name):
            page.get_by_label("File", exact=True).set_input_files(FILES / name)
            click("Store these values")

        page.goto(wait_for(lambda: re.search(r"http://\S+#key=\S+", up.output))[0])
        account = {"Name": "Ada", "Email or user name": "ada", "New password": PASSWORD, "The same again": PASSWORD}
        enter(tab.card("Step 1"), account)
        click("Make my account")
        site = tab.card("Step 2")
        expect(site.get_by_label("Time zone")).to_have_value("America/Los_Angeles")
        expect(site.get_by_label("Country")).to_contain_text("United Kingdom: 177 g CO₂e/kWh in 2025")
        enter(site, {"Name of the site": "Frame workshop", "Time zone": "Europe/Berlin", "Currency": "EUR"})
        site.get_by_label("I have a factor").check()
        enter(site, {"Factor (g CO₂e/kWh)": "400", "Source": "Supplier's label"})
        click("Next")
        enter(tab.card("Step 3"), {"Its values are": "interval", "Interval": "1h"})
        click("Next")
        upload("main.csv")
        figures = tab.card("Your figures so far")
        expect(figures).to_contain_text("Your readings cover 2025-03-03")
        expect(figures.locator(".figure")).to_have_text(["64 kWh", "25.6 kg CO₂e", re.compile("17")])
        expect(checklist.get_by_role("heading", level=3).first).to_contain_text("Add your processes")

        visit("Meter tree")
        click("Import a table")
        dialog.get_by_label("File", exact=True).set_input_files(FILES / "machines.csv")
        click("Review")
        correct_the_past()
        expect(page.get_by_role("button", name="Edit the meter welder")).to_be_visible()
        click("Edit the meter main")
        enter(dialog, {"Whose energy it is": "zone/hall"})
        click("Save")
        correct_the_past()

        visit("Get started")
        expect(checklist).to_contain_text("Get readings of saw, welder")
        checklist.get_by_role("link", name="Upload readings").click()
        upload("sub-meters.csv")
        expect(page.locator("main")).to_contain_text("Stored: 8 new")

        visit("Get started")
        checklist.get_by_role("link", name="Add a product").click()
        enter(dialog, {"Name": "frame"})
        for process in ("welding", "sawing"):
            click("Add a step")
            enter(dialog, {"Process": process})
        dialog.get_by_role("button", name="Move up").last.click()
        click("Add a material")
        enter(dialog, {"Material": "steel", "Amount per unit": "2 kg", "Factor from": "own"})
        enter(dialog, {"CO₂e factor": "1.9 kg/kg", "Source": "Steel supplier"})
        click("Save")
        correct_the_past()
        expect(tab.card("Products")).to_contain_text("sawing → welding")

        visit("Get started")
        expect(checklist.get_by_role("heading", level=3).first).to_contain_text("Say what was made")
        checklist.get_by_role("link", name="Enter bookings").click()
        for machine, good, scrap in (("saw", "50", "0"), ("welder", "40", "10")):
            click("Enter a booking")
            enter(dialog, {"Order": "A-100", "Product": "frame", "Machine": machine})
            enter(dialog, {"Start": "2025-03-03T08:00", "End": "2025-03-03T12:00", "Good units": good, "Scrap": scrap})
            click("Save")
            expect(dialog).to_have_count(0)

        visit("Get started")
        expect(checklist).not_to_contain_text("a figure is missing")
        figures.get_by_role("link", name="See the footprints").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="PDF for a customer").click()
        (sheet,) = PdfReader(download.value.path()).pages
        text = " ".join(sheet.extract_text().split())
        # 2 kg × 1.25 × 1.9 kg/kg of steel, and 1.6 kWh × 0.4 kg/kWh: the tutorial works it out.
        for wanted in ("Carbon footprint of frame", "5.39", "Frame workshop", "Steel supplier", "Supplier's label"):
            assert wanted in text
        assert tab.errors == []
        up.stop()
