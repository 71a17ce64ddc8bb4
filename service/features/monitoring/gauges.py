"""The gauges that are read from the database at each scrape, in base units. What is unknown has no sample."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from prometheus_client.core import GaugeMetricFamily, Metric

from calc.core.times import SECOND
from service.db import broker_loss_store, work_store, worker_store
from service.features.live.schemas import LiveReport
from service.ledger import file_store
from service.store import Store

_WATTS_PER_KW = 1000
_JOULES_PER_KWH = 3_600_000
_GRAMS_A_SECOND_PER_KG_AN_HOUR = 1000 / 3600


@dataclass
class GaugeCollector:
    families: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def database_up(*, is_up: bool) -> Metric:
    return GaugeMetricFamily("wattprint_database_up", "Whether the database answered this scrape.", is_up)


async def service_gauges(store: Store) -> list[Metric]:
    async with store.connect() as db:
        lag_s, days = await work_store.lag_s(db), await work_store.queued_days(db)
        failed = len(await work_store.failures(db))
        working = [worker.role for worker in await worker_store.running(db) if not worker.problem]
        losses = await broker_loss_store.recent(db, store.now())
    roles = GaugeMetricFamily("wattprint_workers", "The processes that are doing this job.", labels=["role"])
    for role in ("ingester", "calculator"):
        roles.add_metric([role], working.count(role))
    return [
        roles,
        GaugeMetricFamily(
            "wattprint_broker_loss_timestamp_seconds",
            "The end of the latest period in which the broker may have lost messages; 0 if none in 30 days.",
            losses[0].until / SECOND if losses else 0,
        ),
        GaugeMetricFamily("wattprint_calculator_lag_seconds", "The age of the oldest change not in the ledger.", lag_s),
        GaugeMetricFamily(
            "wattprint_calculator_backlog", "How many days of the ledger are waiting to be calculated.", days
        ),
        GaugeMetricFamily("wattprint_calculator_failed_buckets", "Quarter-hours that could not be calculated.", failed),
    ]


async def files_gauge(store: Store) -> Metric:
    async with store.connect() as db:
        files = await file_store.files_only(db, (await store.plants.current(db)).plant)
    rows = [{"meter": name, "seconds": until / SECOND} for name, until in files.items()]
    help = "For a meter that gets only files, and so is never silent: the time that they reach."
    return _gauge("meter", "files_until_timestamp_seconds", help, rows, "seconds")


def plant_gauges(live: LiveReport) -> Iterator[Metric]:
    for name, rows in (("site", [live["site"]]), ("machine", live["machines"])):
        yield _gauge(name, "power_watts", "Power in use, of all carriers.", rows, "power_kw", _WATTS_PER_KW)
        carbon = "kg_co2e_per_hour", _GRAMS_A_SECOND_PER_KG_AN_HOUR
        yield _gauge(name, "co2e_grams_per_second", "The carbon of that power.", rows, *carbon)
    yield _gauge("site", "solar_power_watts", "Own generation.", [live["site"]], "solar_kw", _WATTS_PER_KW)
    yield _gauge("site", "export_power_watts", "Own supply not used here.", [live["site"]], "export_kw", _WATTS_PER_KW)
    yield _gauge("site", "battery_power_watts", "Positive while charging.", [live["site"]], "battery_kw", _WATTS_PER_KW)
    yield _gauge("site", "battery_joules", "What the batteries hold.", [live["site"]], "battery_kwh", _JOULES_PER_KWH)
    known = [{**row, "idle": row["mode"] == "idle"} for row in live["machines"] if row["status"] != "unknown"]
    yield _gauge("machine", "idle", "Whether its status is an idle one: off, standby or idle.", known, "idle")
    yield _gauge("machine", "estimated", "Whether its power is a rated one.", live["machines"], "estimated")
    yield _gauge("meter", "power_watts", "Power, with its sub-meters'.", live["meters"], "power_kw", _WATTS_PER_KW)
    read = [
        {**row, "seconds": datetime.fromisoformat(last).timestamp()}
        for row in live["meters"]
        if (last := row["last_reading"])
    ]
    yield _gauge("meter", "last_reading_timestamp_seconds", "The time of its latest reading.", read, "seconds")


def _gauge(of: str, name: str, help: str, rows: Sequence[Mapping[str, Any]], key: str, factor: float = 1) -> Metric:
    labels = [] if of == "site" else [of]
    family = GaugeMetricFamily(f"wattprint_{of}_{name}", help, labels=labels)
    for row in rows:
        if row[key] is not None:
            family.add_metric([row[label] for label in labels], row[key] * factor)
    return family
