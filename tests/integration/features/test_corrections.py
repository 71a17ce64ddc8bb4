"""Putting back what was withdrawn."""

PLANT = {
    "site": {"timezone": "UTC"},
    "machines": {"press": {}},
    "meters": {
        "press": {"kind": "power", "unit": "kW", "machine": "press", "max_gap": "1h"},
        "gas": {"kind": "interval", "interval": "15m", "unit": "kWh"},
    },
}
SPAN = {"from": "2026-03-02T08:00", "to": "2026-03-02T10:00", "reason": "Wrong"}


def at(time, **values):
    return {"ts": f"2026-03-02T{time}Z", **values}


async def test_a_withdrawal_is_put_back_unless_other_values_have_taken_its_place(start_service):
    service = await start_service(PLANT, now="2026-03-03T00:00:00Z")
    await service.post("/v1/meters/press/readings", [at(time, value=6) for time in ("08:00", "08:30", "09:00")])
    await service.post("/v1/meters/gas/readings", [at("08:30", value=2), at("08:45", value=3)])
    await service.post("/v1/machines/press/events", [at("08:00", status="idle"), at("08:30", status="processing")])

    async def kwh():
        await service.calculator.catch_up()
        rows = (await service.get("/v1/energy", "2026-03-02", "2026-03-03", by="meter,status"))["rows"]
        return {(row["meter"], row["status"]): row["kwh"] for row in rows if row["kwh"]}

    async def restore(number):
        answer = await service.client.post(f"/v1/corrections/{number}/restore")
        return answer.json().get("restored") or (answer.status_code, answer.json()["detail"])

    whole = {("press", "idle"): 3, ("press", "processing"): 3, ("gas", None): 5}
    assert await kwh() == whole
    for stream in ({"meter": "press"}, {"meter": "gas"}, {"machine": "press"}):
        await service.post("/v1/corrections", SPAN | stream)
    assert await kwh() == {}

    await service.post("/v1/meters/press/readings", [at("08:10", value=60)])
    await service.post("/v1/meters/gas/readings", [{"start": "2026-03-02", "end": "2026-03-03", "value": 9}])
    await service.post("/v1/machines/press/events", [at("08:10", status="off")])
    for number in (1, 2, 3):
        status, detail = await restore(number)
        assert (status, "withdraw those first" in detail) == (409, True)

    for stream in ({"meter": "press"}, {"meter": "gas", "from": "2026-03-02"}, {"machine": "press"}):
        await service.post("/v1/corrections", SPAN | stream)
    await service.post("/v1/meters/press/readings", [at("08:30", value=6)])  # the same again is no obstacle
    assert [await restore(number) for number in (1, 2, 3)] == [3, 2, 2]
    assert await kwh() == whole
    assert await restore(1) == (409, "the values of correction 1 were put back already")
    assert (await restore(99))[0] == 404
    rows = (await service.client.get("/v1/corrections")).json()["rows"]
    assert [row["id"] for row in rows if row["restored"]] == [3, 2, 1]

    imported = await service.client.post(
        "/v1/imports?meter=press", content="time,kW\n2026-03-02T12:00,1\n2026-03-02T12:15,1\n"
    )
    assert (await service.client.delete(f"/v1/imports/{imported.json()['id']}")).is_success
    assert await restore(7) == (409, "these values went when import 1 was undone; upload its file again instead")
