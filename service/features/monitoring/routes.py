"""The state of the running service."""

from datetime import tzinfo
from importlib import metadata

from fastapi import APIRouter, Response

from calc.core.times import EARLIEST, iso
from calc.kpis.broker_losses import BrokerLoss
from service.db import broker_loss_store, migrate, work_store, worker_store
from service.features.monitoring.schemas import CalculatorBacklog, PossibleLoss, ServiceStatus
from service.http.access import READ, StoreDep
from service.http.answers import json_answer
from service.ingestion import reject_store

router = APIRouter(prefix="/v1", tags=["service"], dependencies=[READ])


@router.get(
    "/status", summary="The calculator's lag, the running roles and what was rejected", response_model=ServiceStatus
)
async def status(store: StoreDep) -> Response:
    async with store.connect() as db:
        plant_version, server = await store.plants.current(db), db.get_server_version()
        report = ServiceStatus(
            version=metadata.version("wattprint"),
            plant_version=plant_version.version,
            postgresql=f"{server.major}.{server.micro}",
            timescaledb=await migrate.timescale_version(db),
            final_before=iso(plant_version.horizon, plant_version.plant.timezone)
            if plant_version.horizon > EARLIEST
            else None,
            calculator=CalculatorBacklog(
                lag_s=await work_store.lag_s(db), days_to_post=await work_store.queued_days(db)
            ),
            workers=await worker_store.running(db),
            rejected=await reject_store.counts(db),
            broker_losses=[
                _possible_loss(loss, plant_version.plant.timezone)
                for loss in await broker_loss_store.recent(db, store.now())
            ],
        )
    return json_answer(report)


def _possible_loss(loss: BrokerLoss, timezone: tzinfo) -> PossibleLoss:
    since, until = iso(loss.since, timezone), iso(loss.until, timezone)
    return PossibleLoss(since=since, until=until, cause=loss.cause, detail=loss.describe(timezone))
