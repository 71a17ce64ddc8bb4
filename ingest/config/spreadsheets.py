"""The spreadsheets that a plant or study file names, and errors that point into them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from calc.core.errors import DocumentError, InputError, LimitError, Problem
from calc.core.sheets import SheetColumns, SheetName
from ingest.config.yaml_file import YamlFile
from ingest.files.table import FileColumn, FileRow, FileTable, read_table
from ingest.files.tabular.cells import is_missing, normalize_text, parse_number
from ingest.files.tabular.options import AmbiguityError

MAX_BYTES = 50_000_000
MAX_PROBLEMS = 20

ReadFile = Callable[[str], bytes]

_SHEET_NAME = re.compile(r"(?P<file>[^\n]{1,255}?\.(?:csv|tsv|xlsx|xlsb?|ods))(?:#(?P<sheet>.+))?", re.IGNORECASE)
_PLAIN = re.compile(r"(-?[0-9]{1,13}(\.[0-9]{1,2})?)?")  # reads one way only, whatever the decimal mark
_AMOUNT = re.compile(r"(?P<number>[+-]?\d(?:[\d.,' ]*\d)?) ?(?P<unit>[^\W\d].*)")


def files_in(folder: Path) -> ReadFile:
    def read(name: str) -> bytes:
        path = folder / name.replace("\\", "/")
        try:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", None) or "not a file's name"
            raise InputError(f"cannot read {path}: {why}; check its name and folder") from None
        if len(content) > MAX_BYTES:
            raise LimitError(f"{name} is larger than {MAX_BYTES // 1_000_000} MB")
        return content

    return read


def open_table(name: str, read: ReadFile, expect: Sequence[str]) -> FileTable:
    """`parts.xlsx#Frame` is that workbook's sheet Frame."""
    match = _SHEET_NAME.fullmatch(name)
    file, sheet = (match["file"], match["sheet"]) if match else (name, None)
    return read_table(read(file), file, expect=expect, sheet=sheet)


def with_sheets(data: Any, read: ReadFile) -> Any:
    """Return `data` with each spreadsheet's name as a SheetName, which a model reads where it expects rows."""
    if isinstance(data, dict):
        return {key: with_sheets(value, read) for key, value in data.items()}
    if isinstance(data, list):
        return [with_sheets(value, read) for value in data]
    if isinstance(data, str) and _SHEET_NAME.fullmatch(data):
        data = SheetName(data)
        data.read = lambda name, expect: as_sheet(open_table(name, read, expect))
    return data


def with_rows(data: Any) -> Any:
    """Return the output of `with_sheets` as plain data, with the rows of each spreadsheet that was read."""
    if isinstance(data, dict):
        return {key: with_rows(value) for key, value in data.items()}
    if isinstance(data, list):
        return [with_rows(value) for value in data]
    if isinstance(data, SheetName):
        return str(data) if data.entries is None else data.entries
    return data


def as_sheet(table: FileTable) -> SheetColumns:
    def texts(index: int) -> list[str]:
        return [normalize_text(row.cells[index]) for row in table]

    def amounts(index: int) -> list[str]:
        cells = [row.cells[index] for row in table]
        return cells if all(map(_PLAIN.fullmatch, cells)) else [_amount(row, index) for row in table]

    return SheetColumns(table.headers, [row.line for row in table], texts, amounts)


def _amount(row: FileRow, index: int) -> str:
    cell, unit = row.cells[index], None
    if is_missing(cell):
        return ""
    if parse_number(cell) is None:
        match = _AMOUNT.fullmatch(normalize_text(cell))  # a unit that is rare in tables: 2,5 J/mm3
        if not match or parse_number(match["number"]) is None:
            return normalize_text(cell)
        row, unit = replace(row, cells=[*row.cells[:index], match["number"]]), match["unit"]
    try:
        number, beside = row.amount(FileColumn(index, ""))
    except AmbiguityError as error:
        why = str(error).rpartition("; ")[0]
        raise InputError(f"{why}; write it with no thousands separator, or with one more decimal") from None
    unit = unit or beside
    return f"{number:.15g} {unit}" if unit else f"{number:.15g}"


def sheets_read(data: Any) -> Iterator[tuple[str, SheetColumns]]:
    if isinstance(data, SheetName) and data.sheet:
        yield str(data), data.sheet
    elif isinstance(data, dict | list):
        for value in data.values() if isinstance(data, dict) else data:
            yield from sheets_read(value)


class LocatedError(InputError):
    """Its text names the line of each problem. A form finds the field by the problem's path."""

    def __init__(self, message: str, problems: Sequence[Problem]) -> None:
        super().__init__(message)
        self.problems = problems


@contextmanager
def located(file: YamlFile, data: Any) -> Iterator[None]:
    """Add file name and line to each problem raised inside: of the YAML file, or of the spreadsheet with the row."""
    try:
        yield
    except DocumentError as error:
        lines = [describe(problem, file, data) for problem in error.problems[:MAX_PROBLEMS]]
        if more := len(error.problems) - len(lines):
            lines.append(f"… and {more:,} more")
        raise LocatedError("\n".join(lines), error.problems[:MAX_PROBLEMS]) from None


def describe(problem: Problem, file: YamlFile, data: Any) -> str:
    for depth, key in enumerate(problem.path):
        if isinstance(data, SheetName) and data.sheet and isinstance(key, int) and key < len(data.sheet.lines):
            return f"{data}, line {data.sheet.lines[key]}: {Problem(problem.path[depth + 1 :], problem.message)}"
        try:
            data = data[key]
        except (LookupError, TypeError):
            break
    return file.describe(problem)
