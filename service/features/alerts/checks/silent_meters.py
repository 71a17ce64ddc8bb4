"""Meters that have stopped sending. Those that stopped together are one alert."""

from calc.core.errors import first_names
from calc.core.times import MINUTE, Span
from calc.kpis.outages import outages
from service.db import worker_store
from service.features.alerts import store as alert_store
from service.features.alerts.verdict import Case, Condition, Verdict, no_verdict
from service.ledger import file_store
from service.store import Db, PlantVersion


async def silences(db: Db, version: PlantVersion, now: int) -> tuple[dict[str, Span], int]:
    """Return each silent meter's last reading and the time by which the next was due, and how many meters are sending.

    Those that are sending are watched from now on.
    """
    layout = version.plant.at(now)
    gaps = {
        name: (meter.max_gap or 20 * MINUTE) + meter.longest_interval * (2 if meter.stamp == "start" else 1)
        for name, meter in layout.meters.items()
        if meter.measures != "rated" and not meter.on_change
    }
    latest = await alert_store.last_readings(db, version, list(gaps), now)
    sending = {each.meter: each.is_watched for each in latest if now <= each.ts + gaps[each.meter]}
    await alert_store.watch(db, [version.meter_ids[name] for name, is_watched in sending.items() if not is_watched])
    silent = [each for each in latest if each.is_watched and each.meter not in sending]
    return {each.meter: (each.ts, each.ts + gaps[each.meter]) for each in silent}, len(sending)


async def check(case: Case) -> Verdict:
    async with case.store.connect() as db:
        silent, sending = await silences(db, await case.store.plants.current(db), case.now)
        from_files = await file_store.files_only(db, case.plant) if silent else {}
        ingesters = [each for each in await worker_store.running(db) if each.role == "ingester"]
    if not sending and ingesters and all(each.problem for each in ingesters):
        return no_verdict(case, "Wattprint is receiving nothing, which is a fault of the service and not of a meter.")
    silent = {name: silent[name] for name in case.chosen(silent) if name not in from_files}
    groups = outages(silent, {key: each.subjects for key, each in case.ongoing.items()})
    return Verdict({key: _condition(case, names, max(silent[n][0] for n in names)) for key, names in groups.items()})


def _condition(case: Case, names: list[str], last: int) -> Condition:
    if len(names) == 1:
        return Condition(f"The meter {names[0]} is silent", f"Its last reading is from {case.local(last)}.", names)
    detail = (
        f"{first_names(names)} have sent nothing since {case.local(last)}. "
        "They stopped together, so check the gateway, network or power supply that they share."
    )
    return Condition(f"{len(names):,} meters are silent", detail, names)
