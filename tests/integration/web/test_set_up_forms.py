"""The forms under Set up write what was changed, and nothing else."""

from copy import deepcopy

from playwright.sync_api import expect

from service.embedded import free_port
from tests.fixtures.browser_forms import apply_to_the_past, enter
from tests.integration.web.test_on_the_demo import serious_faults

STARTS_AT = "2026-03-03T10:00Z"
# Short forms, unusual spellings, and keys that no form shows.
PLANT = """
site: {name: Works, timezone: Europe/Berlin, currency: EUR}
factors:
  - {value: 0.40, unit: kg/kWh, source: Label, primary_share: 100 %}
  - {carrier: gas, library: natural-gas-2025, from: "2025-01-01T06:00"}
shifts:
  early: 6:00-14:00
  night: {start: "22:00", end: "06:00", days: sun-thu}
zones:
  hall: {allocate_by: shares, shares: {cutting: 70, drying: 30}, serves: [drying, cutting]}
processes:
  cutting: {zone: hall, area_m2: 1e2}
  drying: {zone: hall, batch: yes}
machines:
  saw:
    process: cutting
    states: {run: working}
    thresholds: {idle: 1 kW, working: 4 kW, meter: saw}
    source: {topic: saw/state, clock: received}
  dryer: {process: drying, rated_power: {working: 2 kW, heating: 9 kW}, parent: main}
  boiler: {}
meters:
  main: {kind: counter, unit: kWh, max_power: 500 kW, rollover: 100000, invalid: [65535, -1]}
  saw:
    kind: power
    unit: kW
    parent: main
    machine: saw
    source: {topic: [saw/a, saw/b], field: kw, clock: received}
  roof: {kind: power, unit: kW, solar: yes, parent: main}
  boiler: {kind: power, unit: kW, carrier: gas, machine: boiler}
products:
  board:
    routing:
      - {process: cutting, tools: {blade: {mass: 2 kg, life: 400 h, factor: metals-2025}}}
      - drying
    materials:
      wood: {amount: 2 kg, factor: {value: 0.3, unit: kg/kg, source: Mill, year: 2024, primary_share: 0.8}, count: 2}
      bolts: {amount: 4 pcs, factor: {spend_based: epa-naics-332722-2022, price: 0.05 USD/piece}}
      metals-2025: 20 g
    scrap: recycling-metal-2025
"""


