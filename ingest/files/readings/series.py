"""A series of grid intensities or prices."""

from dataclasses import replace
from datetime import tzinfo
from typing import BinaryIO

import numpy as np

from calc.core.errors import InputError, LimitError
from calc.core.schema import validate
from calc.core.times import DAY, HOUR, LATEST, Bools, Ints, describe_duration
from calc.core.units import conversion
from calc.plant.currency import is_money, price_conversion, with_dollar_sign
from calc.plant.rates import Points
from ingest.files.readings import value_columns
from ingest.files.readings.contents import FileContents, StreamSummary
from ingest.files.readings.day_rows import unpivot_days
from ingest.files.readings.intervals import RowIntervals, find_intervals, stated_side
from ingest.files.readings.scan import Scan, ValueColumn
from ingest.files.readings.sorting import SortedRows
from ingest.files.readings.spool import Records
from ingest.files.tabular.cells import MARKERS
from ingest.files.tabular.options import FileOptions, quoted
from ingest.files.tabular.sheet import open_sheet
from ingest.files.timestamps.parsing import TimeForm
from ingest.files.timestamps.time_columns import mentions_time

MAX_POINTS = 1_000_000
_EVEN_SHARE = 0.8  # of the steps between rows; if so many are alike, the longer ones are gaps
_RUN = 8  # this many equal steps in a row are an interval of the market


class SeriesFile(FileContents):
    """A row's time marks the start of its interval, unless the file shows otherwise."""

    def __init__(
        self, content: bytes | BinaryIO, name: str, timezone: tzinfo, series: str, options: FileOptions
    ) -> None:
        scan = Scan(unpivot_days(open_sheet(content, name, options, mentions_time), mentions_time), timezone)
        numbers = scan.number_columns()
        # A column in MWh or % is no price or factor, but one with no unit may be.
        possible = [each for each in numbers if "/" in (unit := scan.unit(each) or "/") or is_money(unit)]
        column = value_columns.value_column(scan, numbers, possible)

        def within_limit(_: float) -> None:
            if scan.rows > MAX_POINTS:
                raise LimitError(f"{name} has more than {MAX_POINTS:,} rows, which is the most for a series")

        scan.run([ValueColumn(column)], within_limit)
        super().__init__(sorted_rows := SortedRows(scan))
        self.streams[0] = stream = StreamSummary(series, "value", scan.sheet.headers[column], None)
        rows = np.concatenate([rows for _, rows in sorted_rows])
        has_value = self._has_value(rows)
        if not has_value.any():
            raise InputError(f"{name} has no values in {quoted(stream.column)}")
        starts, ends = (times[has_value] for times in self._intervals(rows))
        rows = rows[has_value]
        if len(units := np.unique(rows["unit"])) > 1:
            raise InputError(f"{name} has values in several units; write all in one")
        stream.unit = scan.units.texts[units[0]] or None
        ends = np.minimum(ends, np.append(starts[1:], ends[-1]))
        self._check_times(rows, starts, LATEST)
        stream.count(rows, starts, ends, rows["value"])
        self._finish()
        self.note_unused_columns()
        self.points = Points(starts.copy(), ends, rows["value"].copy(), stream.unit)

    def _has_value(self, rows: Records) -> Bools:
        markers = np.isin(rows["value"], MARKERS)
        if len(marked := rows[markers]):
            self.warn(
                f"{marked['value'][0]:g} is a marker for no value, so {len(marked):,} of the rows are left out, the "
                f"first on line {marked['line'][0]}."
            )
        return np.asarray(~(markers | np.isnan(rows["value"])))

    def _intervals(self, rows: Records) -> tuple[Ints, Ints]:
        """Return the start and the end of each row, blank ones included."""
        scan, times = self.sorted_rows.scan, rows["start"]
        steps = np.diff(times)
        is_given = (
            scan.times.end
            or scan.times.lengths
            or scan.sheet.options.interval
            or scan.time_format.form == TimeForm.MONTH
        )
        if is_given or not _are_uneven(steps):
            intervals = find_intervals(self.sorted_rows, self.sorted_rows.spacings[0], None, "start")
            self.note_intervals(intervals)
            return intervals.of(rows)
        lengths = np.minimum(steps, longest := max(_market_intervals(steps), default=int(steps.max())))
        outer = int(steps.min())
        limit = f", for at most {describe_duration(longest)}" * bool(longest < steps.max())
        fix = "If rows are missing instead, set `interval`."
        if (stated_side(self.sorted_rows) or ("start",))[0] == "end":
            self.note(f"The steps are uneven, so each value applies since the row before it{limit}. {fix}")
            if scan.time_format.form == TimeForm.DATE and scan.sheet.options.end_date != "exclusive":
                self.note("A value applies on the day of its end date too; if not, set `end_date`.")
                times = RowIntervals(DAY, "start", "", self.timezone).of(rows)[1]
                lengths = np.diff(times)
            return times - np.append(outer, lengths), times
        last = f"The last applies for {describe_duration(outer)}, the shortest step"
        self.note(f"The steps are uneven, so each value applies until the next row{limit}. {last}. {fix}")
        return times, times + np.append(lengths, outer)

    def convert_to(self, unit: str, currency: str | None, *, is_price: bool) -> None:
        """Convert the values to the unit of the series that they are added to."""
        stream = self.streams[0]
        if not stream.unit:
            return
        try:
            if is_price:
                written = with_dollar_sign(stream.unit, f"{stream.column} {self.sheet.options.unit}")
                factor = price_conversion(written, unit, currency)
                unit = written.replace("$", currency or "USD") if unit == stream.unit else unit
            else:
                factor = conversion(stream.unit, unit)
        except InputError as error:
            where = f"{self.sheet.name}, column {quoted(stream.column)}"
            raise InputError(f"{where}: {error}. If the file names the wrong unit, set `unit`") from None
        values = self.points.values
        if abs(factor - 1) > 1e-12:
            self.note(f"{quoted(stream.column)} is converted from {stream.unit} to {unit}.")
            values = np.array([float(f"{value:.12g}") for value in (values * factor).tolist()])  # 8.1 × 10 is 81
        self.points = replace(self.points, values=values, unit=unit)


