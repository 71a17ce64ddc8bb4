"""The database's clock, and the history of the disks' free space."""

from calc.core.times import DAY, SECOND
from service.backups.space import DiskSpace
from service.db.pool import Db
from service.db.queries import Queries
from service.store import wall_clock

SQL = Queries(__name__)
HISTORY_DAYS = 14


async def clock_offset_s(db: Db) -> float:
    """By how much this computer is at least ahead of the database. A slow answer cannot look like a wrong clock."""
    before, theirs, after = wall_clock(), int(await db.fetchval(SQL.clock)), wall_clock()
    return (min(max(theirs, before), after) - theirs) / SECOND


async def record_free(db: Db, disk: DiskSpace, now: int) -> None:
    await db.execute(SQL.record_free, str(disk.folder), disk.total_bytes, now // DAY, disk.free_bytes, HISTORY_DAYS)


async def free_by_day(db: Db, disk: DiskSpace) -> list[tuple[int, int]]:
    return [(day, free) for day, free in await db.fetch(SQL.free_by_day, str(disk.folder), disk.total_bytes)]
