"""Keeps what a crash of our own broker can lose small, and reports each crash."""

import asyncio
import logging
from contextlib import suppress
from datetime import UTC

from calc.core.errors import InputError
from calc.kpis.broker_losses import BrokerLoss
from service.db import broker_loss_store
from service.db.pool import UNAVAILABLE
from service.embedded import Mosquitto
from service.roles import Role
from service.sites import MissingSiteError, Sites

QUICK_SAVE_S = 0.25
MAX_QUICK_SAVE_BYTES = 2_500_000  # a save writes the whole queue, and the broker does nothing else meanwhile

log = logging.getLogger("wattprint")


async def save_while_messages_wait(broker: Mosquitto, ingester: Role) -> None:
    """More often than Mosquitto's shortest `autosave_interval`. It would wear a disk out to do so all the time."""
    while True:
        await asyncio.sleep(QUICK_SAVE_S)
        if ingester.problem and broker.saved_bytes() < MAX_QUICK_SAVE_BYTES:
            broker.save()


async def report_crashes(broker: Mosquitto, sites: Sites) -> None:
    """Each is logged at once, and stays in the broker's folder until every site's database has it."""
    logged = set()
    while True:
        for crash in broker.unreported_crashes():
            loss = BrokerLoss(*crash, "crash")
            if loss not in logged:
                logged.add(loss)
                log.error("%s", loss.describe(UTC))
            with suppress(InputError, *UNAVAILABLE):
                await report_at_all_sites(sites, loss)
                broker.forget_crash(crash)
        await asyncio.sleep(1)


async def report_at_all_sites(sites: Sites, loss: BrokerLoss) -> None:
    for id_ in (await sites.load()).ids:
        with suppress(MissingSiteError):
            async with (await sites.store(id_)).connect() as db:
                await broker_loss_store.add(db, loss)
