"""Which process polls."""

from service.db.pool import Db, Lock
from service.db.queries import Queries

SQL = Queries(__name__, "queries.sql")


async def try_to_lead(db: Db) -> bool:
    """The lock is held until the connection ends or goes back to its pool."""
    return bool(await db.fetchval(SQL.lock, Lock.MODBUS))
