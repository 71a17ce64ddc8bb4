"""The jobs of the page Meters, each followed up to the figure that it must give."""

import json

from axe_playwright_python.sync_playwright import Axe
from paho.mqtt.publish import multiple
from playwright.sync_api import expect

from ingest.files.tabular.options import FileOptions
from service.embedded import free_port
from tests.fixtures.processes import wait_for

STARTS_AT = "2026-03-03T10:00Z"
PLANT = """
site: {timezone: UTC}
machines: {lathe: {}}
meters:
  main: {kind: interval, unit: kWh, interval: 15m}
  hall: {kind: interval, unit: kWh, interval: 15m}
  saw: {kind: power, unit: kW, machine: lathe}
  oven: {kind: power, unit: kW}
  pump: {kind: power, unit: kW, source: {topic: plc/pump, field: powr, time: ts}}
"""


def at(minute):
    return f"2026-03-02T{8 + minute // 60:02}:{minute % 60:02}:00Z"


def test_undoing_adopting_thresholds_and_rejects(start_command, new_database, new_tab, tmp_path):
    def kwh(**filters):
        return up.client.get("/v1/energy", params={"from": at(0), "to": at(240), **filters}).json()["total"]["kwh"]

    def click(name, within=None):
        (within or page).get_by_role("button", name=name).last.click()

    def apply_to_the_past():
        review = page.locator(".plant-review")
        expect(review).to_be_visible()
        if (when := review.get_by_label("When does it apply?")).count():
            when.select_option("past")
        expect(review).not_to_contain_text("Working out")
        click("Apply", review)
        expect(dialog).to_have_count(0)

    def reject(name):
        return page.get_by_role("group", name=name)

    def check_accessibility():
        found = Axe().run(page).response["violations"]
        assert [each["id"] for each in found if each["impact"] in ("serious", "critical")] == []

    (tmp_path / "plant.yaml").write_text(PLANT)
    with new_database() as database:
        port = free_port()
        options = "--data", tmp_path / "data", "--database", database, "--mqtt-port", port
        up = start_command("up", tmp_path / "plant.yaml", *options)
        wait_for(lambda: up.client.get("/readyz").is_success)
        messages = [
            ("tele/press/SENSOR", {"Time": at(minute)[:-1], "ENERGY": {"Total": 100 + minute / 5, "Power": 12000}})
            for minute in (0, 5, 10, 15)
        ]
        for minute in (0, 15):
            messages += [
                ("wattprint/meters/fan", {"ts": at(minute), "value": 4}),
                ("wattprint/meters/ovem", {"ts": at(minute), "value": 8}),
                ("wattprint/meters/oven", {"time": at(minute + 30), "kw": 8}),
                ("plc/pump", {"ts": at(minute), "power": 20}),
            ]
        multiple([(topic, json.dumps(item), 1) for topic, item in messages], "127.0.0.1", port)
        # The saw works at 20 kW and idles at 2 kW, for half an hour each.
        saw = [{"ts": at(minute), "value": 2 if minute // 30 % 2 else 20} for minute in range(241)]
        up.client.post("/v1/meters/saw/readings", json=saw)
        up.client.post("/v1/meters/main/readings", json=[{"ts": at(15), "value": 50}])
        up.client.post("/v1/machines/lathe/events", json=[{"ts": 1772438400 + n, "order": f"A{n}"} for n in range(253)])
        wait_for(lambda: len(up.client.get("/v1/rejects").json()["kept"]) == 4)
        tab = new_tab(up.url)
        page = tab.open("meters")
        dialog, card = page.get_by_role("dialog"), tab.card("Upload a file")

        # The hall's file goes to the main meter by mistake.
        file = {"name": "hall.csv", "mimeType": "", "buffer": f"time,kWh\n{at(15)},1\n{at(30)},2\n".encode()}
        card.get_by_label("It holds").select_option("meter/main")
        card.get_by_label("File", exact=True).set_input_files(file)
        click("Store these values")
        card.get_by_label("Why the stored values are wrong").fill("Newer")
        click("Replace them")
        expect(card).to_contain_text("Stored: 2 new, 1 replaced, for main")
        click("Undo import 1")
        expect(dialog).to_contain_text("2 removed, 1 put back")
        click("Undo the import")
        expect(tab.card("Past imports")).to_contain_text("Undone: 2 removed")
        wait_for(lambda: kwh(meter="main") == 50)
        card.get_by_label("It holds").select_option("")
        card.get_by_label("File", exact=True).set_input_files(file)
        card.get_by_text("Read it another way").click()
        offered = card.locator("details [name]").evaluate_all("all => all.map((each) => each.name)")
        assert set(offered) >= set(FileOptions.model_fields)
        card.get_by_label("Which column is whose").fill("kWh=hall")
        click("Apply", card)
        click("Store these values")
        expect(tab.card("The meter tree")).to_contain_text("files up to 2 Mar")
        check_accessibility()

        click("Adopt", reject("tele/press/SENSOR"))
        dialog.get_by_label("Behind the meter").select_option("main")
        dialog.get_by_label("Machine").fill("press 1")
        click("Adopt", dialog)
        apply_to_the_past()
        expect(tab.card("Unclaimed topics")).to_contain_text("now read: 4")
        wait_for(lambda: kwh(machine="press 1") == 3)

        click("Add the meter", reject("unknown meter on wattprint/meters/fan"))
        dialog.get_by_label("Its values are").select_option("power")
        dialog.get_by_label("Unit").fill("kW")
        click("Save")
        apply_to_the_past()
        click("It is another meter", reject("wattprint/meters/ovem"))
        expect(dialog.get_by_label("It is the meter")).to_have_value("oven")
        click("Save")
        apply_to_the_past()
        click("Say how to read it", reject("malformed on wattprint/meters/oven"))
        click("Save")
        apply_to_the_past()
        rejects = tab.card("Rejected messages")
        rejects.get_by_label("Reason").select_option("no_field")
        expect(rejects.get_by_role("group")).to_have_count(1)
        click("Say how to read it")
        dialog.get_by_label("Field", exact=True).fill("power")
        click("Save")
        apply_to_the_past()
        expect(rejects).to_contain_text("None fits this filter")
        click("Accept the held names")
        expect(rejects).to_contain_text("Held names of lathe that now count: 3")
        assert up.client.get("/v1/rejects").json()["rows"] == []
        window = {"from": at(0), "to": at(15), "by": "meter"}
        expected = {"fan": 1, "oven": 2, "pump": 5}.items()
        by_meter = lambda: {r["meter"]: r["kwh"] for r in up.client.get("/v1/energy", params=window).json()["rows"]}  # noqa: E731
        wait_for(lambda: by_meter().items() >= expected)

        page.set_viewport_size({"width": 390, "height": 800})
        click("Set thresholds")
        line, working = dialog.get_by_role("slider", name="working"), dialog.get_by_label("Working from")
        proposed = float(working.input_value())
        assert 2 < proposed < 20
        line.press("ArrowUp")
        assert proposed < float(working.input_value()) < 1.1 * proposed
        line.hover()
        page.mouse.down()
        page.mouse.move(200, line.bounding_box()["y"] - 40)
        page.mouse.up()
        assert 1.3 * proposed < float(working.input_value()) < 20
        expect(dialog).to_contain_text("working 50")
        check_accessibility()
        click("Save")
        apply_to_the_past()
        wait_for(lambda: kwh(machine="lathe", status="idle") == 4)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert [error for error in tab.errors if "Failed to load resource" not in error] == []
