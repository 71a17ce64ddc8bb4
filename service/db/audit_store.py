"""Who changed what. The database refuses to change or remove an entry."""

from typing import Any, NamedTuple

from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "audit_queries.sql")


class AuditEntry(NamedTuple):
    id: int
    ts: int
    author: str
    action: str
    subject: str
    reason: str | None
    detail: dict[str, Any]


async def record(db: Db, author: str, action: str, subject: str, reason: str | None = None, **detail: object) -> None:
    """Call this in the transaction that makes the change. `action` is a noun and a verb, like `period.closed`."""
    await db.execute(SQL.add, author, action, subject, reason, detail)


async def page(
    db: Db, before: int | None, action: str | None, subject: str | None, limit: int, author: str | None = None
) -> list[AuditEntry]:
    """Newest first."""
    return [AuditEntry(*row) for row in await db.fetch(SQL.page, before, action, subject, limit, author)]
