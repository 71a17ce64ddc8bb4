"""Tables of blocks. A block is one database row with all ledger rows of a quarter-hour, day or month, as arrays."""

from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from typing import NamedTuple
from uuid import UUID

import numpy as np

from calc.core.times import EARLIEST, Span
from calc.metering.accounts import COLUMNS, Measure
from service.db.arrays import ArrayFormat, as_bytes
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger.account_store import StoredRows

SQL = Queries(__name__, "block_queries.sql")
ROWS_AT_ONCE = 40_000  # with all measures, and else twice as many
ALL_MEASURES = tuple(Measure)


class Block(NamedTuple):
    start: int
    size: int  # its number of rows
    version: UUID  # new whenever it is written


class BlockTable(NamedTuple):
    name: str
    format: ArrayFormat

    async def blocks(self, db: Db, spans: Sequence[Span]) -> list[Block]:
        """Those that start within the spans, in time order."""
        found = await db.fetch(SQL.list.format(table=self.name), *zip(*spans, strict=True)) if spans else []
        return list(map(Block._make, found))

    async def read(
        self, db: Db, blocks: Sequence[Block], measures: Collection[Measure] = ALL_MEASURES, *, labels: bool = True
    ) -> AsyncIterator[StoredRows]:
        """The blocks' rows, in parts that fit in memory. What is not asked for is 0."""
        columns = ["accounts", *["labels"] * labels, *(COLUMNS[measure] for measure in measures)]
        query = SQL.read.format(table=self.name, columns=", ".join(map(self.format.select, columns)))
        for starts in _in_parts(blocks, ROWS_AT_ONCE * (1 if measures == ALL_MEASURES else 2)):
            if found := await db.fetch(query, starts):
                buckets, counts, *packed = zip(*found, strict=True)
                sizes = np.array(counts, np.int64)
                ids, values = np.zeros((2, sizes.sum()), np.int64), np.zeros((len(Measure), sizes.sum()))
                targets = [*ids[: 1 + labels], *(values[measure] for measure in measures)]
                for target, column in zip(targets, packed, strict=True):
                    self.format.unpack_into(target, column, sizes)
                del found, packed
                yield StoredRows(np.repeat(np.array(buckets, np.int64), sizes), ids[0], ids[1], values)

    async def read_span(self, db: Db, span: Span, measures: Collection[Measure]) -> AsyncIterator[StoredRows]:
        """Like `read`, with no labels and in no order. The server joins the blocks, which is quicker for small ones."""
        columns = ["accounts", *(COLUMNS[measure] for measure in measures)]
        query = SQL.read_joined.format(table=self.name, columns=", ".join(map(self.format.select_joined, columns)))
        for first, last in await db.fetch(SQL.parts.format(table=self.name), *span, ROWS_AT_ONCE):
            [(buckets, counts, *packed)] = await db.fetch(query, first, last)
            sizes = np.frombuffer(counts, ">i4").astype(np.int64)
            ids, values = np.zeros((2, sizes.sum()), np.int64), np.zeros((len(Measure), sizes.sum()))
            for target, column in zip([ids[0], *(values[measure] for measure in measures)], packed, strict=True):
                self.format.unpack_into(target, [column], sizes)
            yield StoredRows(np.repeat(np.frombuffer(buckets, ">i8") + EARLIEST, sizes), ids[0], ids[1], values)

    async def replace(self, db: Db, span: Span, rows: StoredRows) -> None:
        """The rows must be in time order."""
        await db.execute(SQL.remove.format(table=self.name), *span)
        measures = {name: values for name, values in zip(COLUMNS, rows.values, strict=True) if values.any()}
        await self.format.copy(
            db, self.name, rows.starts, {"accounts": rows.accounts, "labels": rows.labels} | measures
        )

    async def update(self, db: Db, rows: StoredRows, measures: Sequence[Measure]) -> None:
        """Writes only these measures. The rows must be those of whole blocks, in their stored order."""
        columns = {COLUMNS[measure]: rows.values[measure] for measure in measures}
        if self.format is ArrayFormat.BYTES and rows.starts[0] == rows.starts[-1]:  # a day's sums
            assignments = ", ".join(f"{name} = ${number}" for number, name in enumerate(columns, 2))
            arrays = map(as_bytes, columns.values())
            await db.execute(SQL.update.format(table=self.name, assignments=assignments), int(rows.starts[0]), *arrays)
            return
        assignments = ", ".join(f"{name} = new.{name}" for name in columns)
        await db.execute(SQL.prepare_changes.format(table=self.name))
        await self.format.copy(db, f"{self.name}_changes", rows.starts, columns)
        await db.execute(
            SQL.apply_changes.format(table=self.name, assignments=assignments), *rows.starts[[0, -1]].tolist()
        )


def _in_parts(blocks: Sequence[Block], most_rows: int) -> Iterator[list[int]]:
    starts, rows = list[int](), 0
    for start, size, _ in blocks:
        if starts and rows + size > most_rows:
            yield starts
            starts, rows = [], 0
        starts.append(start)
        rows += size
    if starts:
        yield starts


QUARTER_HOURS = BlockTable("ledger", ArrayFormat.SQL)
