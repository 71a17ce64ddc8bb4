"""What is known about a meter's health in a window is a warning on that window's figures."""

from calc.core.times import HOUR, MINUTE, parse_instant
from service.db import migrate

START = parse_instant("2026-03-02T00:00:00Z", None)
PLANT = """
site: {timezone: UTC}
factors: [{value: 0.4, unit: kg/kWh, source: test}]
processes: {cutting: {}}
machines: {saw: {process: cutting, resets: %s}}
products: {plank: {routing: [cutting]}}
meters:
  saw: {kind: counter, unit: %s, machine: saw, shaped_by: signal}
  signal: {kind: power, unit: kW}
  fan: {kind: power, unit: kW, machine: saw}
  pump: {kind: power, unit: kW, machine: saw}
"""
FIGURES = ("/v1/energy", "/v1/kpis/processes", "/v1/kpis/products", "/v1/products/plank/footprint", "/v1/inventory")


async def warnings(service, path, start, end):
    return " ".join((await service.get(path, f"2026-03-{start}", f"2026-03-{end}"))["warnings"])


async def test_faults_of_past_days_and_of_today(start_service):
    service = await start_service(PLANT % ("null", "Wh"), now="2026-03-04T12:00:00Z")
    times = {n: START + n * 15 * MINUTE for n in range(241)}
    await service.readings("saw", [(ts, 1000 + n) for n, ts in times.items()])
    await service.readings("signal", [(ts, 3 + n % 3) for n, ts in times.items()])
    # The fan's gateway hangs from 02:00 to 09:00 on the first day, and the pump is reversed from the second.
    await service.readings("fan", [(ts, 2.5 if 8 <= n < 36 else 1 + n % 2) for n, ts in times.items()])
    await service.readings("pump", [(ts, (9 + n % 2) if n < 96 else -1 - n % 2) for n, ts in times.items()])
    made = [{"ts": START, "status": "working", "product": "plank"}, {"ts": START + 50 * HOUR, "good": 10}]
    await service.events("saw", made)

    for path in FIGURES:
        found = await warnings(service, path, "02", "05")
        assert "'saw' may be in the wrong unit on 2026-03-02 and 2 more days" in found, path
        assert "'fan' seems to have been frozen on 2026-03-02. It has sent exactly the same power for 7 h" in found, (
            path
        )
        assert "'pump' seems to be reversed on 2026-03-03 and 1 more day." in found, path
    assert "frozen" in await warnings(service, "/v1/energy", "02T08:00", "02T10:00")
    assert "frozen" not in await warnings(service, "/v1/energy", "02T09:00", "05")
    assert (await warnings(service, "/v1/energy", "04", "05")).count("'pump'") == 1
    assert (await service.get("/v1/energy", "2026-03-02", "2026-03-03", meter="pump"))["warnings"] == []

    await service.apply(PLANT % ("null", "kWh"))
    assert "wrong unit" not in await warnings(service, "/v1/energy", "02", "05")


async def test_a_doubt_names_what_is_at_stake_and_its_advice_settles_it(start_service):
    service = await start_service(PLANT % ("null", "MWh"))
    times = [START + n * HOUR for n in range(5)]
    await service.readings("saw", zip(times, [0.01, 0.015, 0.02, 0, 0.03], strict=True))
    totals = zip(times, [100, 150, 200, 0, 300], strict=True)
    await service.events("saw", [{"ts": ts, "product": "plank", "good_total": total} for ts, total in totals])
    (row,) = (await service.get("/v1/kpis/processes", "2026-03-02", "2026-03-03"))["rows"]
    assert (row["kwh"], row["good_units"]) == (20, 200)
    for path in ("/v1/kpis/processes", "/v1/kpis/products"):
        found = " ".join((await service.get(path, "2026-03-02", "2026-03-03"))["rows"][0]["warnings"])
        assert "If it restarted, 20 kWh are missing" in found and "If it restarted, 200 parts are missing" in found

    await service.apply(PLANT % ("any", "MWh, resets: any"))
    (row,) = (await service.get("/v1/kpis/processes", "2026-03-02", "2026-03-03"))["rows"]
    assert (row["kwh"], row["good_units"]) == (40, 400)
    assert "resets" not in " ".join(row["warnings"])


async def test_an_upgrade_classifies_the_stored_counters_again(start_service):
    service = await start_service(PLANT % ("null", "kWh"))
    times = [START + n * HOUR for n in range(4)]
    await service.readings("saw", zip(times, [7000, 7002, 5004, 7007], strict=True))
    totals = zip(times, [2000, 2010, 599999, 2030], strict=True)
    await service.events("saw", [{"ts": ts, "good_total": total} for ts, total in totals])
    await service.calculator.catch_up()
    async with service.store.connect() as db:
        await db.execute(
            "DROP TABLE part_marks, meter_faults; ALTER TABLE marks DROP rate; UPDATE ledger SET good = NULL;"
            "UPDATE marks SET kind = 'break', ends = ends - interval '1 hour', after = 5004;"
            "DELETE FROM migrations WHERE name LIKE '%counters.sql'"
        )
        await migrate.migrate(db)
    (row,) = (await service.get("/v1/kpis/processes", "2026-03-02", "2026-03-02T12:00"))["rows"]
    assert (row["kwh"], row["good_units"]) == (7, 30)
    assert await service.store.pool.fetchval("SELECT array_agg(kind) FROM marks") == ["glitch"]


async def test_a_step_whose_meter_was_silent_throughout_is_not_free(start_service):
    service = await start_service(
        """
        site: {timezone: UTC}
        processes: {cutting: {}, sanding: {}}
        machines: {saw: {process: cutting}, sander: {process: sanding}}
        products: {plank: {routing: [cutting, sanding]}}
        meters: {saw: {kind: counter, unit: kWh, machine: saw}, sander: {kind: counter, unit: kWh, machine: sander}}
        """
    )
    await service.readings("saw", [(START, 100), (START + HOUR, 120)])
    for machine in ("saw", "sander"):
        made = [{"ts": START, "status": "working", "product": "plank"}, {"ts": START + HOUR, "good": 10}]
        await service.events(machine, made)
    processes = (await service.get("/v1/kpis/processes", "2026-03-02", "2026-03-03"))["rows"]
    (plank,) = (await service.get("/v1/kpis/products", "2026-03-02", "2026-03-03"))["rows"]
    assert [row["kwh_per_unit"] for row in (*processes, *plank["steps"], plank)] == [2, None, 2, None, None]

    await service.readings("sander", [(START, 7), (START + HOUR, 7)])  # a measured zero is a figure
    assert (await service.get("/v1/kpis/products", "2026-03-02", "2026-03-03"))["rows"][0]["kwh_per_unit"] == 2
