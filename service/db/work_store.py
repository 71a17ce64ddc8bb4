"""The calculator's two queues: stale spans (table `stale`), and the quarter-hours to calculate again (table `dirty`).

Whatever changes the ledger's inputs calls `invalidate`. Only the calculator fills the second queue, from the first.
Work is taken by deleting it in the transaction that does it, so a crash puts it back.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from calc.core.periods import local_days
from calc.core.times import BUCKET, EARLIEST, HOUR, LATEST, SECOND, Span, ceil_to, floor_to, merge_spans
from service.db.pool import Db, Lock, try_lock
from service.db.queries import Queries

SQL = Queries(__name__, "work_queries.sql")
VALUE = "value"  # the field of a meter's stream
LEDGER = "ledger"  # the field of a span in which something other than a stream has changed
RATES = "rates"  # the same where only a factor or a price has changed, so that metering need not be done again
SETTINGS = "settings"  # the field of a span in which the plant has changed only how one meter is read
FEW_METERS = 50  # the queue names no more changed meters than this
CHANGES_KEPT = 64
BACKLOG_DAYS = 3  # today and yesterday keep changing
MAX_LAG_S = 2


class StreamSpan(NamedTuple):
    """The readings of a meter, or the events of one field of a machine, from `first` to `last` inclusive."""

    name: str
    field: str
    first: int
    last: int


def ledger_span(start: int, end: int) -> StreamSpan:
    """For a change of bookings or of the plant, which affects [start, end) and nothing around it."""
    return StreamSpan("", LEDGER, start, end - 1)


@dataclass(frozen=True)
class ClaimedDay:
    """All that is queued in one local day, in whole buckets."""

    day: int
    spans: list[Span]
    to_meter: list[Span]  # the part of them whose metering is out of date too
    meters: Collection[str] | None  # if only these meters have changed there
    awaited: Sequence[tuple[int, int, int]]  # each span that queries wait for, and since when

    def awaited_since(self, span: Span) -> int | None:
        return min((since for start, end, since in self.awaited if start < span[1] and end > span[0]), default=None)


class WaitingWork(NamedTuple):
    newest_stale: int | None  # the number of the last commit whose spans are not yet queued
    queued: bool
    is_wanted: bool  # a query is waiting for the calculator


class FailedBucket(NamedTuple):
    start: int
    error: str


async def invalidate(db: Db, spans: Sequence[StreamSpan]) -> None:
    """Has the ledger calculated again where it depends on these spans. Call it in the transaction that changes them."""
    if spans:
        await db.execute(invalidation("VALUES ($1, $2, $3, $4)"), *zip(*spans, strict=True))


def invalidation(arrays: str) -> str:
    """The SQL of `invalidate`, for use within a statement. `arrays` gives an array for each field of StreamSpan."""
    return SQL.invalidate.format(arrays=arrays)


async def begin_pass(db: Db) -> None:
    """Holds the plant as it is. The commit does not wait for the disk: a crash that undoes it puts its work back."""
    await db.execute(SQL.begin_pass, Lock.PLANT)


async def take_stale(db: Db, commits: int) -> tuple[list[StreamSpan], int | None]:
    """The spans of the oldest commits, by stream and time, and when the first was made."""
    rows = await db.fetch(SQL.take_stale, commits)
    spans: list[StreamSpan] = []
    for name, field, first, last, _ in rows:
        if spans and spans[-1][:2] == (name, field) and first <= spans[-1].last + HOUR:
            spans[-1] = spans[-1]._replace(last=max(last, spans[-1].last))
        else:
            spans.append(StreamSpan(name, field, first, last))
    return spans, min((row[4] for row in rows), default=None)


async def note_stream_changes(db: Db, spans: Sequence[StreamSpan]) -> None:
    """The caller holds `Lock.INVALIDATION`."""
    if spans:
        names, fields, firsts, _ = zip(*spans, strict=True)
        await db.execute(SQL.note_stream_changes, names, fields, firsts, CHANGES_KEPT)


async def stream_changes(db: Db, after: int | None) -> tuple[int, list[tuple[tuple[str, str], int]] | None]:
    """The number of the latest note, and the streams and times in those after the one numbered `after`.

    They are None if some are no longer kept.
    """
    rows = await db.fetch(SQL.stream_changes, after) if after is not None else []
    if not rows:
        return (int(await db.fetchval(SQL.last_stream_change)), None) if after is None else (after, [])
    changes = [((name, field), first) for row in rows for name, field, first in zip(*row[1:], strict=True)]
    return rows[-1][0], changes if rows[0][0] - 1 == after else None


async def queue_days(
    db: Db,
    timezone: tzinfo,
    spans: Sequence[Span],
    *,
    meters: Collection[str] | None = None,
    created: int | None = None,
    awaited: bool = True,
    is_metered: bool = False,
) -> None:
    """Has these spans of the ledger calculated again. Queries wait for those that are `awaited`."""
    whole = merge_spans([(floor_to(max(start, EARLIEST)), ceil_to(end)) for start, end in spans])
    pieces = [(day, max(a, day), min(b, next_day)) for a, b in whole for day, next_day in local_days(a, b, timezone)]
    if pieces:
        named = sorted(meters) if meters and len(meters) <= FEW_METERS else None
        await db.execute(SQL.queue_days, *zip(*pieces, strict=True), named, created, awaited, is_metered)


async def claim_day(db: Db, *, latest_since: int, before: int, in_order: bool) -> ClaimedDay | None:
    """A day that no other calculator is working on. It stays ours until the transaction ends.

    It is the latest one that starts at `latest_since` or after, or else the longest waiting one. With `in_order`,
    it is the earliest instead of the longest waiting.
    """
    for (day,) in await db.fetch(SQL.queued_days_in_order, latest_since, before, in_order):
        if await try_lock(db, Lock.DAY, day // BUCKET) and (rows := await db.fetch(SQL.take_day, day)):
            named = [row["meters"] for row in rows if not row["is_metered"]]
            meters = None if None in named else {name for names in named for name in names}
            awaited = [(row["starts"], row["ends"], row["created"]) for row in rows if row["created"]]
            spans = merge_spans([(row["starts"], row["ends"]) for row in rows])
            to_meter = merge_spans([(row["starts"], row["ends"]) for row in rows if not row["is_metered"]])
            return ClaimedDay(day, spans, to_meter, meters, awaited)
    return None


async def set_aside(db: Db, day: int, bucket: Span, error: str) -> bool:
    """Notes that a quarter-hour of a claimed day cannot be calculated. False if that was known, with this error."""
    return bool(await db.fetchval(SQL.set_aside, day, *bucket, error.replace("\0", "")))


async def clear_failures(db: Db, day: int, calculated: Span) -> None:
    await db.execute(SQL.clear_failures, day, *calculated)


async def retry_failures(db: Db) -> None:
    """Queues the quarter-hours that were set aside: after a minute, then after twice as long, and at least hourly."""
    await db.execute(SQL.retry_failures)


async def failures(db: Db, start: int = EARLIEST, end: int = LATEST) -> list[FailedBucket]:
    return [FailedBucket(*row) for row in await db.fetch(SQL.failures, start, end)]


async def note_progress(db: Db) -> None:
    await db.execute(SQL.note_progress)


async def time_without_progress(db: Db) -> int:
    """For how long changes have waited while no calculator has finished any work, in µs."""
    since, now = await waiting_since(db)
    return max(0, now - max(since, int(await db.fetchval(SQL.last_progress)))) if since else 0


async def waiting(db: Db) -> WaitingWork:
    return WaitingWork(*(await db.fetch(SQL.waiting, Lock.LEDGER_WANTED))[0])


async def move_clock(db: Db, now: int) -> int:
    """Notes that the ledger has been extended up to now, and returns how far it reached before."""
    return min(now, await db.fetchval(SQL.move_clock, now) or now)


async def waiting_since(db: Db, start: int = EARLIEST, end: int = LATEST) -> tuple[int | None, int]:
    """When the oldest change that this window still lacks was committed, and the time now, by the database's clock."""
    since, now = (await db.fetch(SQL.waiting_since, start, end))[0]
    return since, now


async def lag_s(db: Db) -> float:
    since, now = await waiting_since(db)
    return max(0, now - (since or now)) / SECOND


async def queued_days(db: Db, before: int = LATEST) -> int:
    return int(await db.fetchval(SQL.queued_days, before))


async def is_behind(db: Db) -> bool:
    """Whether work that nobody waits for should leave the time to the calculator."""
    return await lag_s(db) > MAX_LAG_S or await queued_days(db) >= BACKLOG_DAYS
