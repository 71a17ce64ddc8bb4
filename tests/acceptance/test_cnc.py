"""Two runs of a CNC mill (University of Michigan SMART lab, 2018), replayed over MQTT at their 100 ms spacing."""

import csv

import pytest
from pytest import approx

START_MS = 1_772_438_400_000
DRIVES = {"spindle": "S1_OutputPower", "x": "X1_OutputPower", "y": "Y1_OutputPower"}
PLANT = {
    "site": {"timezone": "UTC"},
    "machines": {"mill": {}},
    "meters": {drive: {"kind": "power", "unit": "kW", "machine": "mill"} for drive in DRIVES},
}
EXPECTED_WH = {
    "01": {None: 5.087494, "spindle": 5.037339, "x": 0.024772, "y": 0.025383, "Layer 1 Up": 0.868485, "Prep": 0.013707},
    "04": {None: 0.776098, "spindle": 0.747364, "x": 0.011867, "y": 0.016867, "Layer 1 Up": 0.645927, "Prep": 0.079520},
}


@pytest.mark.parametrize("run", EXPECTED_WH)
async def test_energy_per_drive_and_operation(start_service, shared, run):
    with (shared / "data" / "cnc" / f"experiment_{run}.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    rows.append(rows[-1])  # the last row holds for 0.1 s like the others, and only a later reading can say so
    timed = [(START_MS + 100 * number, row) for number, row in enumerate(rows)]
    service = await start_service(PLANT)
    await service.publish(
        ("wattprint/machines/mill", [{"ts": ts, "function": row["Machining_Process"]} for ts, row in timed]),
        *(
            (f"wattprint/meters/{drive}", [{"ts": ts, "value": float(row[column])} for ts, row in timed[at : at + 50]])
            for drive, column in DRIVES.items()
            for at in range(0, len(timed), 50)
        ),
    )
    found = {}
    for key in ("meter", "function"):
        report = await service.get("/v1/energy", "2026-03-02", "2026-03-03", by=key)
        found |= {row[key]: row["kwh"] * 1000 for row in report["rows"]} | {None: report["total"]["kwh"] * 1000}
    assert {name: found[name] for name in EXPECTED_WH[run]} == approx(EXPECTED_WH[run], abs=1e-6)
