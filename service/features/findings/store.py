"""The findings' own SQL."""

from collections.abc import Collection

from calc.core.times import Span
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__)


async def idle_spans(db: Db, machines: Collection[str], span: Span) -> dict[str, list[Span]]:
    """Return each machine's idle time that overlaps `span`, without the many pauses of under a quarter-hour."""
    found: dict[str, list[Span]] = {}
    for machine, start, end in await db.fetch(SQL.idle_spans, list(machines), *span):
        found.setdefault(machine, []).append((start, end))
    return found
