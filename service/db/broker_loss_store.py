"""The periods in which the broker may have lost messages."""

from calc.core.times import DAY, LATEST
from calc.kpis.broker_losses import BrokerLoss
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "broker_loss_queries.sql")
RECENT = 30 * DAY


async def add(db: Db, loss: BrokerLoss) -> None:
    await db.execute(SQL.add, *loss)


async def during(db: Db, start: int, end: int) -> list[BrokerLoss]:
    """The latest first."""
    return [BrokerLoss(*row) for row in await db.fetch(SQL.during, start, end)]


async def recent(db: Db, now: int) -> list[BrokerLoss]:
    return await during(db, now - RECENT, LATEST)
