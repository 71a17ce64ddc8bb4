"""After an import is undone, the data are as if it had never been made."""

import itertools
import random

from service.auth import store as keys

QUARTERS = {"kind": "interval", "unit": "kWh", "interval": "15m"}
POWER = {"kind": "power", "unit": "kW"}
PLANT = {
    "site": {"timezone": "UTC"},
    "machines": {"press": {}},
    "meters": {"main": QUARTERS, "hall": QUARTERS},
    "factors": [{"carrier": "electricity", "value": 0.5, "unit": "kg/kWh", "source": "A test"}],
    "prices": [{"carrier": "electricity", "series": "spot"}],
}
REPLACE = {"replace": True, "reason": "Corrected"}
DAY = "2026-02-02", "2026-02-03"


def at(minute):
    return f"2026-02-02T{8 + minute // 60:02}:{minute % 60:02}:00Z"


async def upload(service, header, values, **params):
    text = "\n".join([f"time,{header}", *(f"{at(minute)},{value}" for minute, value in values.items())])
    response = await service.client.post("/v1/imports", content=text, params=params)
    assert response.is_success, response.text
    return response.json()["id"]


async def undo(service, number, status=200, **params):
    response = await service.client.delete(f"/v1/imports/{number}", params=params)
    assert response.status_code == status, response.text
    return response.json()


async def test_an_upload_to_the_wrong_meter(start_service):
    service = await start_service(PLANT)

    async def kwh():
        return (await service.get("/v1/energy", *DAY, meter="main"))["total"]["kwh"]

    await service.readings("main", [(at(15), 1), (at(30), 2)])
    wrong = await upload(
        service, "x", {30: 20, 45: 30, 60: 40, 75: 0}, meter="main", name="hall.csv", unit="kWh", **REPLACE
    )
    # The meter catches up: one reading differs from the file's, one agrees, and one is later.
    await service.client.post("/v1/meters/main/readings", json=[{"ts": at(45), "value": 3}])
    await service.readings("main", [(at(60), 40), (at(90), 5)])
    assert await kwh() == 1 + 20 + 30 + 40 + 5
    await service.post("/v1/periods/2026-02/close", None)
    await service.apply(PLANT | {"meters": {"grid": QUARTERS | {"formerly": "main"}, "hall": QUARTERS}})
    assert (await service.get("/v1/imports"))["rows"][0]["streams"][0]["name"] == "grid"
    await service.apply(PLANT | {"meters": {"main": QUARTERS | {"formerly": "grid"}, "hall": QUARTERS}})

    preview = await undo(service, wrong, dry_run=True)
    assert await kwh() == 96
    result = await undo(service, wrong, reason="Wrong meter")
    assert result == preview | {"dry_run": False, "correction": 2}
    assert (result["removed"], result["restored"], await kwh()) == (3, 2, 1 + 2 + 3 + 40 + 5)
    assert result["warnings"][-1] == "Closed months keep their figures until they are restated: 2026-02."
    assert await service.store.pool.fetchval("SELECT sum(kwh) FROM closed_ledger") == 96
    assert (await service.get("/v1/import-mappings"))["rows"] == []
    (entry,) = (await service.get("/v1/audit", action="import.undone"))["rows"]
    assert (entry["subject"], entry["reason"]) == ("hall.csv", "Wrong meter")
    assert (await service.get("/v1/imports"))["rows"][0]["undo_reason"] == "Wrong meter"
    await undo(service, wrong, 409)
    await undo(service, 99, 404)


async def test_overlapping_imports_in_any_order(start_service):
    """The twin of each stream gets the same history without the undone imports, through the ordinary routes."""
    rng, count = random.Random(4), itertools.count()
    names = [f"s{number}" for number in range(36)]
    meters = {f"{kind}-{name}": entry for name in names for kind, entry in (("kWh", QUARTERS), ("kW", POWER))}
    service = await start_service(PLANT | {"meters": meters, "machines": {f"status-{name}": {} for name in names}})

    async def run(header, name, history):
        numbers = {}
        for place, (how, values) in history.items():
            if how == "sent" and header == "status":
                items = [{"ts": at(minute), "status": value} for minute, value in values.items()]
                await service.client.post(f"/v1/machines/{name}/events", json=items)
            elif how == "sent":
                items = [{"ts": at(minute), "value": value} for minute, value in values.items()]
                await service.client.post(f"/v1/meters/{name}/readings", json=items)
            else:
                target = {"machine" if header == "status" else "meter": name}
                options = REPLACE if how == "replace" else {"keep_stored": True}
                numbers[place] = await upload(service, header, values, **target, **options)
        return numbers

    async def stored(name):
        query = """SELECT ts, value::text FROM readings JOIN meters ON id = meter WHERE name = $1
                   UNION ALL SELECT ts, text FROM events WHERE machine = $1 ORDER BY 1"""
        return [tuple(row) for row in await service.store.pool.fetch(query, name)]

    for header in ("kWh", "kW", "status") * 2:
        history = {}
        for place, how in enumerate(["sent", *rng.sample(["replace", "replace", "keep", "keep"], 4)]):
            first = rng.randrange(1, 4)
            minutes = [15 * quarter for quarter in range(first, first + rng.randrange(3, 6))]
            if header != "kWh":
                minutes.remove(rng.choice(minutes))
            history[place] = (
                how,
                {m: rng.choice(["idle", "working"] if header == "status" else [1, 2]) for m in minutes},
            )
        name = f"{header}-{names[next(count)]}"
        numbers = await run(header, name, history)
        for place in rng.sample(sorted(numbers), len(numbers)):
            await undo(service, numbers[place])
            del history[place]
            await run(header, twin := f"{header}-{names[next(count)]}", history)
            assert await stored(name) == await stored(twin) != [], (header, history)


