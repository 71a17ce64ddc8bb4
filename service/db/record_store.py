"""The one way to store records under the user's own keys.

Sending a record again changes nothing. Sending it changed is a correction, which the audit trail keeps.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Annotated, Any, Generic, TypeVar

from typing_extensions import TypedDict

from calc.core.fields import described
from calc.core.times import EARLIEST, LATEST, iso
from ingest.records.parsing import Upload
from ingest.records.summary import RecordFileSummary
from service.db import audit_store
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "record_queries.sql")
R = TypeVar("R")
RecordKey = tuple[Any, ...]


class RecordCounts(TypedDict):
    new: Annotated[int, described("The number of records that were not stored before.")]
    corrected: Annotated[int, described("The number of records that replaced a different one with the same key.")]
    unchanged: Annotated[int, described("The number of records that were already stored as sent.")]


class UploadResult(RecordCounts, RecordFileSummary):
    dry_run: Annotated[bool, described("True if nothing was stored, and the counts say what would have been.")]


def upload_result(
    counts: RecordCounts, upload: Upload, summary: RecordFileSummary, warnings: Sequence[str] = ()
) -> UploadResult:
    """`warnings` are about the stored records, and follow those about the file."""
    return {**counts, **summary, "warnings": [*summary["warnings"], *warnings], "dry_run": upload.dry_run}


@dataclass(frozen=True)
class RecordChanges(Generic[R]):
    new: list[R]
    corrected: list[tuple[R, R]]  # before and after
    unchanged: int

    @property
    def affected(self) -> list[R]:
        """The new records, and both versions of the corrected ones."""
        return [*self.new, *(version for pair in self.corrected for version in pair)]

    def counts(self) -> RecordCounts:
        return {"new": len(self.new), "corrected": len(self.corrected), "unchanged": self.unchanged}


def record_fields(record: Any, timezone: tzinfo = UTC) -> dict[str, Any]:
    """A dataclass's fields, with `start`, `end` and `ts` as ISO times."""
    times = ("start", "end", "ts")
    return {name: iso(value, timezone) if name in times else value for name, value in vars(record).items()}


def _field_values(record: Any) -> Sequence[Any]:
    return tuple(vars(record).values())


@dataclass(frozen=True)
class RecordTable(Generic[R]):
    """The defaults fit a dataclass with an `id`, whose fields are in the order of `columns`."""

    noun: str  # starts the audit trail's actions, like `bill.corrected`
    name: str
    columns: Sequence[str]  # those of the key come first
    from_row: Callable[..., R]
    to_row: Callable[[R], Sequence[Any]] = _field_values
    audit_fields: Callable[[R], Mapping[str, Any]] = record_fields
    key: Mapping[str, str] = field(default_factory=lambda: {"id": "text"})  # each column's SQL type

    def sql(self, query: str) -> str:
        """Fills in the names in braces that record_queries.sql lists."""
        arrays = ", ".join(f"${number}::{kind}[]" for number, kind in enumerate(self.key.values(), 1))
        return query.format(
            table=self.name,
            columns=", ".join(f'"{column}"' for column in self.columns),
            values=", ".join(f"${number}" for number, _ in enumerate(self.columns, 1)),
            key=", ".join(self.key),
            keys=f"SELECT * FROM unnest({arrays})",
        )

    async def find(self, db: Db, keys: Collection[RecordKey]) -> list[R]:
        rows = await db.fetch(self.sql(SQL.find), *zip(*keys, strict=True)) if keys else []
        return [self.from_row(*row) for row in rows]

    async def during(self, db: Db, start: int = EARLIEST, end: int = LATEST) -> list[R]:
        """In order of time. For a table that has the column `ts`, or `starts` and `ends`."""
        query = SQL.within if "ts" in self.columns else SQL.overlapping
        return [self.from_row(*row) for row in await db.fetch(self.sql(query), start, end)]

    async def upsert(self, db: Db, records: Iterable[R]) -> RecordChanges[R]:
        """Leaves the audit entry to the caller. Of records with the same key, the last counts.

        Needs a transaction, and blocks other writers of the table until that ends.
        """
        await db.execute(self.sql(SQL.lock))
        sent = {self._key(record): record for record in records}
        stored = {self._key(record): record for record in await self.find(db, sent)}
        changed = {key: record for key, record in sent.items() if stored.get(key) != record}
        await db.executemany(self.sql(SQL.upsert), map(self.to_row, changed.values()))
        return RecordChanges(
            new=[record for key, record in changed.items() if key not in stored],
            corrected=[(stored[key], record) for key, record in changed.items() if key in stored],
            unchanged=len(sent) - len(changed),
        )

    async def put(self, db: Db, records: Iterable[R], author: str, origin: str) -> RecordChanges[R]:
        """`upsert`, with one audit entry for all new records and one for each correction.

        The entries name a record by its key's last column. That of the new records lists them as `ids`, or as `names`
        if that column is `name`.
        """
        changes = await self.upsert(db, records)
        if changes.new:
            added: dict[str, Any] = {f"{[*self.key][-1]}s": [self._key(record)[-1] for record in changes.new]}
            await audit_store.record(db, author, f"{self.noun}.added", origin, **added)
        for old, new in changes.corrected:
            subject, before, after = self._key(old)[-1], self.audit_fields(old), self.audit_fields(new)
            await audit_store.record(db, author, f"{self.noun}.corrected", subject, before=before, after=after)
        return changes

    async def remove(self, db: Db, key: RecordKey, author: str, reason: str | None = None) -> R | None:
        """Returns the removed record, if there was one. Needs a transaction."""
        if not (row := await db.fetchrow(self.sql(SQL.remove), *([part] for part in key))):
            return None
        record = self.from_row(*row)
        await audit_store.record(db, author, f"{self.noun}.removed", key[-1], reason, before=self.audit_fields(record))
        return record

    def _key(self, record: R) -> RecordKey:
        return tuple(self.to_row(record)[: len(self.key)])
