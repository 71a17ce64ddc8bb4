"""Editing the plant in a browser, from `wattprint up` with no plant file to a conflict with one."""

from playwright.sync_api import expect

from service.embedded import free_port
from tests.fixtures.processes import wait_for
from tests.fixtures.worked_case import HOUR, MESSAGES, PLANT

STARTS_AT = "2026-03-03T10:00Z"
# As a form would call it. The promise is kept, since it resolves only when the dialog closes.
EDIT = """async ([edits, base]) => {
    const { editPlant } = await import("./static/lib/plant-edit.js");
    window.outcome = editPlant(edits, { base })
        .then((answer) => answer.version, (error) => [error.field, error.message]);
}"""


def test_from_an_empty_site_to_a_conflict(start_command, new_database, new_tab, tmp_path):
    with new_database() as database:
        options = "--data", tmp_path / "data", "--database", database, "--mqtt-port", free_port()
        up = start_command("up", *options)
        wait_for(lambda: "No plant file was given" in up.output)
        tab = new_tab(up.url)
        page = tab.open("plant-file")
        dialog, area = page.get_by_role("dialog"), page.get_by_role("textbox", name="of the plant")

        def click(name):
            page.get_by_role("button", name=name, exact=True).click()

        def setting(meter, key, value):
            return [{"op": "set", "path": ["meters", meter, key], "value": value}]

        area.fill(PLANT.replace("parent: main", "parent: mian", 1))
        click("Review the change")
        expect(page.get_by_role("alert").filter(has_text="line 24")).to_contain_text("did you mean 'main'")
        area.fill(PLANT)
        click("Review the change")
        click("Apply")
        expect(page.get_by_label("Version 2 of the plant")).to_be_visible()
        for topic, items in MESSAGES.items():
            path = topic.replace("wattprint", "/v1")
            assert up.client.post(f"{path}/{'readings' if 'meters' in path else 'events'}", json=items).is_success

        # A form was filled from version 2, and then somebody changes another meter.
        base = up.client.get("/v1/plant/document").json()
        up.client.post("/v1/plant/edits", json={"edits": setting("main", "max_power", "600 kW")})
        page.evaluate(EDIT, [setting("main", "max_power", "700 kW"), base])
        assert "meanwhile: meters › main › max_power" in page.evaluate("outcome")[1]
        page.evaluate(EDIT, [setting("lights", "parent", "mian"), base])
        assert page.evaluate("outcome")[0] == "parent"
        page.evaluate(EDIT, [setting("lights", "scale", 2), base])
        dialog.get_by_label("When does it apply?").select_option("past")
        expect(dialog).to_contain_text("has changed other parts meanwhile")
        expect(dialog.get_by_role("row", name="stamping").get_by_role("cell")).to_have_text(
            ["stamping", "19", "22", "7.6", "8.8"]
        )
        click("Apply")
        assert page.evaluate("outcome") == 4
        lights = up.client.get("/v1/energy", params={"from": HOUR[0], "to": HOUR[1], "meter": "lights"})
        assert lights.json()["total"]["kwh"] == 8
        up.stop()

        (file := tmp_path / "plant.yaml").write_text(PLANT)
        up = start_command("up", file, *options, port=up.port)
        wait_for(lambda: "WARNING: The plant file was not applied" in up.output)
        page.reload()
        tab.open("meters").get_by_role("link", name="See the details").click()
        expect(page.get_by_role("button", name="Keep the page's plant")).to_be_visible()
        click("Keep the page's plant")
        click("Replace the file")
        wait_for(lambda: "scale: 2" in file.read_text())
        click("Go back to version 2")
        click("Apply")
        wait_for(lambda: file.read_text() == PLANT)
        up.stop()
