"""Figures that could be misread: closed, old, silent, of another period, or in another language."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from service.embedded import free_port
from tests.fixtures import worked_case
from tests.fixtures.processes import Running, wait_for
from tests.integration.web.test_page import DAY, send

STARTS_AT = "2026-05-21T10:00Z"
MARCH = "period=2026-03-01..2026-03-31"
SHIFTS = 'shifts:\n  day: {start: "06:00", end: "22:00"}\n  night: {start: "22:00", end: "06:00"}\n'


class Plant:
    """The worked case with shifts, in a service that can be stopped and started on the same port."""

    def __init__(self, folder, database):
        self.folder, self.port = folder, free_port()
        self.flags = "--data", folder / "data", "--mqtt-port", free_port(), "--database", database

    def start(self, more_meters=""):
        text = worked_case.PLANT.replace("\nmeters:", f"\n{SHIFTS}meters:") + more_meters
        (file := self.folder / "plant.yaml").write_text(text, encoding="utf-8")
        self.running = Running(self.folder / "log", "up", file, *self.flags, port=self.port).__enter__()
        self.url, self.client = self.running.url, self.running.client


@pytest.fixture(scope="module")
def plant(tmp_path_factory, new_database):
    with new_database() as database:
        plant = Plant(tmp_path_factory.mktemp("plant"), database)
        plant.start()
        try:
            for topic, items in worked_case.MESSAGES.items():
                send(plant, topic.removeprefix("wattprint/"), items)
            yield plant
        finally:
            plant.running.stop()


def run_machine(plant, machine, start, kw, good, minutes=60, **event):
    """It works at a steady power, and is then switched off."""
    times = [(start + timedelta(minutes=minute)).isoformat() for minute in range(0, minutes + 1, 10)]
    send(plant, f"meters/{machine}", [{"ts": ts, "value": kw} for ts in times])
    working = {"ts": times[0], "status": "working", "product": "bracket", **event}
    end = {"ts": times[-1], "status": "off", "product": None, "order": None}
    send(plant, f"machines/{machine}", [working, {"ts": times[-2], "good": good}, end])


def figures(card):
    return card.locator(".figure")


def test_a_closed_month_shows_what_was_closed_and_what_is_pending_in_one_number_format(plant, new_tab):
    bill = {"id": "B-1", "meter": "main", "first_day": "2026-03-02", "last_day": "2026-03-02", "amount": 1200}
    assert plant.client.post("/v1/bills", json=[bill | {"unit": "kWh"}]).is_success
    wait_for(lambda: plant.client.post("/v1/periods/2026-03/close").is_success)
    tab = new_tab(plant.url, locale="de-DE")
    page = tab.open(f"inventory?{MARCH}")
    bill_check = ["1,200 kWh", "30 kWh", "−1,170 kWh", "meter has gaps"]
    expect(figures(tab.card("Meters against bills"))).to_have_text(bill_check)
    page.get_by_role("link", name="What has changed?").click()
    expect(tab.card("Changed in 2026-03")).to_contain_text("Nothing")

    send(plant, "meters/main", [{"ts": worked_case.at(65), "value": 1033}])  # 3 kWh more, at 0.4 kg each
    page.get_by_role("link", name="What has changed?").click()
    expect(tab.card("Changed in 2026-03").locator("tbody tr").first).to_have_text("site–energy, kWh30+30033")
    expect(tab.card("Emissions")).to_contain_text(re.compile(r"location-based12 kg CO₂ePending: \+1\.2"))

    tab.open(f"footprints?{MARCH}")  # 0.175556 kg · 30 / 26 as closed, and · 33 / 26 today
    expected = ["0.202564 kg CO₂e", "+0.0203 kg CO₂e", "0.222821 kg CO₂e"]
    expect(figures(tab.card("2026-03 is closed"))).to_have_text(expected)
    expect(tab.card("Footprint of bracket")).to_contain_text(re.compile(r"0\.203 kg.*0\.2026 kg.*As closed: 2026-03"))
    tab.open(f"footprints?{DAY}")
    expect(page.locator("main")).to_contain_text("They may differ from the closed ones of 2026-03")
    expect(tab.card("Footprint of bracket")).to_contain_text("0.2228 kg")
    assert tab.errors == []

    path = "/v1/products/bracket/footprint"
    assert "not closed" in plant.client.get(f"{path}?period=2026-02").json()["detail"]
    assert "give either" in plant.client.get(f"{path}?period=2026-03&from=2026-03-01").json()["detail"]


def test_shifts_are_compared_by_step_and_an_order_is_found_and_linked(plant, new_tab):
    # The day's two shifts: (10 + 30) kWh · 400 g / (100 + 700) parts = 20 g at the press. Their mean would be 28.6 g.
    for day, hour, press_kw, good, order in (6, 8, 10, 100, "WO-1"), (7, 8, 30, 700, "WO-2"), (7, 23, 15, 100, "N-3"):
        for machine, kw in ("press1", press_kw), ("welder1", good / 50):
            run_machine(plant, machine, datetime(2026, 4, day, hour, tzinfo=UTC), kw, good, order=order)
    wait_for(lambda: plant.client.get("/v1/orders?order=N-3").json()["rows"])
    tab = new_tab(plant.url)
    page = tab.open("products?period=2026-04-06..2026-04-08")
    rows = [row[:5] for row in tab.rows("By shift and step")]
    assert rows == [["day", "20", "8", "28", "800"], ["night", "60", "8", "68", "100"]]
    expect(tab.card("By shift and step")).to_contain_text("The step that differs most is stamping, by 40 g")

    trend = tab.card("Carbon per bracket")
    trend.get_by_text("Values of this chart").press("Enter")
    expect(trend.locator("tbody td.number")).to_have_text(["40", "8", "17.1429", "8", "60", "8"])
    trend.get_by_role("checkbox", name="welding").press("Space")
    expect(trend.locator(".barlayer .trace")).to_have_count(1)
    trend.get_by_role("button", name="Zoom in").press("Enter")
    expect(trend.locator("wattprint-chart[data-zoomed]")).to_be_visible()

    tab.open("orders?period=2026-04-06..2026-04-08")
    page.get_by_role("searchbox").fill("wo-")
    page.keyboard.press("Enter")
    expect(tab.card("Orders").locator("tbody td:first-child")).to_have_text(["WO-2", "WO-1"])
    tab.open("orders?period=today&search=N-3")  # its whole name finds it in any period
    tab.card("Orders").get_by_role("link", name="N-3").click()
    expect(figures(tab.card("Order N-3")).nth(2)).to_have_text("17 kWh")
    assert "order=N-3" in page.url
    assert tab.errors == []


def test_an_explanation_has_every_row_and_says_what_is_unknown(plant, new_tab):
    run_machine(plant, "press1", datetime(2026, 5, 3, 22, tzinfo=UTC), 4, 10, minutes=7 * 24 * 60)  # 672 quarter-hours
    tab = new_tab(plant.url)
    page = tab.open("explain?period=2026-05-04..2026-05-10")
    expect(tab.card("One bracket")).to_contain_text("No order: the machine named this product but no order")
    page.get_by_role("link", name="No order").first.click()
    card = tab.card("by quarter-hour")
    expect(card).to_contain_text("Rows 1 to 500 of over 576")
    card.get_by_role("button", name="Next").press("Enter")
    expect(card).to_contain_text("Rows 501 to 672 of 672")
    expect(card.locator("tbody tr").last).to_contain_text("10 May, 23:45")

    tab.open("explain?period=2026-05-04..2026-05-10&meter=welder1&at=2026-05-05T08:00Z")
    expect(tab.card("Readings of welder1")).to_contain_text("The amount is unknown")
    tab.open("explain?period=2026-05-04..2026-05-10&meter=press1&at=2026-05-05T08:00Z")
    expect(tab.card("Readings of press1")).to_contain_text("The ledger holds 1 kWh")

    unbooked = "/v1/explain/intervals?from=2026-03-02&to=2026-03-03&process=stamping&product=bracket&unbooked=true"
    assert sum(row["kwh"] for row in plant.client.get(unbooked).json()["rows"]) == pytest.approx(15)  # while working
    run_machine(plant, "press1", datetime(2026, 5, 20, 8, tzinfo=UTC), 4, 10, order="WO-9")
    assert plant.client.get(unbooked.replace("03-02", "05-20").replace("03-03", "05-21")).json()["rows"] == []


def test_a_silent_machine_is_not_idle_and_last_week_is_monday_to_sunday(plant, new_tab, clock_shift_s):
    now = datetime.now(UTC) + timedelta(seconds=clock_shift_s)
    for machine, age in ("press1", timedelta(hours=3)), ("welder1", timedelta()):
        send(plant, f"meters/{machine}", [{"ts": (now - age).isoformat(), "value": 3}])
        send(plant, f"machines/{machine}", [{"ts": (now - timedelta(hours=3)).isoformat(), "status": "idle"}])
    tab = new_tab(plant.url)
    page = tab.open("plant")
    expect(tab.card("Idle right now").get_by_role("listitem")).to_have_text([re.compile("welder1idle3")])
    expect(tab.card("Idle right now")).to_contain_text("No data from press1")
    tab.card("Idle right now").get_by_role("link", name="press1").click()
    expect(figures(tab.card("Right now")).first).to_have_text("no data")

    for today in "2026-03-09T00:30+01:00", "2026-03-15T23:30+01:00":  # the first and last hour of the site's week
        page.clock.set_fixed_time(datetime.fromisoformat(today))
        tab.open("processes?period=last-week")
        expect(page.get_by_label("First day")).to_have_value("2026-03-02")
        expect(page.get_by_label("Last day")).to_have_value("2026-03-08")


def test_old_figures_keep_their_date_and_pages_recover_with_a_new_meter(plant, new_tab):
    footprint, meters, lost = tabs = [new_tab(plant.url) for _ in range(3)]
    for tab, address in zip(tabs, (f"footprints?{DAY}", "meters", f"products?{DAY}"), strict=True):
        tab.page.clock.install()
        tab.open(address)
    plant.running.stop()
    footprint.page.clock.fast_forward(31_000)
    expect(footprint.card("By stage")).to_contain_text(re.compile(r"These figures are from \d+ \w+.*\d\d:\d\d.*Total"))
    lost.page.get_by_role("navigation").get_by_role("link", name="Processes").click()
    expect(lost.page.get_by_role("alert")).to_contain_text("does not answer")

    plant.start("  paint-shop-2: {kind: power, unit: kW, parent: main}\n")
    for tab in tabs:
        tab.page.clock.fast_forward(31_000)
    expect(footprint.page.get_by_role("alert")).to_have_count(0)
    expect(footprint.card("By stage")).to_contain_text("Total")
    expect(lost.card("All processes")).to_contain_text("stamping")
    meters.page.set_viewport_size({"width": 360, "height": 740})
    name = meters.card("The meter tree").get_by_text("paint-shop-2", exact=True)
    assert name.evaluate("name => name.getClientRects().length") == 1  # on one line


def test_a_form_reads_its_fields_and_outlives_a_redrawn_page(plant, new_tab):
    tab = new_tab(plant.url)
    page = tab.open(f"processes?{DAY}")
    page.evaluate("""async () => {
      const { formDialog } = await import("./static/lib/form.js");
      const fields = [
        { name: "kind", label: "Kind", type: "select", options: ["power", "counter"], required: true },
        { name: "limit", label: "Limit", type: "number", required: true, when: ({ kind }) => kind === "counter" },
        { name: "steps", label: "Steps", type: "rows", fields: [{ name: "takes", label: "Takes", type: "number" }] },
      ];
      window.answer = formDialog({ title: "Meter", fields, values: { steps: [{ takes: 0 }] }, onSubmit: (all) => all });
    }""")
    expect(page.get_by_label("Limit")).to_be_hidden()
    page.get_by_label("Kind").select_option("counter")
    page.get_by_label("Limit").fill("1,250")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("can be read in two ways")
    page.evaluate("dispatchEvent(new Event('hashchange'))")
    tab.loaded()
    page.get_by_label("Limit").fill("12,5")
    page.keyboard.press("Enter")
    assert page.evaluate("window.answer") == {"kind": "counter", "limit": 12.5, "steps": [{"takes": 0}]}
