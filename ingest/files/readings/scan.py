"""The single pass over a file's text. It writes a record for each value, with its local times as written."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import tzinfo
from itertools import islice, tee
from typing import NamedTuple

import numpy as np

from calc.core.errors import InputError
from calc.core.times import SECOND, Bools, Floats, Ints
from ingest.files.readings.markers import Markers
from ingest.files.readings.row_registers import RowRegisters
from ingest.files.readings.spool import Records, Spool
from ingest.files.readings.text_codes import MAX_NAMES, MAX_TEXTS, ColumnTexts
from ingest.files.readings.totals import are_day_totals
from ingest.files.readings.unit_columns import UnitColumns, unit_columns, unit_in
from ingest.files.tabular.cells import is_missing, is_value, normalize_text, parse_number
from ingest.files.tabular.headers import key, unit_of, words
from ingest.files.tabular.number_column import NumberColumn
from ingest.files.tabular.options import listed
from ingest.files.tabular.row_filter import RowFilter, take_rows
from ingest.files.tabular.sheet import FileSheet, is_total
from ingest.files.tabular.source import RowBlock
from ingest.files.tabular.time_patterns import looks_like_time
from ingest.files.timestamps.parsing import TimeForm, Timestamps
from ingest.files.timestamps.time_columns import TimeColumns, mentions_time
from ingest.files.timestamps.time_format import TimeFormat
from ingest.files.timestamps.timezones import TIMEZONE_HEADERS

Progress = Callable[[float], None]

# `name`, `unit` and a text's value are `TextCodes`. `parts` counts the registers in the value. `length` is in seconds.
SCANNED = np.dtype(
    [
        *[("line", "u4"), ("name", "u2"), ("channel", "u2"), ("register", "u2"), ("unit", "u2"), ("value", "f8")],
        *[("parts", "u2"), ("is_marker", "?"), ("length", "u4"), ("period", "u1")],
        *[("wall", "i8"), ("offset", "i8"), ("at_zero", "?"), ("end_wall", "i8"), ("end_offset", "i8")],
    ]
)

_SAMPLE_ROWS = 300
_DAY_TOTAL = re.compile(r"(day|daily) (total|sum)|tagessumme", re.IGNORECASE)
_FLAG_HEADERS = {"status", "quality", "qualitat", "flag"}
_BAD_FLAG = re.compile(r"missing|invalid|bad|error|no data|fehl|ungültig|gestört", re.IGNORECASE)
_SUMMARY = re.compile(r"(total|sum|gesamt|min|max|average|avg|mean|mittel|durchschnitt)", re.IGNORECASE)
_IDENTIFIER_WORDS = {"id", "serial", "mpan", "mprn", "nmi", "ean", "prm", "pod", "cups", "account"}
_LONG_NUMBER = re.compile(r"[0-9]{13,}")


class ValueColumn(NamedTuple):
    """A column of values to read."""

    column: int
    is_text: bool = False
    added: tuple[int, ...] = ()  # further columns, whose values are added to it
    power_factor: int | None = None  # the column by which values in kVA or kVAh are multiplied
    meter: str | None = None  # whose values these are, if the rows don't say

    @property
    def columns(self) -> tuple[int, ...]:
        return self.column, *self.added


class Scan:
    """A sheet whose times have been found. `run` reads the chosen columns."""

    def __init__(self, sheet: FileSheet, timezone: tzinfo) -> None:
        self.sheet, self.site_timezone = sheet, timezone
        self.filter = RowFilter(sheet)
        self._left_out = {sheet.column(given[:-1], "column") for given in sheet.options.column if given.endswith("=")}
        first_rows, rows = tee(_filled(self.filter.blocks()))
        self._all_total = _all_total([row for _, row in islice(first_rows, _SAMPLE_ROWS)])
        data = ((line, row) for line, row in rows if not any(map(is_total, self._without_constant_totals(row))))
        top = list(islice(data, _SAMPLE_ROWS))
        if not top:
            raise InputError(
                f"{sheet.name} has no rows below its header{' that meet `where`' * bool(self.filter.kept)}"
            )
        self.sample = RowBlock(np.array([line for line, _ in top]), [row for _, row in top])
        self.times = TimeColumns(sheet, self.sample, timezone)
        self.time_format = TimeFormat(sheet.name, sheet.options)
        self.units = ColumnTexts("units", MAX_NAMES, unit_in)
        self.header_units = dict(enumerate(map(unit_of, sheet.headers)))
        self.texts = ColumnTexts("statuses, orders and products", MAX_TEXTS)
        self.records = Spool(SCANNED)
        self.rows = self.skipped = self.unnamed_line = self.flagged_line = 0
        self.skipped_lines: list[int] = []  # the first few
        self._footer: InputError | None = None
        self._has_day_totals = False

    def _without_constant_totals(self, row: Sequence[str]) -> Sequence[str]:
        """Return the row without the `Total` cells of columns that say so in every row."""
        if not self._all_total:
            return row
        return ["" if column in self._all_total and is_total(cell) else cell for column, cell in enumerate(row)]

    def other_columns(self) -> list[int]:
        """The columns beside the times, less those with neither header nor values, and those that are left out."""
        return [
            column
            for column, header in enumerate(self.sheet.headers)
            if column not in self.times.columns
            and column not in self._left_out
            and (header != f"column {column + 1}" or "".join(self.sample.column(column)).strip())
        ]

    def number_columns(self) -> list[int]:
        """Return the other columns that hold mostly numbers, or that name a unit and may have values further down."""
        found, units = [], unit_columns(self.sheet)
        for column in self.other_columns():
            cells = [cell for cell in self.sample.column(column) if not is_missing(cell)]
            if column in units and len(set(cells)) == 1 and unit_of(cells[0]):
                continue  # a unit like `1000 kWh`
            numbers = sum(parse_number(cell) is not None for cell in cells)
            may_follow = len(self.sample.rows) == _SAMPLE_ROWS and unit_of(self.sheet.headers[column])
            if numbers * 2 >= len(cells) and (numbers or may_follow):
                found.append(column)
        return found

    def is_identifier(self, column: int) -> bool:
        """Whether the column's numbers are names, like a meter's serial number: by its header, or by their length."""
        cells = {cell.strip(" '") for cell in self.sample.column(column)} - {""}
        is_long = 0 < len(cells) * 2 <= len(self.sample.rows) and all(map(_LONG_NUMBER.fullmatch, cells))
        is_named = _IDENTIFIER_WORDS.intersection(words(self.sheet.headers[column]))
        return bool(is_long or is_named) and not self.header_units[column]

    def unit(self, column: int) -> str | None:
        """What the user, the header or the first cells say that a column is in."""
        written = (number.unit for number in map(parse_number, self.sample.column(column)) if number)
        return self.sheet.options.unit or self.header_units[column] or next(filter(None, written), None)

    def run(
        self,
        channels: Sequence[ValueColumn],
        progress: Progress,
        name_column: int | None = None,
        spell: Callable[[str], str | None] = lambda _: None,
        markers: Markers | None = None,
    ) -> None:
        """`markers` is given for meter readings, the only values whose registers are added."""
        self.channels, self.name_column, self.names = channels, name_column, ColumnTexts("names", MAX_NAMES, spell)
        self._markers, self.reads_meters = markers, markers is not None
        self._numbers = {column: NumberColumn(self.sheet, column) for column in self._value_columns()}
        self._column_units = {column: self.unit(column) for column in self._numbers}
        self.unit_columns = UnitColumns(self.sheet, self.sample, self.number_columns(), self.label_columns())
        self.registers = RowRegisters(self.sheet, self.sample, self.label_columns(), self.filter)
        for whole in self.filter.blocks():
            block, start, end = self._rows_with_times(whole)
            if block.rows:
                self.time_format.observe(start, end)
                self.records.add(self._records(block, start, end).ravel())
                self.rows += len(block.rows)
            progress(whole.progress)
        if not self.rows:
            raise self._footer or InputError(f"{self.sheet.name} has no rows with a time and a value")

    def _value_columns(self) -> set[int]:
        return {c for channel in self.channels for c in (*channel.columns, channel.power_factor) if c is not None}

    def label_columns(self) -> list[int]:
        """Return the columns that hold neither times, nor the values, nor the names of meters or machines."""
        read = {*self._value_columns(), self.name_column}
        return [column for column in self.other_columns() if column not in read]

    def unused_columns(self) -> list[int]:
        unitless = (column for column in self._value_columns() if not self._column_units[column])
        timezones = (column for column, header in enumerate(self.sheet.headers) if key(header) in TIMEZONE_HEADERS)
        used = {*self.filter.kept, *map(self.unit_columns.of, unitless), *timezones}
        return sorted({*self.label_columns(), *self._left_out} - used)

    def _records(self, block: RowBlock, start: Timestamps, end: Timestamps | None) -> Records:
        """Return a row of records for each channel."""
        records = np.zeros((len(self.channels), len(block.rows)), SCANNED)
        records["line"], records["channel"] = block.lines, np.arange(len(self.channels))[:, None]
        records["wall"], records["offset"], records["at_zero"] = start.wall, start.offset, start.at_zero
        if end:
            records["end_wall"], records["end_offset"] = end.wall, end.offset
        if self.times.period:
            records["period"] = self.times.period.numbers(block)
        if self.name_column is not None:
            records["name"] = self.names.codes(block.column(self.name_column))
        for part, channel in zip(records, self.channels, strict=True):
            self._read_channel(block, channel, part)
        filled, names = ~np.isnan(records["value"]).all(axis=0), records["name"][0]
        records["register"] = self.registers.codes(block, names, filled)
        if column := self.times.lengths:
            records["length"] = lengths = column.read(block) // SECOND
            if len(wrong := block.lines[filled & (lengths == 0)]):
                place = self.sheet.place(int(wrong[0]), column.column)
                raise InputError(f"{place}: write the length of the interval as in the other rows")
        if self.name_column is not None and len(unnamed := block.lines[filled & (names == 0)]):
            self.unnamed_line = self.unnamed_line or int(unnamed[0])
        self.flagged_line = self.flagged_line or self._first_flagged(block, filled)
        return records

    def _first_flagged(self, block: RowBlock, filled: Bools) -> int:
        """The first line with a value that a column of quality flags calls missing or bad, or 0."""
        for column, header in enumerate(self.sheet.headers):
            if _FLAG_HEADERS.intersection(words(header)):
                cells = block.column(column)
                bad = set(filter(_BAD_FLAG.search, set(cells)))
                if bad and len(lines := block.lines[filled & np.array([cell in bad for cell in cells])]):
                    return int(lines[0])
        return 0

    def _read_channel(self, block: RowBlock, channel: ValueColumn, records: Records) -> None:
        """Fill in the values and their units. A blank adds nothing to a sum, and a marker makes it unknown."""
        if channel.is_text:
            codes = self.texts.codes(block.column(channel.column))
            records["value"] = np.where(codes, codes, np.nan)
            return
        records["unit"] = self._units(block, channel.column)
        for column in channel.columns:
            values = self._read_numbers(block, column)
            filled = ~np.isnan(values)
            if column != channel.column and (filled & (records["unit"] != self._units(block, column))).any():
                headers = listed([self.sheet.headers[each] for each in channel.columns])
                raise InputError(f"{self.sheet.name}: {headers} are to be added; write them in one unit")
            records["value"] += np.nan_to_num(values)
            records["parts"] += filled
            records["is_marker"] |= self._find_markers(values, records, channel)
        records["value"][records["is_marker"] | (records["parts"] == 0)] = np.nan
        if channel.power_factor is not None:
            apparent = np.isin(records["unit"], [code for code, unit in enumerate(self.units.texts) if "VA" in unit])
            records["value"] *= np.where(apparent & (records["value"] != 0), self._power_factors(block, channel), 1)

    def _read_numbers(self, block: RowBlock, column: int) -> Floats:
        return self._numbers[column].read_all(block.lines, block.column(column), self._column_units[column])

    def _power_factors(self, block: RowBlock, channel: ValueColumn) -> Floats:
        """Meters give a leading power factor a minus sign, and some give percent."""
        assert channel.power_factor is not None
        factors = np.abs(self._read_numbers(block, channel.power_factor))
        factors /= 100 if self._column_units[channel.power_factor] == "%" else 1
        if len(wrong := block.lines[factors > 1]):
            place = self.sheet.place(int(wrong[0]), channel.power_factor)
            raise InputError(f"{place}: a power factor is at most 1; if these are percent, add (%) to the header")
        return factors

    def _find_markers(self, values: Floats, records: Records, channel: ValueColumn) -> Bools:
        found = np.zeros(len(values), np.bool_)
        if self._markers:
            for name in np.unique(records["name"][self._markers.possible(values)]).tolist():
                own, meter = records["name"] == name, self.names.spell(self.names.texts[name]) or channel.meter
                found[own] = self._markers.find(meter or "", values[own], records["line"][own])
        return found

    def _units(self, block: RowBlock, column: int) -> Ints | int:
        others = self.unit_columns
        if unit := self._column_units[column]:
            if not self.sheet.options.unit:
                others.check(block, column, unit)
            return self.units.code(unit)
        source = others.of(column)
        return self.units.code(others.stated or "") if source is None else self.units.codes(block.column(source))

    def _rows_with_times(self, block: RowBlock) -> tuple[RowBlock, Timestamps, Timestamps | None]:
        """Return the rows that have their times. Any other row is an error, unless it clearly holds no data."""
        times = self.times
        start = times.start.read(block, times.dates.parse)
        end = times.end.read(block, times.dates.parse) if times.end else None
        good: Bools = (start.form > 0) & (end.form > 0 if end else True)
        if max(self.time_format.form, start.form.max(initial=0)) == TimeForm.FULL:  # a day's total may carry its date
            for row in np.flatnonzero(start.form < TimeForm.FULL).tolist():
                good[row] &= not _is_day_total(self._without_constant_totals(block.rows[row]))
        totals = self._unlabelled_day_totals(block, start)
        good &= ~totals
        if self._footer and good.any():
            raise self._footer
        last = int(np.flatnonzero(good).max(initial=-1))
        for row in np.flatnonzero(~good).tolist():
            layout = times.end if times.end and start.form[row] else times.start
            if not (totals[row] or self._is_no_data(block.rows[row])):
                time_error = self._second_table(block, row) or times.time_error(block, row, layout)
                has_value = any(c.is_text or parse_number(block.rows[row][i]) for c in self.channels for i in c.columns)
                if row < last or start.form[row] or has_value:
                    raise time_error
                self._footer = self._footer or time_error  # words below the table, unless more rows follow
            if "".join(block.rows[row]).strip():
                self.skipped += 1
                self.skipped_lines += [int(block.lines[row])] * (self.skipped <= 5)
        if good.all():
            return block, start, end
        return take_rows(block, good), start.take(good), end.take(good) if end else None

    def _unlabelled_day_totals(self, block: RowBlock, start: Timestamps) -> Bools:
        """Return the rows that have only a date among rows with times, if their values are the days' totals."""
        layout, channel = self.times.start, self.channels[0]
        date_only: Bools = start.form == TimeForm.DATE
        if layout.clock and not (start.form == TimeForm.FULL).all():
            no_clock = np.array([not cell.strip() for cell in layout.clock.cells(block)], np.bool_)
            date_only = no_clock & (self.times.dates.parse(layout.date.cells(block)).form >= TimeForm.DATE)
        timed = start.form == TimeForm.FULL
        if not self._has_day_totals and date_only.any() and timed.any() and not channel.is_text:
            rows = take_rows(block, timed | date_only)
            values = self._read_numbers(rows, channel.column)
            self._has_day_totals = are_day_totals(values, date_only[timed | date_only])
        return date_only & self._has_day_totals

    def _second_table(self, block: RowBlock, row: int) -> InputError | None:
        cells = [cell for cell in block.rows[row] if cell.strip()]
        if len(cells) < 2 or any(map(is_value, cells)) or not any(map(mentions_time, cells)):
            return None
        why = f"{self.sheet.name}, line {block.lines[row]}: a table with another header starts here"
        return InputError(f"{why}; save each table as a file of its own")

    def _is_no_data(self, row: Sequence[str]) -> bool:
        """A blank row, a remark, the header again, or a total."""
        cells = self._without_constant_totals(row)
        labels = [cells[column].strip(" *=") for column in {0, *self.times.columns} - {self.name_column}]
        return (
            all(is_missing(row[column]) for channel in self.channels for column in channel.columns)
            or list(map(normalize_text, row)) == self.sheet.header_cells
            or _is_day_total(cells)
            or any(map(_SUMMARY.match, labels))
        )


def _filled(blocks: Iterable[RowBlock]) -> Iterator[tuple[int, Sequence[str]]]:
    for block in blocks:
        yield from (pair for pair in zip(block.lines.tolist(), block.rows, strict=True) if "".join(pair[1]).strip())


def _all_total(rows: list[Sequence[str]]) -> set[int]:
    """The columns that say `Total` in every row with a time: of all phases or tariffs, not of the rows above."""
    timed = [row for row in rows if any(map(looks_like_time, row[:50]))]
    data = timed if len(timed) * 2 > len(rows) else rows  # times can look like numbers
    return {column for column, cells in enumerate(zip(*data, strict=True)) if all(map(is_total, cells))}


def _is_day_total(row: Sequence[str]) -> bool:
    return any(is_total(cell) or _DAY_TOTAL.fullmatch(cell.strip(" :*=")) for cell in row)
