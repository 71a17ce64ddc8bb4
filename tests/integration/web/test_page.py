"""The page on the worked case, whose figures are known by hand, and on a plant with nothing in it."""

import csv
import io
import json
import re
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import httpx
import pytest
from playwright.sync_api import expect

from service.embedded import free_port
from tests.fixtures import worked_case
from tests.fixtures.processes import Running, wait_for
from tests.fixtures.service import ADMIN_KEY

STARTS_AT = "2026-03-11T10:00Z"
DAY = "period=2026-03-02..2026-03-02"
MARKUP = '<a href="x"><b>bold & <img src=x>'
FORMULA = "=1+1"
EMPTY_PLANT = "site: {timezone: Europe/Berlin}\nmeters:\n  main: {kind: interval, interval: 15m, unit: kWh}\n"


@contextmanager
def plant_up(folder, new_database, text):
    (folder / "plant.yaml").write_text(text, encoding="utf-8")
    with new_database() as database:
        flags = "--data", folder / "data", "--mqtt-port", free_port(), "--database", database
        with Running(folder / "log", "up", folder / "plant.yaml", *flags) as running:
            yield running


def send(running, path, items):
    response = running.client.post(f"/v1/{path}/{'readings' if path.startswith('meters') else 'events'}", json=items)
    assert response.is_success, response.text


@pytest.fixture(scope="module")
def worked(tmp_path_factory, new_database):
    with plant_up(tmp_path_factory.mktemp("worked"), new_database, worked_case.PLANT) as running:
        for topic, items in worked_case.MESSAGES.items():
            send(running, topic.removeprefix("wattprint/"), items)
        # Two days later: odd names, and a meter that is silent for an hour.
        named = {"ts": "2026-03-04T08:00Z", "status": MARKUP, "function": MARKUP, "order": FORMULA}
        send(running, "machines/press1", [named, {"ts": "2026-03-04T09:20Z", "status": "off", "order": None}])
        times = ("08:00", "08:10", "09:10", "09:20")
        send(running, "meters/press1", [{"ts": f"2026-03-04T{time}Z", "value": 6} for time in times])
        yield running


def test_nothing_shows_without_a_key_and_a_shared_link_survives_signing_in(worked, new_tab):
    tab = new_tab(worked.url)
    page = tab.page
    page.goto(f"{worked.url}/#/products?{DAY}")
    page.get_by_label("API key").fill("wrong ✗")
    assert not [url for url in tab.requested if "/v1/" in url]
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").first).to_contain_text("That key is wrong")
    expect(page.get_by_role("navigation")).to_have_count(0)

    page.keyboard.type(ADMIN_KEY)
    page.keyboard.press("Enter")
    tab.loaded()
    assert tab.rows("All products")[0][:2] == ["bracket", "176"]  # g

    page.get_by_role("button", name="Sign out").click()
    page.reload()
    expect(page.get_by_label("API key")).to_be_visible()


def test_the_worked_case_reads_the_same_on_every_page(worked, new_tab):
    tab = new_tab(worked.url)
    page = tab.open(f"plant?{DAY}")
    labels = {" ".join(text.split()) for text in page.locator("text.node-label").all_text_contents()}
    expected = "bought electricity 30, stamping 19, welding 7, no process 4, "
    expected += "productive 20, idle 2, indirect 4, overhead 4"
    assert labels == set(expected.split(", "))

    def visit(title, card):
        page.get_by_role("navigation").get_by_role("link", name=title).click()
        expect(tab.card(card)).to_be_visible()
        tab.loaded()
        return [[" ".join(cell.split()) for cell in row] for row in tab.rows(card)]

    assert [row[:4] for row in visit("Processes", "All processes")] == [
        ["stamping", "84.4", "90", "10"],
        ["welding", "70", "40", "10"],
    ]
    steps = visit("Products", "What the figure for bracket is made of")
    assert [row[:4] for row in steps] == [["stamping", "106", "84.4", "1.25"], ["welding", "70", "70", "1"]]
    assert visit("Meters", "The meter tree")[0][1:3] == ["30 kWh", "4 kWh"]
    assert tab.errors == []


