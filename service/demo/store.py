"""What the demo asks of the database, apart from storing its data."""

from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__)


async def plant_name(db: Db) -> str | None:
    name: str | None = await db.fetchval(SQL.plant_name)
    return name


async def simulated_span(db: Db, now: int, earlier_interval: int) -> tuple[int | None, int | None]:
    """A time on the day of the origin, and the last time that earlier runs have simulated."""
    first, last = (await db.fetch(SQL.simulated_span, now, earlier_interval))[0]
    return first, last


async def last_reading(db: Db, meter: str, now: int) -> tuple[int, float] | None:
    return next(((ts, value) for ts, value in await db.fetch(SQL.last_reading, meter, now)), None)


async def analyze(db: Db) -> None:
    await db.execute(SQL.analyze)
