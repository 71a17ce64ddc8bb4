"""Keeping the books in the browser. All data is made up, and each figure is worked out by hand.

On each day of March the press makes 100 to 140 lids, with 50 kWh and 1 kWh for each lid. From the 21st on it needs
10 kWh less. That is 3,710 lids and 31 · 50 + 3,710 − 110 = 5,150 kWh.
"""

import json
import re
from datetime import date, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.integration.web.test_page import plant_up, send

STARTS_AT = "2026-05-05T10:00Z"
PLANT = """
site: {name: Works, timezone: UTC, currency: EUR}
factors: [{value: 0.4, unit: kg/kWh, source: Grid, upstream: 0}]
processes: {pressing: {}}
machines: {press: {process: pressing}}
products:
  lid: {routing: [pressing], mass: 1 kg, materials: {steel: {amount: 1 kg, factor: 2 kg/kg}}}
meters:
  press: {kind: interval, unit: kWh, machine: press}
"""
LIDS = {date(2026, 3, day): 100 + 10 * (day % 5) for day in range(1, 32)}
DAY = timedelta(days=1)
MARCH = {"First day": "2026-03-01", "Last day": "2026-03-31"}
STUDIES = Path(__file__).parents[3] / "examples/studies"


@pytest.fixture(scope="module")
def works(tmp_path_factory, new_database):
    with plant_up(tmp_path_factory.mktemp("books"), new_database, PLANT) as running:
        kwh = {day: 50 + lids - 10 * (day.day > 20) for day, lids in LIDS.items()}
        send(running, "meters/press", [{"start": f"{day}", "end": f"{day + DAY}", "value": kwh[day]} for day in kwh])
        yield running


def click(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def submit(page, title, values, button="Save"):
    dialog = page.get_by_role("dialog", name=title)
    for label, value in values.items():
        field = dialog.get_by_label(label, exact=True)
        if isinstance(value, dict):
            field.set_input_files(value)
        elif field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)
    dialog.get_by_role("button", name=button, exact=True).click()
    return dialog


def csv_file(name, *lines):
    return {"name": name, "mimeType": "text/csv", "buffer": "\n".join(lines).encode()}


def test_a_month_is_booked_closed_issued_and_restated(works, new_tab):
    tab = new_tab(works.url)
    page = tab.open("bookings?period=2026-03-01..2026-03-31")
    click(page, "Upload bookings")
    rows = [f"B{day.day},WO-1,lid,press,{day} 00:00,{day + DAY} 00:00,{lids}" for day, lids in LIDS.items()]
    file = csv_file("erp.csv", "Booking,Work order,Item,Resource,Start,End,Yield", *rows[:-1])
    submit(page, "Upload bookings", {"Spreadsheet": file}, "Check the file")
    expect(page.get_by_role("dialog", name="How erp.csv was read")).to_contain_text("30 new")
    assert works.client.get("/v1/bookings").json()["rows"] == []
    click(page, "Store")
    expect(tab.card("Bookings")).to_contain_text("Stored erp.csv: 30 new")
    click(page, "Enter a booking")
    booking = {"Order": "<b>2", "Product": "lid", "Machine": "press", "Start": "2026-03-31T00:00", "Good units": "110"}
    dialog = submit(page, "A booking", booking | {"End": "2026-03-30T00:00"})
    expect(dialog.get_by_label("End", exact=True)).to_have_attribute("aria-invalid", "true")
    submit(page, "A booking", {"End": "2026-04-01T00:00"})
    expect(tab.card("Bookings")).to_contain_text("<b>2")
    click(page, "Enter a material line")
    submit(page, "A material line", {"Order": "WO-1", "Material": "steel", "Consumed": "9999", "Unit": "kg"})
    tab.card("Actual materials").get_by_role("button", name="Reverse").click()
    submit(page, "Reverse the material line", {}, "Reverse")
    expect(tab.card("Actual materials").locator("tbody")).to_contain_text("reversed")

    tab.open("corrections")
    click(page, "Withdraw wrong values")
    span = {"Meter": "press", "From": "2026-03-02T00:00", "Until": "2026-03-04T00:00", "Reason": "Clamp was off"}
    submit(page, "Withdraw wrong values", span, "Count them")
    submit(page, "Withdraw 2 readings of press?", {}, "Withdraw")
    click(page, "Put back correction 1")
    submit(page, "Put back the values", {}, "Put back")
    expect(tab.card("Withdrawn and replaced")).to_contain_text("Put back 2 values")

    tab.open("baselines")
    click(page, "Fit a baseline")
    click(page, "Add a driver")
    fit = {"Name": "before", **MARCH, "Last day": "2026-03-20", "One point for each": "day"}
    submit(page, "Fit a baseline", fit | {"Driver": "product", "Product": "lid"}, "Try the fit")
    submit(page, "The fit of before", {}, "Freeze it")
    expect(tab.card("Saving against before")).to_contain_text("Saved110 kWh")

    tab.open("closing")
    click(page, "Close a month")
    submit(page, "Close a month", {"Month": "2026-03"}, "Show its figures")
    expect(page.get_by_role("dialog", name="Close 2026-03?")).to_contain_text("location-based2,060 kg")
    submit(page, "Close 2026-03?", {}, "Close 2026-03")
    expect(tab.card("Closed months")).to_contain_text("Closed 2026-03.")

    tab.open("pact")
    click(page, "Add a partner")
    submit(page, "A partner", {"Name": "acme"})
    secret = page.get_by_role("dialog", name="Give these to acme").locator("pre").inner_text().split()[-1]
    click(page, "Done")
    click(page, "Issue a footprint")
    page.get_by_role("checkbox", name="acme").check()
    submit(page, "Issue a footprint", {"Product": "lid"}, "Next")
    declared = {"Company": "Works", "Product name": "Lid", "Description": "A lid", "Company id": "urn:pact:w:1"}
    declared |= {"Product id": "L1", "Fossil carbon in it": "0 kg", "Biogenic carbon in it": "0 kg"}
    declared |= {"Packaging": "is left out", "Share left out (%)": "0", "Standards followed": "ISO14067"}
    dialog = submit(page, "Declaration of lid", declared | {"IPCC reports": "AR5, AR6"}, "Issue")
    expect(dialog.get_by_label("Product id")).to_have_attribute("aria-invalid", "true")
    submit(page, "Declaration of lid", {"Product id": "urn:pact:w:L1"}, "Issue")
    expect(page.get_by_role("dialog", name="Issue it despite")).to_contain_text("'steel' has no source")
    click(page, "Issue anyway")
    expect(tab.card("Issued footprints")).to_contain_text("2.55526 kg CO₂e per piece")  # 2 + 2,060 / 3,710
    with page.expect_download() as download:
        click(page, "Download lid 2026-03")
    assert json.loads(download.value.path().read_text())["pcf"]["ipccCharacterizationFactors"] == ["AR5", "AR6"]
    assert works.client.post("/auth/token", auth=("acme", secret), data={"grant_type": "client_credentials"}).is_success

    tab.open("bookings?order=WO-1")
    click(page, "Correct B1")
    submit(page, "Correct the booking B1", {"Good units": "520"})
    expect(tab.card("Bookings")).to_contain_text("B1 is stored")
    tab.open("closing")
    click(page, "What has changed in 2026-03?")
    submit(page, "Changed in 2026-03", {"Reason": "Recounted"}, "Restate 2026-03")
    expect(tab.card("Closed months")).to_contain_text("version 2. PACT footprints replaced: 1")
    tab.open("pact")
    expect(tab.card("Issued footprints")).to_contain_text("2.5 per pieceactive")  # 2 + 2,060 / 4,120
    click(page, "Withdraw lid 2026-03")
    submit(page, "Withdraw the footprint", {"Reason": "No source"}, "Withdraw")
    expect(tab.card("Issued footprints").get_by_text("withdrawn")).to_have_count(2)
    click(page, "Issue a footprint")
    submit(page, "Issue a footprint", {"Product": "lid"}, "Next")
    expect(page.get_by_label("IPCC reports")).to_have_value("AR5, AR6")

    tab.open("footprints?period=2026-03-01..2026-03-31")
    with page.expect_download() as download:
        click(page, "↓ PDF for a customer")
    text = PdfReader(download.value.path()).pages[0].extract_text()
    assert "2.5 kg" in text
    assert "2026-03 (version 2)" in text
    assert [error for error in tab.errors if not re.search("409|422", error)] == []


