"""The checklist, and the table of machines and meters that the page imports."""

PLANT = """
site: {timezone: Europe/Berlin}
factors: [{value: 0.4, unit: kg/kWh, source: Label}]
prices: [{value: 0.2, unit: EUR/kWh}]
processes: {sawing: {}}
machines: {saw: {process: sawing}}
products: {plank: {routing: [sawing]}}
meters:
  main: {kind: interval, interval: 1 day, unit: kWh}
  saw: {kind: interval, interval: 1 day, unit: kWh, machine: saw}
  boiler: {kind: interval, interval: 1 day, unit: kWh, carrier: gas}
  lights: {kind: counter, unit: kWh, parent: main, max_power: 5 kW}
"""


async def test_the_items_are_ranked_by_their_effect_and_their_share_of_the_energy(start_service):
    service = await start_service(PLANT)
    empty = await service.get("/v1/checklist")
    assert (empty["last_reading"], empty["total"]) == (None, None)
    assert empty["rows"][0]["title"] == "Get readings of main, saw, boiler, lights"

    # Each reading is stamped at the end of its day. The saw has only the first two of four days.
    for meter, value, days in (("main", 15, 4), ("saw", 5, 2), ("boiler", 7.5, 4)):
        readings = [{"ts": f"2025-03-0{4 + day}T00:00", "value": value} for day in range(days)]
        await service.post(f"/v1/meters/{meter}/readings", readings)
    found = await service.get("/v1/checklist")
    assert (found["first_day"], found["last_day"]) == ("2025-03-03", "2025-03-06")
    assert (found["total"]["kwh"], found["total"]["kg_co2e"]) == (60 + 10 + 30, None)
    assert [(row["effect"], row["title"], row["place"], row["share"]) for row in found["rows"]] == [
        ("missing", "Give gas an emission factor", "factors", 0.3),
        ("missing", "Say what was made", "bookings", 0.1),
        ("missing", "Get readings of lights", "readings", None),
        ("missing", "Add the materials of plank", "products", None),
        ("wrong", "Fill the gaps of saw", "readings", 0.1),
        ("wrong", "Check the meter saw", "meters", 0.1),  # it has no parent, so it may count twice
        ("detail", "Assign the site's overhead", "meters", 0.9),
        ("detail", "Give gas a price", "prices", 0.3),
        ("detail", "Get the status of saw", "machines", 0.1),
    ]


async def test_a_table_gives_the_entries_that_the_plant_lacks_and_stores_nothing(start_service):
    service = await start_service(PLANT)
    table = "Machine;Process;Rated power (kW);Parent;Owner\nsaw;sawing;;;Kim\ndrill;drilling;2,5;main;Kim\n"
    found = (await service.client.post("/v1/plant/assets", content=table)).json()
    drill = {"process": "drilling", "rated_power": {"working": "2.5 kW"}, "parent": "main"}
    assert found["entries"] == {"zones": {}, "processes": {"drilling": {}}, "machines": {"drill": drill}, "meters": {}}
    assert "Columns that were not read: 'Owner'." in found["notes"]
    assert (await service.get("/v1/plant"))["version"] == 1

    refused = await service.client.post("/v1/plant/assets", content=table.replace("main", "mian"))
    assert refused.status_code == 422
    assert "line 3" in refused.json()["detail"] and "did you mean 'main'" in refused.json()["detail"]
