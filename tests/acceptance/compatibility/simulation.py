"""A simulated week at the plant of plant.yaml, across a month's end, that leaves a row in every table."""

from datetime import datetime, timedelta

from tests.acceptance.compatibility.installation import publish, select, wait_until_calculated
from tests.fixtures.processes import wait_for

START = datetime.fromisoformat("2026-01-29T00:00+01:00")
NOW = "2026-02-05T10:07:00+01:00"
HOURS = [START + timedelta(hours=hour) for hour in range(7 * 24 + 11)]
DAYS = [f"{time:%Y-%m-%d}" for time in HOURS[: 7 * 24 : 24]]
ADMIN_KEY = "simulated-admin-key"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}

DECLARATION = {
    "company": "Bracket works",
    "company_ids": "urn:pact:brackets.example:company-id:1",
    "name": "Bracket B1",
    "description": "Stamped and riveted steel bracket",
    "product_ids": "urn:pact:brackets.example:product-id:B1",
    "geography": "DE",
    "fossil_carbon": "1 g",
    "biogenic_carbon": "0 kg",
    "packaging_included": False,
    "exempted_percent": 0,
    "standards": ["ISO14067"],
    "ipcc_reports": ["AR6"],
}
ISSUE = {"product": "bracket", "period": "2026-01", "declaration": DECLARATION, "accept_warnings": True}
SUPPLIER_FOOTPRINT = {
    "specVersion": "3.0.0",
    "id": "0c1f6a52-7d3e-4b8a-9f20-5e6d7c8b9a01",
    "status": "Active",
    "companyName": "Simulated mill",
    "productNameCompany": "Coil",
    "productIds": ["urn:pact:mill.example:product-id:coil"],
    "pcf": {
        "declaredUnitOfMeasurement": "kilogram",
        "declaredUnitAmount": "1000",
        "productMassPerDeclaredUnit": "1000",
        "referencePeriodStart": "2025-01-01T00:00:00Z",
        "referencePeriodEnd": "2026-01-01T00:00:00Z",
        "pcfExcludingBiogenicUptake": "1900",
        "primaryDataShare": "70",
    },
}


def partner_event(id_):
    return {
        "type": "org.wbcsd.pact.ProductFootprint.PublishedEvent.3",
        "specversion": "1.0",
        "id": id_,
        "source": "https://acme.example",
        "time": NOW,
        "data": {"pfIds": [SUPPLIER_FOOTPRINT["id"]]},
    }


def booking(id_, order, product, machine, day, hours, **counts):
    start, end = (f"{day}T{hour:02}:00" for hour in hours)
    return {"id": id_, "order": order, "product": product, "machine": machine, "start": start, "end": end, **counts}


def shift_end(day):
    """Days differ in length, which gives a baseline something to fit."""
    return 11 + int(day[-2:]) % 4


def is_working(time):
    return 6 <= time.hour < shift_end(f"{time:%Y-%m-%d}")


def readings():
    """Hourly. The main meter shows 2 kW more than its sub-meters, and the gas meter is replaced once."""
    found, main_kwh = {"main": [], "solar": [], "press": [], "boiler": []}, 50_000
    for number, time in enumerate(HOURS):
        press_kw = 20 + time.day % 3 if is_working(time) else 4 if 14 <= time.hour < 18 else 0.5
        solar_kwh = 3 if 10 <= time.hour < 15 else 0
        gas_m3 = 900 + number / 2 if number < 100 else (number - 100) / 2
        for meter, value in (("main", main_kwh), ("press", press_kw), ("boiler", gas_m3)):
            found[meter].append({"ts": time.isoformat(), "value": value})
        found["solar"].append({"ts": (time + timedelta(hours=1)).isoformat(), "value": solar_kwh})
        main_kwh += press_kw + (2 if is_working(time) else 0.5) + 3 + 1 + 2 - solar_kwh
    found["solar"].pop()
    held = {"compressor": 3, "lights": 1000, "air": 12}
    return found | {meter: [{"ts": START.isoformat(), "value": value}] for meter, value in held.items()}


