"""The sheets of an xlsx workbook, as rows of text like a CSV file's."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from typing import Any, BinaryIO, cast

import numpy as np

from calc.core.errors import InputError, LimitError
from ingest.files.tabular.cells import WorkbookNumber
from ingest.files.tabular.options import quoted
from ingest.files.tabular.source import BLOCK_CELLS, MAX_COLUMNS, MAX_UNPACKED_REST, FileCursor, RowBlock
from ingest.files.tabular.workbook_limits import MAX_ROWS, MeasuredArchive

_MAX_SHEETS = 1000
_CHARACTERS_LIKE_A_CELL = 100  # in memory
_MAX_CELLS = 50_000_000  # blank ones included
_LITERALS = re.compile(r'"[^"]*"|\\.|\[\$[^\]]*\]')

# openpyxl warns of each feature that saving would lose, but no workbook is saved here.
warnings.filterwarnings("ignore", module="openpyxl")


@contextmanager
def refuse_if_damaged(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the zip, zlib, XML and openpyxl layers each raise types of their own
        if isinstance(error.__cause__, LimitError):  # openpyxl wraps it
            raise error.__cause__ from None
        raise InputError(f"{name} is damaged or is not a workbook; open it and save it as xlsx or CSV") from None


def open_workbook(file: BinaryIO, name: str) -> dict[str, "Worksheet"]:
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS

    with refuse_if_damaged(name):
        parts = zipfile.ZipFile(FileCursor(file)).infolist()
        in_memory = sum(
            part.file_size for part in parts if not re.search(r"worksheets/|media/|calcChain", part.filename)
        )
        if in_memory > MAX_UNPACKED_REST:
            raise LimitError(
                f"{name} unpacks to more than {MAX_UNPACKED_REST // 10**6} MB of text and styles; save the sheet as CSV"
            )
        reader = ExcelReader(cast(BinaryIO, FileCursor(file)), read_only=True, data_only=True, keep_links=False)
        archive = reader.archive = MeasuredArchive(cast(BinaryIO, FileCursor(file)), name)
        reader.read_manifest()
        if texts := reader.package.find(SHARED_STRINGS):  # type: ignore[no-untyped-call]
            archive.shared_texts = texts.PartName[1:]
        reader.read_workbook()
        if len(reader.parser.sheets) > _MAX_SHEETS:
            raise LimitError(f"{name} has more than {_MAX_SHEETS:,} sheets; save the sheet as CSV")
        reader.read()
        return {sheet.title: Worksheet(sheet, name) for sheet in reader.wb.worksheets}


class Worksheet:
    separator: str | None = None

    def __init__(self, sheet: Any, name: str) -> None:
        self._sheet = sheet
        self._name = name
        self._height = sheet.max_row or MAX_ROWS
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
        self.visible = sheet.sheet_state == "visible"
        self.description = f"xlsx, sheet {quoted(sheet.title)}"

    def blocks(self) -> Iterator[RowBlock]:
        lines: list[int] = []
        rows: list[list[str]] = []
        in_memory = seen = 0
        with refuse_if_damaged(self._name):
            for line, cells in enumerate(self._sheet.iter_rows(), 1):
                seen += len(cells)
                if line > MAX_ROWS or seen > _MAX_CELLS:
                    raise LimitError(f"{self._name} has more than {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells")
                row = ["" if cell.value is None else cell_text(cell.value, cell.number_format) for cell in cells]
                while row and not row[-1]:
                    row.pop()
                if len(row) > MAX_COLUMNS:
                    raise LimitError(f"{self._name} has more than {MAX_COLUMNS:,} columns")
                if row:
                    lines.append(line)
                    rows.append(row)
                    in_memory += max(len(row), 4) + sum(map(len, row)) // _CHARACTERS_LIKE_A_CELL
                if in_memory > BLOCK_CELLS // 4:
                    yield RowBlock(np.array(lines), rows, min(line / self._height, 1))
                    lines, rows, in_memory = [], [], 0
        if rows:
            yield RowBlock(np.array(lines), rows)


def cell_text(value: object, number_format: str) -> str:
    if isinstance(value, str | bool):
        return str(value)
    shown = _LITERALS.sub("", number_format).lower()
    if isinstance(value, int | float):
        if "%" in shown:
            return WorkbookNumber(f"{value * 100:.15g}%")
        if isinstance(value, int) and re.fullmatch("00+", shown):
            return WorkbookNumber(str(value).zfill(len(shown)))  # an order number like 0815
        return WorkbookNumber(value if isinstance(value, int) else f"{value:.15g}")
    if isinstance(value, datetime):
        if value.year < 1901:  # a time of day from 24:00 on
            return cell_text(value - datetime.fromisoformat("1899-12-31"), number_format)
        if "s.0" not in shown:  # times that were filled down drift by milliseconds
            value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        if value.time() != time() or "h" in shown:
            return value.isoformat(" ")
        return value.date().isoformat()[: 10 if "d" in shown or value.day > 1 else 7]
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