def test_a_footprint_shows_its_boundary_and_takes_market_based_electricity(worked, new_tab):
    tab = new_tab(worked.url)
    page = tab.open(f"footprints?{DAY}")
    expect(tab.card("Footprint of bracket")).to_contain_text("0.2026 kg")  # 0.175556 · 30 / 26, with the remainder
    expect(tab.card("Footprint of bracket")).to_contain_text("less than a year")
    expect(tab.card("Boundary")).to_contain_text("a share of the rest of the site (electricity)")
    expect(tab.card("Carbon flows")).to_contain_text("rest of the site")
    assert tab.errors == []

    page.get_by_label("Electricity", exact=True).select_option("market")
    expect(tab.card("Footprint of bracket")).to_contain_text("30 kWh have no certificate")


def test_a_period_is_chosen_by_keyboard_and_missing_is_not_zero(worked, new_tab):
    tab = new_tab(worked.url)
    page = tab.open(f"processes?{DAY}")
    page.get_by_label("First day").fill("2026-02-01")
    page.get_by_label("Last day").fill("2026-02-02")
    page.keyboard.press("Enter")
    expect(tab.card("All processes")).to_contain_text("2026-02-01 to 2026-02-02")
    tab.loaded()
    assert "period=2026-02-01..2026-02-02" in page.url
    assert tab.rows("All processes")[0] == ["stamping", "–", "0", "0", "–", "–", "–", "–", "–", "0\u00a0%"]

    page.get_by_label("Period").focus()
    page.keyboard.press("Home")
    expect(tab.card("All processes")).to_contain_text("Today")
    expect(page.get_by_label("Period")).to_be_focused()


def test_an_inventory_says_how_little_was_metered_and_none_is_not_zero(worked, new_tab):
    tab = new_tab(worked.url)
    tab.open(f"inventory?{DAY}")
    expect(tab.card("Emissions")).to_contain_text(re.compile(r"meters cover 4\.2\s% of this period"))  # an hour
    assert tab.rows("Emissions")[0][1:5] == ["electricity", "30\u00a0kWh", "30\u00a0kWh", "12"]  # used, and bought

    tab.open("inventory?period=2026-02-01..2026-02-02")
    expect(tab.card("Where the energy went")).to_contain_text("No readings in this period")
    expect(tab.card("Emissions").locator(".figure")).to_have_text(["–"] * 3)
    assert tab.rows("Emissions")[0][1:4] == ["electricity", "–", "–"]

    tab.open("explain?period=2026-02-01..2026-02-02")
    expect(tab.card("One bracket")).to_contain_text("No readings in this period")


def test_a_gap_is_a_gap_on_the_sites_clock_and_users_text_stays_text(worked, new_tab):
    tab = new_tab(worked.url, color_scheme="dark")
    page = tab.open("machines?machine=press1&period=2026-03-04..2026-03-04")
    chart = tab.card("Power over time").locator("wattprint-chart")
    assert MARKUP in chart.locator(".legendtext").all_text_contents()
    gaps = chart.evaluate("chart => chart.data.find((trace) => trace.name === 'no readings')")
    assert ("2026-03-04 09:10:00", 3_600_000) in zip(gaps["x"], gaps["width"], strict=True)  # Berlin, an hour
    assert tab.rows("Energy by function and status")[0][:3] == [MARKUP, MARKUP, "2"]
    expect(page.locator("main img, main b, wattprint-chart a")).to_have_count(0)

    with page.expect_download() as download:
        tab.card("Orders").get_by_role("button", name="as CSV").click()
    rows = list(csv.DictReader(io.StringIO(Path(download.value.path()).read_text(encoding="utf-8-sig"))))
    assert (rows[0]["order"], float(rows[0]["kwh"])) == (f"'{FORMULA}", pytest.approx(2))
    assert download.value.suggested_filename == "orders-2026-03-04-2026-03-04.csv"
    assert tab.errors == []

    tab.open(f"machines?machine={quote(MARKUP)}")
    expect(page.locator("main")).to_contain_text(f"There is no machine '{MARKUP}'")