def events(machine):
    for time in HOURS:
        event = {"ts": time.isoformat(), "status": "working" if is_working(time) else "idle"}
        if machine == "press" and not 6 <= time.hour < 18:
            event["status"] = "standby"
        if f"{time:%Y-%m-%d}" == NOW[:10] and is_working(time):  # today is not booked yet
            event |= {"order": "WO-8", "product": "bracket", "good": 90, "scrap": 2}
        yield event


def bookings():
    for number, day in enumerate(DAYS, 1):
        end = shift_end(day)
        good = 100 * (end - 7)
        yield booking(f"P{number}", f"WO-{number}", "bracket", "press", day, (6, end - 1), good=good, scrap=number)
        yield booking(
            f"R{number}", f"WO-{number}", "bracket", "riveter", day, (6, end), good=good - 5, scrap=5, rework=2
        )
        yield booking(f"H{number}", "WO-H", "hinge", "press", day, (end - 1, end), good=300)
    yield booking("X1", "WO-X", "hinge", "press", DAYS[4], (15, 16), good=10)


def simulate(wattprint, database, broker):
    """Fills the database. Gives the credentials and ids that the questions need."""
    plant_file = wattprint.folder / "plant.yaml"
    plant = plant_file.read_text(encoding="utf-8")
    wattprint.variables |= {"WATTPRINT_DATABASE": database, "WATTPRINT_BROKER": broker}

    def apply(text):
        plant_file.write_text(text, encoding="utf-8")
        wattprint.run("apply", "plant.yaml")

    before_new_price = plant.replace("value: 0.2, unit: EUR/kWh", "value: 0.22, unit: EUR/kWh")
    apply(before_new_price.replace("value: 400, unit: g/kWh", "value: 420, unit: g/kWh"))
    keys = {
        name: wattprint.run("keys", "create", name, *flags).strip()
        for name, flags in {
            "accountant": ["--scope", "admin"],
            "dashboard": ["--expires", "36500d"],
            "former": ["--scope", "write"],
        }.items()
    }
    wattprint.run("keys", "revoke", "former")

    with wattprint.running("serve", "--admin-key", ADMIN_KEY) as client:
        client.headers["Authorization"] = f"Bearer {keys['accountant']}"

        def send(line, body=None, **more):
            response = client.request(*line.split(), **{"content" if isinstance(body, str) else "json": body}, **more)
            assert response.is_success, f"{line}: {response.text}"
            return response.json() if response.content else None

        with wattprint.running("ingest", "--share", "plant", "--watch", "tele/#") as ingester:
            send_measurements(send, lambda messages: publish(ingester, broker, messages))
            wait_for(lambda: count(database, "adrift") and count(database, "device_leases"))
        send_records(send)

        with wattprint.running("calculate"):
            wait_until_calculated(client)
            send("POST /v1/periods/2026-01/close?reason=Month%20end")
            partner = add_partners(send)
            send("POST /v1/pact/footprints", ISSUE | {"share": ["acme"]})
            apply(before_new_price)
            wait_until_calculated(client)
            send("POST /v1/periods/2026-01/restate?reason=The%20final%20label")
            send("POST /v1/bookings", [booking("L1", "WO-2", "bracket", "press", DAYS[1], (15, 16), good=40)])
            wait_until_calculated(client)
            days = {"from": DAYS[0], "to": "2026-02-04", "step": "day"}
            send("POST /v1/baselines", {"name": "winter", "drivers": ["product:bracket"], **days})
            cursor = send("GET /v1/orders")["cursor"]
            wait_for(lambda: all(count(database, table) for table in ("view_periods", "logistics_days", "months")))
            wait_for(lambda: count(database, "view_backlog") <= 1 and count(database, "reports.value_streams"))

        # With the calculator stopped, the backup holds work that is still to be done.
        apply(plant)
        send("POST /v1/meters/press/readings", {"ts": "2026-02-02T15:30", "value": 5})
        send("POST /v1/bookings", [booking("L2", "WO-5", "bracket", "press", DAYS[4], (16, 17), good=25)])
        footprints = [row["id"] for row in send("GET /v1/pact/footprints")["rows"] if row["status"] == "Active"]
        last_entry = send("GET /v1/audit")["rows"][0]["id"]
    return {"keys": keys, "partner": partner, "footprint": footprints[0], "cursor": cursor, "last_entry": last_entry}


