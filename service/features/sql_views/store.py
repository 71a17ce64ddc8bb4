"""The figures that the calculator stores for the SQL views."""

from collections.abc import Mapping, Sequence

import orjson

from calc.core.times import Span
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__)

Rows = Sequence[Mapping[str, object]]
TableRows = list[tuple[object, ...]]  # in the order of the table's columns


async def stale_day(db: Db, now: int, *, past: bool) -> Span | None:
    """Return the current day, or the latest fully calculated past day, if its ledger or the plant has changed."""
    row = await db.fetchrow(SQL.stale_past_day if past else SQL.stale_current_day, now)
    return (row["day"], row["ends"]) if row else None


async def put_periods(db: Db, report: str, day: Span, periods: Mapping[Span, Rows]) -> None:
    """Replace the report's rows in the day and in the time that `periods` cover."""
    start, end = min([day[0], *(span[0] for span in periods)]), max([day[1], *(span[1] for span in periods)])
    await db.execute(SQL.clear_periods, report, start, end)
    if periods:
        await db.execute(SQL.add_periods, report, day[0], *zip(*periods, strict=True), [*map(_json, periods.values())])


async def put_refreshed_day(db: Db, day: int, revision: int, plant_version: int, now: int) -> None:
    await db.execute(SQL.put_refreshed_day, day, revision, plant_version, now)
    await db.execute(SQL.delete_obsolete_days)


async def put_snapshot(db: Db, report: str, rows: Rows) -> None:
    await db.execute(SQL.put_snapshot, report, _json(rows))


async def ledger_days(db: Db, now: int) -> Span | None:
    """Return the time from the first to the last day that has ledger rows, up to today."""
    first, last = (await db.fetch(SQL.ledger_days, now))[0]
    return None if first is None else (first, last)


async def first_logistics_day(db: Db) -> int | None:
    """Return the first day that has ledger rows or logistics records."""
    first: int | None = await db.fetchval(SQL.first_logistics_day)
    return first


async def logistics_month_inputs(db: Db, months: Sequence[Span]) -> list[str]:
    """Return for each month a text that changes when its ledger, records or refrigerant top-ups do."""
    return [row[0] for row in await db.fetch(SQL.logistics_month_inputs, *zip(*months, strict=True))]


async def logistics_month_digests(db: Db) -> dict[int, str]:
    """Return, by a month's start, the digest of the inputs from which it was last calculated."""
    return dict(map(tuple, await db.fetch(SQL.logistics_month_digests)))


async def put_logistics_month(db: Db, month: Span, digest: str, legs: TableRows, customers: TableRows) -> None:
    await db.execute(SQL.put_logistics_month_digest, month[0], digest)
    await db.execute(SQL.delete_logistics_days, *month)
    await db.executemany(SQL.add_logistics_day, legs)
    await db.executemany(SQL.add_logistics_customer_day, customers)


def _json(rows: Rows) -> str:
    return orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY).decode()