def test_records_and_a_study_on_a_phone_and_no_buttons_for_a_reader(works, new_tab):
    tab = new_tab(works.url, viewport={"width": 360, "height": 740})
    page = tab.open("records")
    bill = {"Bill number": "R/1", "Meter": "press", **MARCH, "Amount": "5150"}
    click(page, "Enter a bill")
    submit(page, "A bill", bill)
    expect(tab.card("Bills")).to_contain_text("5,150 kWh")
    click(page, "Enter a bill")
    expect(submit(page, "A bill", bill | {"Amount": "1"})).to_contain_text("There is another bill R/1")
    click(page, "Cancel")

    click(page, "Upload certificates")
    file = csv_file("go.csv", "id,first_day,last_day,amount (MWh)", "GO-1,01/04/2026,02/05/2026,12")
    submit(page, "Upload certificates", {"Spreadsheet": file}, "Check the file")
    submit(page, "A question about the file", {"Dates": "dmy"}, "Go on")
    submit(page, "How go.csv was read", {}, "Store")
    expect(tab.card("Certificates")).to_contain_text("2026-04-01 to 2026-05-0212,000")

    click(page, "Enter a top-up")
    top_up = {"Job number": "J1", "Date": "2026-04-02", "Refrigerant": "R410A", "Amount (kg)": "2,5"}
    submit(page, "A top-up", top_up)
    expect(tab.card("Refrigerants")).to_contain_text("R410A2.51,924")
    click(page, "Correct J1")
    submit(page, "Correct the top-up J1", {"Refrigerant": "R134a"})
    expect(tab.card("Refrigerants")).to_contain_text("R134a2.51,300")  # not the old gas's potential
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    click(page, "Remove R/1")
    submit(page, "Remove the bill R/1?", {}, "Remove")
    expect(tab.card("Bills")).to_contain_text("No bill yet")

    tab.open("studies")
    page.get_by_label("Study file").set_input_files(STUDIES / "machine-life.yaml")
    click(page, "Run")
    expect(tab.card("Run a study")).to_contain_text("'machine-life-parts.csv' was not uploaded")
    page.get_by_label("Its tables").set_input_files(STUDIES / "machine-life-parts.csv")
    click(page, "Run")
    expect(tab.card("A machining centre's whole life")).to_contain_text("Cradle-to-grave")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert [error for error in tab.errors if "422" not in error] == []

    key = works.client.post("/v1/keys", json={"name": "reader", "scopes": ["read"]}).json()["key"]
    reader = new_tab(works.url)
    reader.open("records", key)
    expect(reader.card("Refrigerants")).to_contain_text("J1")
    assert reader.page.get_by_role("button", name=re.compile("^(Enter|Upload|Correct|Remove)")).count() == 0