def _market_intervals(steps: Ints) -> list[int]:
    """The steps of up to an hour that repeat many times in a row."""
    turns = np.flatnonzero(np.diff(steps, prepend=0, append=0))
    repeated = np.unique(steps[turns[:-1][np.diff(turns) >= _RUN]])
    return [step for step in repeated.tolist() if step <= HOUR]


def _are_uneven(steps: Ints) -> bool:
    """Whether the rows are a tariff's changes, or a market's intervals of several lengths. Else longer steps are gaps.

    Days and months count as even, although their lengths vary.
    """
    if len(steps) < 2:
        return False
    if intervals := _market_intervals(steps):
        return len(intervals) > 1
    shortest = int(steps.min())
    if shortest <= HOUR and not (steps % shortest).any():
        return bool(np.median(steps) > 2 * shortest)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    if DAY - HOUR <= shortest <= usual <= DAY + HOUR or 27 * DAY <= shortest <= usual <= 32 * DAY:
        return False
    return bool((np.abs(steps - usual) <= min(shortest // 10, HOUR)).mean() < _EVEN_SHARE)


def read_series(
    content: bytes,
    name: str,
    timezone: tzinfo,
    *,
    time_column: str | None = None,
    value_column: str | None = None,
    stamp: str | None = None,
) -> Points:
    """Sorted intervals that don't overlap, with the unit that the file names, if any."""
    options = validate(FileOptions, {"time_column": time_column, "value_column": value_column, "stamp": stamp})
    return SeriesFile(content, name, timezone, name, options).points