async def test_a_series_a_withdrawal_and_who_may_undo(start_service):
    service = await start_service(PLANT)

    async def total(key):
        return (await service.get("/v1/energy", at(0), at(30), meter="main"))["total"][key]

    await service.readings("main", [(at(15), 1), (at(30), 2)])
    series = {"series": "spot", "stamp": "start"}
    first = await upload(service, "EUR/kWh", {0: 0.25, 60: 0.25}, **series)
    second = await upload(service, "EUR/kWh", {0: 2, 60: 2}, **series, **REPLACE)
    assert await total("cost") == 6
    await undo(service, second)
    assert await total("cost") == 0.75
    await undo(service, first)
    assert await total("cost") is None

    wrong = await upload(service, "kWh", {15: 10, 30: 20}, meter="main", **REPLACE)
    await service.post("/v1/corrections", {"meter": "main", "from": at(15), "to": at(30), "reason": "Clamp was off"})
    async with service.store.connect() as db:
        writer = {"Authorization": f"Bearer {await keys.create(db, 'gateway', ['read', 'write'])}"}
    assert (await service.client.delete(f"/v1/imports/{wrong}", headers=writer)).status_code == 403
    assert "1 earlier values stay out" in (await undo(service, wrong))["warnings"][0]
    assert await total("kwh") == 1

    # A withdrawal that was taken back is no part of the history.
    wrong = await upload(service, "kWh", {15: 10, 30: 20}, meter="main", **REPLACE)
    withdrawal = {"meter": "main", "from": at(0), "to": at(30), "reason": "By mistake"}
    number = (await service.post("/v1/corrections", withdrawal))["correction"]
    await service.post(f"/v1/corrections/{number}/restore", None)
    await undo(service, wrong)
    assert await total("kwh") == 1


async def test_putting_back_a_withdrawal_leaves_an_undone_import_out(start_service):
    service = await start_service(PLANT)
    await service.readings("main", [(at(15), 1), (at(30), 2), (at(60), 4)])
    await upload(service, "status", {15: "idle", 30: "idle"}, machine="press")
    for header, values, stream, count in (
        ("kWh", {15: 10, 30: 20, 45: 30}, {"meter": "main"}, 3),
        ("status", {15: "off", 20: "working", 30: "off"}, {"machine": "press"}, 2),
    ):
        wrong = await upload(service, header, values, **stream, **REPLACE)
        withdrawal = stream | {"from": at(0), "to": at(60), "reason": "Looks wrong"}
        number = (await service.post("/v1/corrections", withdrawal))["correction"]
        await undo(service, wrong)
        assert await service.post(f"/v1/corrections/{number}/restore", None) == {"restored": count}

    assert (await service.get("/v1/energy", *DAY, meter="main"))["total"]["kwh"] == 1 + 2 + 4
    assert await service.store.pool.fetchval("SELECT array_agg(text) FROM events") == ["idle", "idle"]


async def test_a_meter_that_gets_only_files_is_not_silent(start_service):
    service = await start_service(PLANT)
    for meter in ("main", "hall"):
        await upload(service, "kWh", {15: 1, 30: 2}, meter=meter)
    await service.readings("hall", [(at(45), 1)])
    await upload(service, "kWh", {60: 1, 75: 2}, meter="hall", stamp="start")  # a device's gap is filled from a file

    rows = {row["meter"]: row for row in (await service.get("/v1/meters/health"))["rows"]}
    assert (rows["main"]["ok"], rows["main"]["files_until"]) == (True, "2026-02-02T08:30:00Z")
    assert (rows["hall"]["findings"][0]["rule"], rows["hall"]["files_until"]) == ("silent", None)
    (warning,) = [w for w in (await service.get("/v1/energy", *DAY))["warnings"] if "'main'" in w]
    assert "silent" not in warning
    assert "files reach up to 2026-02-02 08:30" in warning
    metrics = (await service.client.get("/metrics")).text
    assert 'wattprint_meter_files_until_timestamp_seconds{meter="main"}' in metrics
