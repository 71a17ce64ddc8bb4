"""Reading the audit trail."""

from typing import cast

from calc.core.errors import unknown_filter_warnings
from calc.core.times import iso
from service.db import audit_store
from service.features.audit.schemas import AuditPage, AuditRow
from service.queries.parameters import read_cursor
from service.store import Store


async def audit_page(
    store: Store, cursor: str | None, action: str | None, subject: str | None, limit: int, author: str | None = None
) -> AuditPage:
    """Newest first."""
    warnings = []
    async with store.connect() as db:
        timezone = (await store.plants.current(db)).plant.timezone
        found = await audit_store.page(db, read_cursor(cursor), action, subject, limit + 1, author)
        if not found and not await audit_store.page(db, None, action, None, 1):
            warnings += unknown_filter_warnings("action", [action], ())
        if not found and not await audit_store.page(db, None, None, subject, 1):
            warnings += unknown_filter_warnings("subject", [subject], ())
        if not found and not await audit_store.page(db, None, None, None, 1, author):
            warnings += unknown_filter_warnings("author", [author], ())
    rows = [cast(AuditRow, entry._asdict() | {"ts": iso(entry.ts, timezone)}) for entry in found[:limit]]
    page = AuditPage(rows=rows, cursor=str(rows[-1]["id"]) if rows else cursor, more=len(found) > limit)
    return {**page, "warnings": warnings} if warnings else page
