"""Moving what is stored under a former name to the new one.

Tables are found by their columns, so a new table takes part by naming its columns as the others do.
"""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from typing import NamedTuple

import asyncpg

from calc.core.errors import DocumentError, Problem
from calc.core.times import iso
from calc.plant.former_names import Renames, with_todays_names
from calc.plant.renames import KINDS
from service.db.pool import Db, Lock, lock
from service.db.queries import Queries

SQL = Queries(__name__, "rename_queries.sql")

# These are calculated again instead. Where that is too late, their readers know the former names.
_OF_LEDGER = ("accounts", "labels", "meter_sums")
_DERIVED = ("adrift", "backlogs", "battery_stocks", "idle_spans", "marks", "meter_faults", "part_marks")


class _NameColumn(NamedTuple):
    table: str
    column: str
    condition: str = "true"


async def former_names(db: Db) -> Renames:
    """Each name that data was ever stored under and no longer is, with today's."""
    found: dict[str, dict[str, str]] = {}
    for section, former, name in await db.fetch(SQL.former_names):
        found.setdefault(section, {})[former] = name
    return found


async def settled_former_names(db: Db) -> Renames:
    """For a writer whose plant version may be behind. No rename starts until its transaction ends."""
    await lock(db, Lock.RENAMES, shared=True)
    return await former_names(db)


async def move(db: Db, renames: Renames, timezone: tzinfo) -> None:
    """Needs a transaction. If the new name has data already, the two are joined unless they contradict each other."""
    await lock(db, Lock.RENAMES)
    tables = {name: columns for name, columns in await db.fetch(SQL.tables) if name not in _OF_LEDGER}
    for section, names in renames.items():
        for old, new in names.items():
            move = _Move(db, section, old, new, timezone)
            if section == "meters":
                await move.meter_id([name for name, columns in tables.items() if columns.get("meter") == "integer"])
            elif section == "machines":
                await move.join(SQL.remove_twin_events, SQL.overlapping_events, old, new)
            for column in _columns_that_name(KINDS[section], tables):
                await move.replace(column, old, new)
            await db.execute(SQL.add_former_name, section, old, new)
    for name, document in await db.fetch(SQL.baselines):
        await db.execute(SQL.set_baseline, name, with_todays_names(document, renames))


def _columns_that_name(kind: str, tables: Mapping[str, Mapping[str, str]]) -> Iterator[_NameColumn]:
    for table, types in tables.items():
        texts = {column for column, type_ in types.items() if type_ == "text"}
        if kind in texts:
            yield _NameColumn(table, kind)
        if kind == "product" and {"field", "text"} <= texts:
            yield _NameColumn(table, "text", "field = 'product'")
        elif kind in ("meter", "machine") and {"name", "field"} <= texts:
            yield _NameColumn(table, "name", f"field {'=' if kind == 'meter' else '<>'} 'value'")
        elif {"name", "kind"} <= texts:
            yield _NameColumn(table, "name", f"kind = '{kind}'")


class _Move(NamedTuple):
    db: Db
    section: str
    old: str
    new: str
    timezone: tzinfo

    async def meter_id(self, tables: list[str]) -> None:
        """Readings are stored under the meter's id, so none is touched unless the new name has an id too."""
        old_id, new_id = [await self.db.fetchval(SQL.meter_id, name) for name in (self.old, self.new)]
        if new_id is None:
            await self.db.execute(SQL.rename_meter, self.old, self.new)
        elif old_id is not None:
            await self.join(SQL.remove_twin_readings, SQL.overlapping_readings, old_id, new_id)
            for table in tables:
                await self.replace(_NameColumn(table, "meter"), old_id, new_id)
            await self.db.execute(SQL.remove_meter, old_id)

    async def join(self, remove_twins: str, overlap: str, old: object, new: object) -> None:
        await self.db.execute(remove_twins, old, new)
        first, last = (await self.db.fetch(overlap, old, new))[0]
        if first is not None:
            span = f"from {iso(first, self.timezone)} to {iso(last, self.timezone)}"
            fix = f"if they are the same, withdraw that of '{self.new}' for this time with a correction"
            raise self._refusal(f"have different data {span}; {fix}")

    async def replace(self, column: _NameColumn, old: object, new: object) -> None:
        try:
            async with self.db.transaction():
                await self.db.execute(SQL.replace.format(**column._asdict()), old, new)
        except asyncpg.UniqueViolationError:
            if column.table not in _DERIVED:
                raise self._refusal(f"both have {column.table.replace('_', ' ')}; remove those of one") from None
            await self.db.execute(SQL.forget.format(**column._asdict()), old)

    def _refusal(self, problem: str) -> DocumentError:
        return DocumentError(Problem((self.section, self.new, "formerly"), f"'{self.old}' and '{self.new}' {problem}"))