def count(database, table):
    (found,) = select(database, [f"SELECT count(*) FROM {table}"]).values()
    return found["rows"][0]["count"]


def send_measurements(send, publish):
    for meter, sent in readings().items():
        send(f"POST /v1/meters/{meter}/readings", sent)
    for machine in ("press", "riveter"):
        send(f"POST /v1/machines/{machine}/events", list(events(machine)))
    send("POST /v1/imports?series=grid&name=grid.csv", "time,g/kWh\n2026-02-02 08:00,300\n2026-02-02 09:00,250\n")
    send(
        "POST /v1/imports?meter=press&name=press.csv&replace=true&reason=Recalibrated", "time,kW\n2026-01-30 08:00,19\n"
    )
    stretch = {"from": "2026-02-01T19:00", "to": "2026-02-01T22:00"}
    send("POST /v1/corrections", {"meter": "press", "reason": "The clamp was off", **stretch})
    publish(
        [
            ("tele/lights/SENSOR", {"Time": "2026-02-05T09:00:00", "ENERGY": {"Power": 1200}}),
            ("plc/compressor", {"ts": "2026-02-05T09:00:00", "l1_kw": 1, "l2_kw": 1, "l3_kw": 1.5}),
            ("tele/kettle/SENSOR", {"Time": "2026-02-05T09:00:00", "ENERGY": {"Total": 12.5, "Power": 900}}),
            ("wattprint/meters/oven", {"ts": "2026-02-05T09:00:00", "value": 7}),
            ("wattprint/meters/press", {"ts": "2026-02-05T09:30:00", "value": "high"}),
        ]
    )


def send_records(send):
    send("POST /v1/bookings", list(bookings()))
    send("POST /v1/bookings", [{"id": "X2", "reverses": "X1"}])
    send("POST /v1/order-quantities", [{"order": "WO-1", "quantity": 450}])
    send("POST /v1/factors", "name,value,unit,source,year\npaint,3.5,kg/kg,Simulated data sheet für Lack,2025\n")
    send("POST /v1/pact/imports?name=coil-steel", SUPPLIER_FOOTPRINT)
    january = {"first_day": DAYS[0], "last_day": DAYS[2]}
    send("POST /v1/bills", [{"id": "B-1", "meter": "main", "amount": "800 kWh", "cost": 200, **january}])
    send("POST /v1/certificates", [{"id": "GO-1", "amount": "0.5 MWh", "source": "=Simulated wind farm", **january}])
    send("POST /v1/refrigerants", [{"id": "job-7", "date": DAYS[1], "refrigerant": "R410A", "amount": "0.5 kg"}])
    send("POST /v1/drivers/outside", [{"date": day, "value": number - 2} for number, day in enumerate(DAYS)])
    for number, day in enumerate(DAYS[::2], 1):
        shipment = {"id": f"S-{number}", "date": day, "customer": ("Acme", "Müller")[number % 2]}
        load = {"quantity": 2 * number, "unit": "t", "distance": "120 km"}
        trip = {"leg": "truck", "trip": f"T-{number}"}
        pallets = {"leg": "warehouse", "quantity": 4 * number, "unit": "pallet"}
        send(
            "POST /v1/logistics/shipments",
            [shipment | pallets, shipment | load | (trip if number < 4 else {"leg": "haulier"})],
        )
        if number < 4:
            fuel = {"id": f"F-{number}", "date": day, "fuel": "diesel", "amount": 30 + number, "unit": "L"}
            send("POST /v1/logistics/fuel", [fuel | trip])


def add_partners(send):
    """Nothing is shared with the partner that has a callback, so its address is never called."""
    callback = {"url": "https://pact.buyer.example", "client_id": "brackets", "client_secret": "simulated"}
    send("PUT /v1/pact/partners/buyer", {"callback": callback})
    secret = send("PUT /v1/pact/partners/acme", {})["client_secret"]
    token = send("POST /auth/token", "grant_type=client_credentials", auth=("acme", secret), headers=FORM)
    send("POST /3/events", partner_event("1"), headers={"Authorization": f"Bearer {token['access_token']}"})
    return {"secret": secret, "token": token["access_token"]}
