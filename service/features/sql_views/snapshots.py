"""The reports of which only the latest version is stored."""

from collections.abc import Awaitable, Callable, Mapping
from typing import NamedTuple

from service.features.live.service import live
from service.features.meter_health.service import health_report
from service.features.sql_views import cost_reports, lean_reports, saving_reports
from service.features.sql_views.store import Rows
from service.features.targets.service import list_targets
from service.store import Store

# PostgreSQL takes these names as abbreviations, which have no summer time. The tz database links them to these zones.
_SAME_ZONE = {"CET": "Europe/Brussels", "MET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}


def postgres_timezone(name: str) -> str:
    return _SAME_ZONE.get(name, name)


class Snapshot(NamedTuple):
    take: Callable[[Store], Awaitable[Mapping[str, Rows]]]  # gives the rows of one or more reports
    every_s: float
    reads_history: bool = True


async def _now(store: Store) -> dict[str, Rows]:
    latest, plant = await live(store), (await store.plant_version()).plant
    out_of_shift = bool(plant.at(store.now()).shifts) and not latest["shift"]
    site = {**latest["site"], "time": latest["time"], "shift": latest["shift"], "out_of_shift": out_of_shift}
    return {
        "site": [{"name": plant.name, "timezone": postgres_timezone(plant.timezone.key), "currency": plant.currency}],
        "site_now": [site],
        "machines_now": latest["machines"],
        "meters_now": latest["meters"],
    }


async def _health(store: Store) -> dict[str, Rows]:
    return {"meter_health": (await health_report(store))["rows"]}


async def _targets(store: Store) -> dict[str, Rows]:
    return {"targets": [{**row, "months": None} for row in (await list_targets(store, wait_s=0))["rows"]]}


SNAPSHOTS = (
    Snapshot(_now, every_s=10, reads_history=False),
    Snapshot(_health, every_s=60, reads_history=False),
    Snapshot(cost_reports.snapshot, every_s=300),
    Snapshot(_targets, every_s=300),
    Snapshot(lean_reports.snapshot, every_s=120),
    Snapshot(saving_reports.snapshot, every_s=1800),
)
