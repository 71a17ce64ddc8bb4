"""numpy arrays to and from PostgreSQL's binary format, with no Python object for each element.

Sources: `array_send` in PostgreSQL's arrayfuncs.c, and "Binary Format" in the manual's page on COPY.
"""

import struct
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.core.times import EARLIEST, Floats, Ints
from service.db.pool import Db

_TYPE_IDS = {"i": 20, "f": 701}  # bigint and float8, by numpy's kind
_ARRAY_HEADER = struct.Struct(">6i")  # the field's length; dimensions, has nulls, type, size and first index
_LENGTH = struct.Struct(">i")
_ROW_START = struct.Struct(">hiqii")  # the number of fields, then a timestamptz and an integer after their lengths
_NULL = _LENGTH.pack(-1)
_COPY_START, _COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), struct.pack(">h", -1)


class ArrayFormat(Enum):
    """How a table stores 8-byte numbers."""

    SQL = "sql"  # bigint[] or float8[], which SQL can read
    BYTES = "bytes"  # a bytea of big-endian numbers, which the server sends ten times faster

    def select(self, column: str) -> str:
        """The SQL that selects a column for `unpack_into`."""
        return f"substring(array_send({column}) FROM 21)" if self is ArrayFormat.SQL else column

    def select_joined(self, column: str) -> str:
        """The same for all rows as one array, with zeros for those that are NULL."""
        zeros = f"decode(repeat('00', size * {self._element(np.zeros(0)).itemsize}), 'hex')"
        return f"string_agg(coalesce({self.select(column)}, {zeros}), '')"

    def unpack_into(self, target: NDArray[Any], arrays: Sequence[bytes | None], sizes: Ints) -> None:
        """Puts the arrays one after the other. The place of one that is NULL stays as it is."""
        values = np.frombuffer(b"".join(filter(None, arrays)), self._element(target))["value"]
        if len(values) == len(target):
            target[:] = values
        elif len(values):
            target[np.repeat([array is not None for array in arrays], sizes)] = values

    async def copy(self, db: Db, table: str, instants: Ints, columns: Mapping[str, NDArray[Any]]) -> None:
        """Adds a row for each distinct instant: `bucket`, `size`, and its part of each column, or NULL if that is 0.

        The instants must be in order.
        """
        if not len(instants):
            return
        firsts = np.flatnonzero(np.diff(instants, prepend=-1))
        sizes = np.diff(firsts, append=len(instants))
        starts = [
            (_ROW_START.pack(len(columns) + 2, 8, instant - EARLIEST, 4, size), b"")
            for instant, size in zip(instants[firsts].tolist(), sizes.tolist(), strict=True)
        ]
        fields = zip(starts, *(self._fields(values, firsts, sizes) for values in columns.values()), strict=True)

        async def source() -> AsyncIterator[bytes]:
            yield _COPY_START
            for row in fields:  # the driver copies what it is given, so all at once would take thrice the memory
                yield b"".join(part for field in row for part in field)
            yield _COPY_END

        await db.copy_to_table(table, source=source(), columns=["bucket", "size", *columns], format="binary")

    def _element(self, like: NDArray[Any]) -> "np.dtype[np.void]":
        return np.dtype([("length", ">i4")] * (self is ArrayFormat.SQL) + [("value", f">{like.dtype.kind}8")])

    def _fields(self, values: NDArray[Any], firsts: Ints, sizes: Ints) -> Iterable[tuple[bytes, bytes | memoryview]]:
        elements, is_sql = np.empty(len(values), self._element(values)), self is ArrayFormat.SQL
        elements["value"] = values
        if is_sql:
            elements["length"] = 8
        data, width, type_id = elements.view(np.uint8).data, elements.itemsize, _TYPE_IDS[values.dtype.kind]

        def header(size: int) -> bytes:
            return (
                _ARRAY_HEADER.pack(20 + size * width, 1, 0, type_id, size, 1) if is_sql else _LENGTH.pack(size * width)
            )

        is_used = np.logical_or.reduceat(values != 0, firsts)
        return [
            (header(size), data[first * width : (first + size) * width]) if used else (_NULL, b"")
            for first, size, used in zip(firsts.tolist(), sizes.tolist(), is_used.tolist(), strict=True)
        ]


def as_bytes(values: Floats) -> bytes | None:
    """One array of `ArrayFormat.BYTES`, as a query's parameter."""
    return values.astype(">f8").tobytes() if values.any() else None