def test_late_data_shows_by_itself_and_keeps_the_chosen_order(worked, new_tab):
    def light(watts, *times):
        send(worked, "meters/lights", [{"ts": f"2026-03-10T{time}Z", "value": watts} for time in times])

    light(4000, "08:00", "08:15")
    tab = new_tab(worked.url)
    tab.page.clock.install()
    page, card = tab.open("processes?period=2026-03-10..2026-03-10"), tab.card("All processes")
    for _ in range(2):
        card.get_by_role("button", name="Indirect").click()
    indirect = card.locator("tbody td:nth-last-child(2)")
    expect(indirect).to_have_text(["0.25", "0.75"])
    light(4000, "08:30")
    page.clock.fast_forward(31_000)
    expect(indirect).to_have_text(["0.5", "1.5"])


def test_the_theme_follows_the_system_until_it_is_chosen(worked, new_tab):
    page = new_tab(worked.url, color_scheme="dark").open("products")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_role("button", name="Light theme").click()
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(244, 246, 245)")


def test_scripts_are_compressed_cached_and_under_a_strict_policy(worked):
    with httpx.Client(base_url=worked.url, timeout=60) as anyone:
        policy = anyone.get("/").headers["content-security-policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        script = anyone.get("/static/app.js")
        assert script.headers["content-encoding"] == "gzip"
        assert anyone.get("/static/app.js", headers={"accept-encoding": "identity"}).content == script.content
        assert anyone.get("/static/app.js", headers={"if-none-match": script.headers["etag"]}).status_code == 304
        assert anyone.get("/static/%2e%2e/site.py").status_code == 404


def test_an_empty_plant_leads_to_its_first_file_and_a_lost_service_is_reported(tmp_path, new_database, new_tab):
    def upload(text):
        page.get_by_label("File", exact=True).set_input_files({"name": "m.csv", "mimeType": "text/csv", "buffer": text})

    def stored_kwh():
        return running.client.get("/v1/energy?from=2026-03-02&to=2026-03-03").json()["total"]["kwh"]

    with plant_up(tmp_path, new_database, EMPTY_PLANT) as running:
        wall, tab = new_tab(running.url), new_tab(running.url)
        expect(wall.open("plant").locator("main")).to_contain_text("mosquitto_pub -q 1 -t 'wattprint/meters/main'")

        page, card = tab.open("meters"), tab.card("Upload a file")
        for title in reversed(page.get_by_role("navigation").get_by_role("link").all_inner_texts()):
            page.get_by_role("navigation").get_by_role("link", name=title, exact=True).click()
            expect(page.get_by_role("heading", level=1)).to_have_text(title)
            tab.loaded()
            assert tab.faults() == tab.errors == [], title
        page.get_by_role("listitem").first.get_by_role("link", name="Meters").click()
        upload(b"just a note\n")
        expect(card.get_by_role("alert")).to_be_visible()
        upload(b"Zeit;Halle;Lager\n2026-03-02 08:15;12,5;1\n2026-03-02 08:30;7,25;2\n")
        card.get_by_role("combobox", name="Column of values").select_option("Halle")
        card.get_by_role("button", name="Preview").click()
        expect(card).to_contain_text("2 new")
        assert [row[2] for row in tab.rows("Upload a file")] == ["12.5", "7.25"]
        assert stored_kwh() == 0
        card.get_by_role("button", name="Store these values").click()
        expect(card).to_contain_text("Stored: 2 new")
        assert stored_kwh() == 19.75

        upload(b"Zeit;kWh\n2026-03-02 08:15;10\n")
        card.get_by_role("button", name="Store these values").click()
        card.get_by_label("Why the stored values are wrong").fill("The clamp was loose")
        card.get_by_role("button", name="Replace them").click()
        expect(card).to_contain_text("1 replaced")
        assert stored_kwh() == 17.25

        upload(b"Zeit;kWh\n2026-03-02 08:30;99\n2026-03-02 08:45;3\n")
        card.get_by_role("button", name="Store these values").click()
        card.get_by_role("button", name="Keep them").click()
        expect(card).to_contain_text("Stored: 1 new, 1 different from what is stored")
        assert stored_kwh() == 20.25

        upload(b"Zeit;Halle;Lager\n2026-03-03 08:15;4;1\n")
        expect(card).to_contain_text("Options remembered from an earlier file")
        expect(card).to_contain_text("These columns are not imported: 'Lager'")
        card.get_by_text("Read it another way").click()
        card.get_by_label("Column of values").fill("Halle+Lager")
        card.get_by_role("button", name="Apply").click()
        expect(card).to_contain_text("in all 5")
        card.get_by_text("Read it another way").click()
        card.get_by_role("button", name="Start again").click()
        expect(card.get_by_role("combobox", name="Column of values")).to_have_value("")
        upload(b"Zeit;Art;kWh\n2026-03-03 08:15;Bezug;4\n2026-03-03 08:15;Einspeisung;1\n")
        card.get_by_role("combobox", name="Only rows with").select_option("Art=Bezug")
        card.get_by_role("button", name="Preview").click()
        expect(card).to_contain_text("in all 4")

        running.client.post("/v1/meters/main/readings", content=json.dumps([{"ts": 1772440200, "value": MARKUP}]))
        page.reload()
        expect(tab.card("Rejected messages")).to_contain_text("<b>bold")
        page.get_by_role("button", name="Replay them").press("Enter")
        expect(tab.card("Rejected messages")).to_contain_text("0 of 1 messages could be used")

        wall.page.get_by_role("link", name="Show that month").click()
        expect(wall.card("Where the energy goes")).to_contain_text("In all 20.3 kWh")
        expect(wall.card("Right now").first).to_contain_text("Live at")
    expect(wall.card("Right now").first.get_by_role("alert")).to_contain_text(
        re.compile(r"lost.*from \d+ \w+.*\d\d:\d\d")
    )


def test_the_orders_download_has_more_orders_than_fit_on_a_page(tmp_path, new_database, new_tab):
    booking = {"product": "bracket", "machine": "lathe", "start": "2026-03-02T06:00", "end": "2026-03-02T07:00"}
    names = [f"WO-{number}" for number in range(5001)]
    with plant_up(tmp_path, new_database, EMPTY_PLANT) as running:
        sent = running.client.post("/v1/bookings", json=[booking | {"id": name, "order": name} for name in names])
        assert sent.is_success, sent.text
        wait_for(lambda: not running.client.get("/v1/orders?limit=1").json()["warnings"])
        tab = new_tab(running.url)
        with tab.open(f"orders?{DAY}").expect_download() as download:
            tab.card("Orders").get_by_role("button", name="as CSV").click()
        rows = csv.DictReader(io.StringIO(Path(download.value.path()).read_text(encoding="utf-8-sig")))
        assert sorted(row["order"] for row in rows) == sorted(names)


def test_the_page_asks_a_busy_service_again_but_not_for_ever(worked, new_tab):
    page, asked = new_tab(str(worked.client.base_url).rstrip("/")).open(f"meters?{DAY}"), []

    def busy_twice(route):
        asked.append(route.request.method)
        if route.request.method == "POST" and len(asked) > 2:
            return route.continue_()
        return route.fulfill(status=429, json={"detail": "Wattprint is busy", "busy": True, "retry_after_s": 0.01})

    page.route("**/v1/rejects/replay", busy_twice)
    call = "async (verb) => (await import('./static/lib/api.js'))[verb]('/v1/rejects/replay').catch((e) => e.message)"
    assert page.evaluate(call, "post")["replayed"] == 0
    assert page.evaluate(call, "get") == "Wattprint is busy"
    assert asked == ["POST"] * 3 + ["GET"] * 4


def test_a_possible_loss_at_the_broker_is_shown(worked, new_tab):
    tab = new_tab(str(worked.client.base_url).rstrip("/"))
    status = worked.client.get("/v1/status").json() | {"broker_losses": [{"detail": MARKUP}]}
    tab.page.route("**/v1/status", lambda route: route.fulfill(json=status))
    tab.open(f"meters?{DAY}")
    expect(tab.card("Messages that may be lost")).to_contain_text(MARKUP)