def test_the_forms_change_only_what_was_typed(start_command, new_database, new_tab, tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT, encoding="utf-8")
    with new_database() as database:
        options = "--data", tmp_path / "data", "--database", database, "--mqtt-port", free_port()
        up = start_command("up", tmp_path / "plant.yaml", *options)
        tab = new_tab(up.url, viewport={"width": 360, "height": 740})
        page = tab.page
        dialog = page.get_by_role("dialog")

        def plant():
            return up.client.get("/v1/plant/document").json()["current"]

        def click(name):
            page.get_by_role("button", name=name, exact=True).last.click()

        def edit(button, values, fold=None):
            click(button)
            if fold:
                dialog.get_by_text(fold).click()
            enter(dialog, values)
            assert dialog.evaluate("element => element.scrollWidth <= element.clientWidth")
            save()

        def save(button="Save"):
            click(button)
            apply_to_the_past(page)
            expect(dialog).to_have_count(0)
            tab.loaded()

        hour = {"from": "2026-03-02T09:00", "to": "2026-03-02T09:15"}
        up.client.post("/v1/meters/main/readings", json={"ts": hour["to"], "value": 10})
        expected = deepcopy(plant())
        meters, machines, board = expected["meters"], expected["machines"], expected["products"]["board"]

        tab.open("meter-tree")
        click("Edit the meter saw")
        enter(dialog, {"Highest possible power": "50"})
        click("Save")
        expect(dialog.get_by_label("Highest possible power")).to_have_attribute("aria-invalid", "true")
        enter(dialog, {"Name": "band saw", "Highest possible power": "50 kW"})
        save()
        meters["band saw"] = meters.pop("saw") | {"max_power": "50 kW", "formerly": "saw"}
        machines["saw"]["thresholds"]["meter"] = "band saw"
        edit("Edit the meter main", {"Its values are": "interval", "Interval": "15m"})
        meters["main"] |= {"kind": "interval", "interval": "15m"}
        del meters["main"]["rollover"]
        edit("Edit the meter roof", {"It measures": "storage", "Capacity": "20 kWh"})
        meters["roof"] |= {"storage": "true", "capacity": "20 kWh"}
        del meters["roof"]["solar"]
        heat = {"Carrier": "heat", "Its values are": "power", "Unit": "kW", "It measures": "output_of"}
        edit("Add a meter", {"Name": "heat", **heat, "Output of": "boiler", "Topic": "heat/kw"}, "own MQTT topic")
        meters["heat"] = {"carrier": "heat", "kind": "power", "unit": "kW", "output_of": "boiler"}
        meters["heat"]["source"] = {"topic": "heat/kw"}
        edit("Edit the carrier heat", {"There is a buffer tank or an air receiver": True})
        expected["carriers"] = {"heat": {"buffered": "true"}}
        click("Edit the meter main")
        click("Remove it…")
        expect(dialog).to_contain_text("It is still named by machines › dryer, meters › band saw, meters › roof")
        click("Cancel")
        assert plant() == expected

        tab.open("equipment")
        click("Edit the machine saw")
        dialog.get_by_text("MQTT topics of its own").click()
        click("Add a value")
        enter(dialog, {"Value": "good_total", "Topic": "saw/count"})
        save()
        machines["saw"]["sources"] = {"good_total": {"topic": "saw/count"}}
        edit("Edit the machine dryer", {"Draws while idle": "0.1 kW"}, "its rated power")
        machines["dryer"]["rated_power"]["idle"] = "0.1 kW"
        edit("Edit the process cutting", {"It counts a whole load at its end": True})
        expected["processes"]["cutting"]["batch"] = "true"
        edit("Edit the zone hall", {"Name": "shed"})
        expected["zones"] = {"shed": expected["zones"]["hall"] | {"formerly": "hall"}}
        for process in expected["processes"].values():
            process["zone"] = "shed"

        tab.open("site")
        edit("Edit the shift night", {"Ends at": "05:30"})
        expected["shifts"]["night"]["end"] = "05:30"
        click("Edit the shift early")
        save("Remove it…")
        del expected["shifts"]["early"]

        tab.open("routings")
        click("Edit the product board")
        dialog.get_by_role("button", name="Move up").last.click()
        dialog.get_by_label("CO₂e factor").first.fill("0.25 kg/kg")
        click("Add a material")
        enter(dialog, {"Material": "plate", "Amount per unit": "0.1 kg", "Search the factors": "ademe steel"})
        enter(dialog, {"Factor": "ademe-steel-2018"})
        assert serious_faults(page) == []
        save()
        board["routing"].reverse()
        board["materials"]["wood"]["factor"] = {"value": "0.25 kg/kg", "source": "Mill", "year": "2024"}
        board["materials"]["wood"]["factor"]["primary_share"] = "0.8"
        board["materials"]["plate"] = {"amount": "0.1 kg", "factor": "ademe-steel-2018"}

        tab.open("rates")
        edit("Edit factors no. 1, electricity", {"Source": "Label, 2025"})
        expected["factors"][0]["source"] = "Label, 2025"
        edit("Edit factors no. 2, gas", {"Upstream": "0,03"}, "More settings")
        expected["factors"][1]["upstream"] = "0.03"
        click("Add a price")
        enter(dialog, {"It comes from": "series", "Name of the series": "spot"})
        click("Save")
        apply_to_the_past(page)
        prices = b"time,price (EUR/MWh)\n2026-03-02 08:00,80\n2026-03-02 09:00,120\n"
        dialog.get_by_label("File", exact=True).set_input_files({"name": "p.csv", "mimeType": "", "buffer": prices})
        click("Preview")
        expect(dialog.last).to_contain_text("between 80 and 120 EUR/MWh")
        click("Store these values")
        expect(dialog).to_have_count(0)
        expected["prices"] = [{"carrier": "electricity", "series": "spot"}]
        assert plant() == expected

        assert up.client.get("/v1/energy", params=hour | {"carrier": "electricity"}).json()["total"]["cost"] == 1.2
        assert [error for error in tab.errors if "422" not in error] == []
        up.stop()
