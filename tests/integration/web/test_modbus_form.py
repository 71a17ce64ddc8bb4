"""A Modbus meter is added on the page, after a test read, and the running service then polls it."""

import asyncio
import threading
from contextlib import contextmanager

from playwright.sync_api import expect

from service.embedded import free_port
from tests.fixtures.browser_forms import apply_to_the_past, enter
from tests.fixtures.modbus import SDM630, Devices
from tests.fixtures.processes import wait_for

PLANT = "site: {name: Works, timezone: UTC}\nmeters:\n  main: {kind: counter, unit: kWh}\n"


@contextmanager
def in_a_thread(devices):
    ready, done = threading.Event(), threading.Event()

    async def serve():
        async with devices.serving():
            ready.set()
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=asyncio.run, args=[serve()])
    thread.start()
    try:
        assert ready.wait(30)
        yield devices
    finally:
        done.set()
        thread.join()


def test_from_a_test_read_to_readings(start_command, new_database, new_tab, tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT, encoding="utf-8")
    with new_database() as database, in_a_thread(Devices({1: SDM630 | {0: [0xE240, 1]}})) as devices:
        options = "--data", tmp_path / "data", "--database", database, "--mqtt-port", free_port()
        up = start_command("up", tmp_path / "plant.yaml", *options)
        tab = new_tab(up.url, viewport={"width": 360, "height": 740})
        dialog = tab.page.get_by_role("dialog")

        def click(name):
            dialog.get_by_role("button", name=name, exact=True).click()

        def saved():
            return up.client.get("/v1/plant/document").json()["current"]["meters"]["main"].get("modbus")

        tab.open("meter-tree?edit=meters/main")
        dialog.get_by_text("A Modbus meter").click()
        enter(dialog, {"Connection": "tcp", "Host": "127.0.0.1", "Port": str(devices.port), "Model": "own"})
        enter(dialog, {"Register address": "0", "Register table": "3", "Data type": "uint32", "One step is": "0,1"})
        click("Test read")
        expect(dialog).to_contain_text("With low first it is 12345.6 kWh")
        assert dialog.evaluate("element => element.scrollWidth <= element.clientWidth")
        enter(dialog, {"Model": "eastron-sdm630"})
        click("Test read")
        expect(dialog).to_contain_text("Imported energy: 1,234.5 kWh")
        dialog.get_by_text("The device sent").scroll_into_view_if_needed()
        click("Save")
        assert wait_for(saved) == {"host": "127.0.0.1", "port": str(devices.port), "profile": "eastron-sdm630"}
        wait_for(lambda: "wattprint_values_stored_total 0.0" not in up.client.get("/metrics").text)
        assert "wattprint_values_stored_total" in up.client.get("/metrics").text

        expect(dialog).to_have_count(0)
        tab.open("site")
        tab.open("meter-tree?edit=meters/main")
        dialog.get_by_text("A Modbus meter").click()
        enter(dialog, {"Connection": ""})
        click("Save")
        apply_to_the_past(tab.page)
        assert saved() is None
        assert up.stop() == 0
