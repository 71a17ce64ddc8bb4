"""The sheets of an xls, xlsb or ods workbook, as rows of text like a CSV file's."""

import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any, BinaryIO

import numpy as np

from calc.core.errors import InputError, LimitError
from ingest.files.tabular import calamine_process
from ingest.files.tabular.options import quoted
from ingest.files.tabular.source import BLOCK_CELLS, MAX_COLUMNS, FileCursor, RowBlock
from ingest.files.tabular.workbook import cell_text

MAX_WORKBOOK_BYTES = 100_000_000
_TIMEOUT_S = 120


def open_other_workbook(file: BinaryIO, name: str, form: str) -> dict[str, "LoadedSheet"]:
    too_large = LimitError(
        f"{name} is too large for an {form} workbook, which can have {MAX_WORKBOOK_BYTES // 10**6} MB, "
        f"{calamine_process.MAX_CHARACTERS:,} characters and {calamine_process.MAX_CELLS:,} cells, blank ones "
        "included; save the sheet as CSV"
    )
    if (cursor := FileCursor(file)).size > MAX_WORKBOOK_BYTES:
        raise too_large
    # Left to find out the format, calamine would not say that a sheet is over its own limit.
    with tempfile.NamedTemporaryFile(suffix=f".{form}") as copy:
        shutil.copyfileobj(cursor, copy)
        copy.flush()
        command = [sys.executable, "-P", calamine_process.__file__, copy.name]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_TIMEOUT_S, check=False)
        except subprocess.TimeoutExpired:
            raise too_large from None
    if done.returncode == calamine_process.UNREADABLE:
        raise InputError(
            f"{name} has a password, is damaged, or is not a workbook; save it as xlsx or CSV, with no password"
        )
    if done.returncode == calamine_process.TOO_LARGE or done.returncode < 0:
        raise too_large
    done.check_returncode()
    return {
        title: LoadedSheet(rows, name, f"{form}, sheet {quoted(title)}", visible)
        for title, visible, rows in pickle.loads(done.stdout)
    }


class LoadedSheet:
    separator: str | None = None

    def __init__(self, rows: list[list[Any]], name: str, description: str, visible: bool) -> None:
        self._rows, self._name, self.description, self.visible = rows, name, description, visible
        columns = list(zip(*rows, strict=True))
        # The cells' formats are lost: midnight comes as a date, and 5 % as 0.05.
        self._with_times = [any(isinstance(value, datetime) for value in column) for column in columns]
        self._may_be_percent = list(map(_may_be_percent, columns))

    def _text(self, column: int, value: Any) -> str:
        if isinstance(value, date) and not isinstance(value, datetime):
            return f"{value} {time()}" if self._with_times[column] else str(value)
        if self._may_be_percent[column] and isinstance(value, int | float) and value:
            return f"{value:g}% or {value * 100:g}% (save the workbook as xlsx to show which)"
        return cell_text(value, "h")

    def blocks(self) -> Iterator[RowBlock]:
        size = BLOCK_CELLS // 4 // max(len(self._with_times), 4) + 1
        for first in range(0, len(self._rows), size):
            rows = [list(map(self._text, range(len(row)), row)) for row in self._rows[first : first + size]]
            for row in rows:
                while row and not row[-1]:
                    row.pop()
            if max(map(len, rows)) > MAX_COLUMNS:
                raise LimitError(f"{self._name} has more than {MAX_COLUMNS:,} columns")
            if filled := [at for at, row in enumerate(rows) if row]:
                progress = (first + len(rows)) / len(self._rows)
                yield RowBlock(np.array(filled) + first + 1, [rows[at] for at in filled], progress)


def _may_be_percent(column: tuple[Any, ...]) -> bool:
    """Whether the header says %, and no number below it is above 1."""
    headed = any(isinstance(value, str) and "%" in value for value in column[:20])
    return headed and all(abs(value) <= 1 for value in column if isinstance(value, int | float))
