"""The rules and their alerts, and what the checks read."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from calc.core.times import MINUTE
from service.db.pool import Db
from service.db.queries import Queries
from service.features.alerts.rule import Rule, RuleKind
from service.features.alerts.verdict import Condition
from service.store import PlantVersion

SQL = Queries(__name__)


class StoredRule(NamedTuple):
    id: int
    rule: Rule
    due: int | None
    checked: int | None
    note: str | None
    failed: bool


class Alert(NamedTuple):
    id: int
    rule: str
    kind: RuleKind
    key: str
    title: str
    detail: str
    latest: str
    subjects: list[str]
    since: int
    raised: int | None
    acknowledged: int | None
    acknowledged_by: str | None
    comment: str | None
    cleared: int | None
    withdrawn: bool
    notified: int | None


class LastReading(NamedTuple):
    meter: str
    ts: int
    is_watched: bool


_COLUMNS = ", ".join(Alert._fields)


def _stored_rule(row: Any) -> StoredRule:
    return StoredRule(row[0], Rule.model_validate(row[1]), *row[2:])


async def rules(db: Db) -> list[StoredRule]:
    return [_stored_rule(row) for row in await db.fetch(SQL.rules)]


async def lock_rule(db: Db, id: int) -> StoredRule | None:
    """Whoever raises, clears or reports a rule's alerts holds this lock."""
    row = await db.fetchrow(SQL.lock_rule, id)
    return _stored_rule(row) if row else None


async def add_rule(db: Db, rule: Rule) -> int:
    return int(await db.fetchval(SQL.add_rule, rule.model_dump()))


async def change_rule(db: Db, id: int, rule: Rule) -> None:
    await db.execute(SQL.change_rule, id, rule.model_dump())


async def remove_rule(db: Db, id: int) -> None:
    await db.execute(SQL.remove_rule, id)


async def claim(db: Db, id: int, now: int, until: int) -> Rule | None:
    """Return the rule if its check is due. No other process gets it before `until`."""
    document = await db.fetchval(SQL.claim, id, now, until)
    return Rule.model_validate(document) if document else None


async def note_check(db: Db, id: int, now: int, due: int, note: str | None, *, failed: bool) -> None:
    await db.execute(SQL.note_check, id, now, due, note, failed)


async def current(db: Db, rule_id: int) -> list[Alert]:
    return [Alert(*row) for row in await db.fetch(SQL.current.format(columns=_COLUMNS), rule_id)]


async def add(db: Db, rule_id: int, rule: Rule, found: Mapping[str, Condition], now: int) -> None:
    rows = [
        (rule_id, rule.name, rule.kind, key, each.title, each.detail, each.subjects, now, not each.is_event)
        for key, each in found.items()
    ]
    await db.executemany(SQL.add, rows)


async def update(db: Db, changes: Collection[tuple[int, str, Condition]]) -> None:
    """Each change is an alert's id, its key, and what was found now."""
    await db.executemany(SQL.update, [(id, key, each.title, each.detail, each.subjects) for id, key, each in changes])


async def raise_due(db: Db, rule_id: int, keys: Collection[str], delay: int, now: int) -> None:
    await db.execute(SQL.raise_due, rule_id, list(keys), now - delay, now)


async def end(db: Db, ids: Collection[int], now: int, *, withdrawn: bool = False) -> None:
    """One that is still in its delay leaves no trace, and one that is withdrawn gets no all-clear."""
    await db.execute(SQL.end, list(ids), now, withdrawn)


async def note_notified(db: Db, ids: Collection[int], now: int) -> None:
    await db.execute(SQL.note_notified, list(ids), now)


async def acknowledge(db: Db, id: int, now: int, author: str, comment: str | None) -> bool:
    """Return whether this was the first acknowledgement."""
    return await db.execute(SQL.acknowledge, id, now, author, comment) == "UPDATE 1"


async def raised(
    db: Db, limit: int, offset: int = 0, id: int | None = None, is_open: bool | None = None
) -> list[Alert]:
    """The open ones first, and the newest first."""
    return [Alert(*row) for row in await db.fetch(SQL.raised.format(columns=_COLUMNS), id, is_open, limit, offset)]


async def last_readings(db: Db, version: PlantVersion, meters: list[str], now: int) -> list[LastReading]:
    """Of the meters that have any. A sign that a meter is offline, or a value under its `invalid`, is no reading."""
    ids, invalid = [version.meter_ids[name] for name in meters], version.plant.invalid
    skipped = [f"{{{','.join(['nan', *map(repr, invalid.get(name, ()))])}}}" for name in meters]
    return [LastReading(*row) for row in await db.fetch(SQL.last_readings, meters, ids, skipped, now + 5 * MINUTE)]


async def watch(db: Db, meter_ids: list[int]) -> None:
    if meter_ids:
        await db.execute(SQL.watch, meter_ids)


async def machines_now(db: Db) -> tuple[str | None, dict[str, tuple[str, str | None, float | None]]]:
    """Return the time of the stored live figures, and each machine's status, mode and power in kW."""
    rows = await db.fetch(SQL.machines_now)
    return rows[0][0] if rows else None, {row[1]: (row[2], row[3], row[4]) for row in rows}
