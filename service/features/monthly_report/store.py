"""The schedule, and how far it has come."""

from typing import NamedTuple

from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__)


class MailingSchedule(NamedTuple):
    channel_ids: list[int]  # of those that still exist
    day: int
    last_month: str  # no report is owed for this one, or an earlier one


async def schedule(db: Db) -> MailingSchedule | None:
    row = await db.fetchrow(SQL.schedule)
    return MailingSchedule(*row) if row else None


async def set_schedule(db: Db, wanted: MailingSchedule) -> None:
    """`last_month` never moves back, so a changed schedule repeats no report."""
    await db.execute(SQL.set_schedule, *wanted)


async def claim(db: Db, month: str) -> list[int]:
    """Return the channels that this month's report is owed to. Only the first transaction that asks gets any."""
    return list(await db.fetchval(SQL.claim, month) or ())
