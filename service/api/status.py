"""How the service is doing, and what plant it has."""

from importlib import metadata

from fastapi import APIRouter
from typing_extensions import TypedDict

from calc.plant.outline import Outline, outline
from calc.times import EARLIEST, iso
from service.api.access import READ, TheStore
from service.store import rejects, schema, work, workers
from service.store.workers import Worker

router = APIRouter(prefix="/v1", tags=["service"], dependencies=[READ])


class Backlog(TypedDict):
    lag_s: float
    """The age of the oldest change that the ledger still lacks."""
    days_to_post: int


class Status(TypedDict):
    version: str
    plant_version: int
    postgresql: str
    timescaledb: str | None
    final_before: str | None
    calculator: Backlog
    workers: list[Worker]
    rejected: dict[str, int]


@router.get("/status", summary="The calculator's lag, the running roles and what was rejected")
async def status(store: TheStore) -> Status:
    async with store.connect() as db:
        site, server = await store.plants.current(db), db.get_server_version()
        return Status(
            version=metadata.version("wattprint"),
            plant_version=site.version,
            postgresql=f"{server.major}.{server.micro}",
            timescaledb=await schema.timescale_version(db),
            final_before=iso(site.horizon, site.plant.zone) if site.horizon > EARLIEST else None,
            calculator=Backlog(lag_s=await work.lag_s(db), days_to_post=await work.dirty_days(db)),
            workers=await workers.running(db),
            rejected=await rejects.counts(db),
        )


@router.get("/plant", summary="The plant as it is now: its meters, machines, processes and products")
async def plant(store: TheStore) -> Outline:
    site = await store.site()
    return outline(site.plant, site.version, store.now())
