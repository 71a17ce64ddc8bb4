"""The checks on a real database and disk, as the route, the metrics and the alerts give them."""

from datetime import time

from calc.core.times import DAY, HOUR, MINUTE, SECOND
from service.backups.settings import BackupSettings
from service.backups.space import disk_space
from service.features.alerts.checker import FaultChecker
from service.features.backup import store as status_store
from service.features.backup.store import BackupFailure, BackupStatus
from service.features.system import store as system_store
from service.features.system.disks import DiskRecorder
from service.ingestion import device_store
from service.store import wall_clock
from tests.fixtures.sites import BERLIN, OHIO, further_site


async def test_one_cause_is_one_alert_with_several_sites(start_service, tmp_path, monkeypatch):
    berlin = await start_service(BERLIN)
    berlin.store.encryption.keep_key_in(tmp_path)
    ohio, now = await further_site(berlin, OHIO), berlin.store.now()

    async def alerts(minutes):
        berlin.store.now = lambda: now + minutes * MINUTE
        found = []
        for site in (berlin, ohio):
            await FaultChecker(site.store).catch_up()
            rows = (await site.client.get("/v1/alerts")).json()["rows"]
            found.append(sorted(row["title"] for row in rows if row["state"] == "open"))
        return found

    for site in (berlin, ohio):
        await site.post("/v1/alert-rules", {"name": "Faults", "kind": "service", "delay_minutes": 0})
    assert await alerts(0) == [[], []]

    # The disk loses a tenth of what is free each day, and a backup has found no room on it.
    disk = disk_space(tmp_path.resolve())
    async with berlin.store.connect() as db:
        for days in (1, 2, 3):
            earlier = disk._replace(free_bytes=disk.free_bytes * (10 + days) // 10)
            await system_store.record_free(db, earlier, now - days * DAY)
        failure = BackupFailure(at=now, cause="no room", is_out_of_room=True)
        await status_store.save(db, BackupStatus(settings=BackupSettings(folder=tmp_path, at=time(3)), failure=failure))
    await DiskRecorder(berlin.store).record()
    # This computer's clock is an hour ahead, so every meter seems to be behind.
    monkeypatch.setattr(system_store, "wall_clock", lambda: wall_clock() + HOUR)
    async with ohio.store.connect() as db:
        for at in (now - HOUR, now):
            await device_store.record_clock_offsets(db, {"press1": HOUR, "boiler": HOUR}, at)
    full = "The disk of the data folder and the backups is running out of space"
    assert await alerts(1) == [[full, "This computer's clock and the database's differ"], []]

    report = await berlin.get("/v1/system")
    assert not report["ok"] and round(report["disks"][0]["days_until_full"]) == 10
    problems = {(row["site"], row["topic"]) for row in report["checks"] if row["state"] == "problem"}
    roles = {("berlin", "service"), ("ohio", "service")}  # no ingester runs here
    assert problems == {(None, "disk"), (None, "backup"), (None, "clock"), ("ohio", "sender_clocks"), *roles}
    own = await ohio.get("/v1/system")
    assert ({row["topic"] for row in own["checks"]}, own["disks"]) == ({"service", "lag", "sender_clocks"}, [])

    text = (await berlin.client.get("/metrics")).text
    gauges = dict(line.rsplit(" ", 1) for line in text.splitlines() if line.startswith("wattprint_"))
    assert [gauges[f'wattprint_system_problem{{check="{name}"}}'] for name in ("disk", "versions")] == ["1.0", "0.0"]
    assert round(float(gauges['wattprint_disk_time_to_full_seconds{holds="data"}']) * SECOND / DAY) == 10
    assert round(float(gauges["wattprint_clock_offset_seconds"])) == 3600 and str(tmp_path) not in text

    monkeypatch.undo()
    await ohio.store.pool.execute(
        "INSERT INTO stale VALUES (DEFAULT, now() - interval '1 hour', '{}', '{}', '{}', '{}')"
    )
    await ohio.store.pool.execute("UPDATE installation SET last_progress = now()")
    assert await alerts(2) == [[full], ["The calculator is behind", "The clocks of 2 meters are off"]]
