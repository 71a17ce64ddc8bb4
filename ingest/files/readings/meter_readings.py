"""A file's values as meter readings: over their intervals, in their meters' units, and checked."""

from collections.abc import Iterator

import numpy as np

from calc.core.errors import InputError
from calc.core.times import HOUR, Floats, Ints, describe_duration
from calc.plant.model import Plant
from calc.plant.schema import MeterSpec
from ingest.files.readings.contents import FileContents, StreamChunk, StreamSummary
from ingest.files.readings.intervals import (
    RowIntervals,
    describe_length,
    find_intervals,
    side_by_whole_days,
    stated_side,
)
from ingest.files.readings.meter_units import UnitConversion, convert
from ingest.files.readings.sorting import SortedRows
from ingest.files.readings.spacing import RowSpacing, neighbour_option
from ingest.files.readings.spool import Records
from ingest.files.readings.value_columns import sum_label
from ingest.files.tabular.headers import words
from ingest.files.tabular.options import AmbiguityError, quoted
from ingest.files.timestamps.parsing import TimeForm
from ingest.formats.validation import MAX_VALUE

VALUE = "value"
_EXTREMES = {"max", "maximum", "maximal", "maximale", "maxima", "minimum", "hochstleistung"}
_MIN_CHANGES = 24  # changes of value needed to tell a counter from interval amounts


def meter_settings(plant: Plant, meter: str) -> list[tuple[int, MeterSpec]]:
    """Return the meter's settings after each dated change, with the time from which they apply."""
    return [(layout.start, layout.spec.meters[meter]) for layout in plant.layouts if meter in layout.spec.meters]


class ReadingsFile(FileContents):
    """Values are given as their meter would have sent them: in its unit, and before its scale."""

    def __init__(self, sorted_rows: SortedRows, plant: Plant, owners: dict[int, str], now: int) -> None:
        super().__init__(sorted_rows)
        self._plant, self._now = plant, now
        self._settings: dict[int, list[tuple[int, MeterSpec]]] = {}
        self._intervals: dict[int, RowIntervals | None] = {}
        self._partial_lines: dict[int, int] = {}
        channels = sorted_rows.scan.channels
        for number in sorted(owners.keys() & sorted_rows.spacings.keys()):
            self._settings[number] = meter_settings(plant, owners[number])
            spec = self._settings[number][-1][1]
            header = " + ".join(self.sheet.headers[column] for column in channels[number % len(channels)].columns)
            self.streams[number] = stream = StreamSummary(owners[number], VALUE, header, spec.unit)
            self._intervals[number] = self._find_intervals(stream, spec, sorted_rows.spacings[number])
        self._summarize()
        self._finish()
        for number in self.streams:
            self._check_kind(number, self._settings[number][-1][1])

    def _check_kind(self, number: int, spec: MeterSpec) -> None:
        """Check that the values behave like the meter's kind. A counter read as amounts is far too high."""
        stream, spacing = self.streams[number], self.sorted_rows.spacings[number]
        moves, least, most = spacing.rises + spacing.falls, stream.least or 0, stream.most or 0
        if spec.kind == "counter" and not spec.signed and moves >= _MIN_CHANGES and spacing.falls > moves / 3:
            symptom, kind, sure = "goes up and down, which a counter does not", "interval", True
        elif spec.kind == "interval" and moves >= _MIN_CHANGES / 3 and spacing.falls <= moves / 50:
            symptom, kind = "hardly ever falls, like the running total of a counter", "counter"
            sure = moves >= 2 * _MIN_CHANGES and least > 100 * (most - least) / moves
        else:
            if spec.kind == "counter" and not spec.signed and spacing.falls:
                self.note(
                    f"The counter {stream.name} falls in {spacing.falls:,} places. The total here is only its last "
                    "reading less its first; the energy figures also allow for restarts and glitches."
                )
            return
        why = f"{quoted(stream.column)} {symptom}, but {quoted(stream.name)} is of `kind: {spec.kind}`"
        why += f". Such values need a meter of `kind: {kind}`"
        options, channels = self.sheet.options, self.sorted_rows.scan.channels
        if not sure or options.value_column or any(each.endswith(f"={stream.name}") for each in options.column):
            self.warn(f"{why}.")
            return
        why = f"{self.sheet.name}: {why}. Only if the meter's kind is right"
        label = sum_label(self.sheet, channels[number % len(channels)].columns)
        if len(channels) > 1:  # `value_column` would leave out the other meters
            raise AmbiguityError(why, "column", [f"{label}={stream.name}"])
        raise AmbiguityError(why, "value_column", [label])

    def _find_intervals(self, stream: StreamSummary, spec: MeterSpec, spacing: RowSpacing) -> RowIntervals | None:
        sorted_rows = self.sorted_rows
        if spec.kind == "interval":
            is_set = "stamp" in spec.model_fields_set
            intervals = find_intervals(sorted_rows, spacing, spec.interval, spec.stamp, side_is_set=is_set)
            if spec.interval and intervals.length and intervals.length != spec.interval:
                usual = describe_duration(spec.interval)
                differs = (
                    f"Rows cover {describe_length(intervals.length)}, not the {usual} of {stream.name}'s `interval`"
                )
                is_stated = self.sheet.options.interval or sorted_rows.scan.times.lengths
                may_be_gaps = not is_stated and spacing.shortest % spec.interval == 0
                self.warn(differs + f". Only if rows are missing, set `interval` to {usual!r}" * may_be_gaps + ".")
            self.note_intervals(intervals)
            return intervals
        if sorted_rows.scan.time_format.form == TimeForm.MONTH and not sorted_rows.scan.times.end:
            raise InputError(f"{self.sheet.name} names only months; give the day of each reading of {stream.name}")
        options, step = self.sheet.options, spacing.step
        stated = stated_side(sorted_rows) if neighbour_option(options) else None
        side = stated[0] if stated else options.stamp or sorted_rows.scan.times.side
        if spec.kind == "power" and step and spec.max_gap and step > spec.max_gap:
            gaps = f"{describe_duration(step)} apart, more than its `max_gap` of {describe_duration(spec.max_gap)}"
            self.warn(f"The readings of {stream.name} are {gaps}, and count nothing until the plant file raises that.")
        if sorted_rows.scan.times.end or (spec.kind == "power" and side not in (None, _marked_side(spec))):
            intervals = find_intervals(sorted_rows, spacing, None, "end")
            self.note_intervals(intervals, f"The values of {stream.name} are put at the {_marked_side(spec)}.")
            if spec.kind == "power":
                lost = "first" if spec.method == "average" else "last"
                self.note(f"The {lost} interval needs a reading beyond it to count; `kind: interval` does not.")
            return intervals
        if spec.method == "average" and not side and step and side_by_whole_days(sorted_rows, step) == "start":
            self.warn(
                "Each value is read as the mean up to its time; for the mean from then on, set `stamp` to 'start'."
            )
        return None

    def _filled(self) -> Iterator[tuple[int, Records]]:
        """Leaves out a counter's sum that lacks a register, and a mean rate whose interval has one known end."""
        for number, rows in super()._filled():
            stream, spec, intervals = self.streams[number], self._settings[number][-1][1], self._intervals[number]
            partial = rows["parts"] < self.sorted_rows.spacings[number].most_parts
            if spec.kind == "counter" and partial.any():
                line = self._partial_lines.setdefault(number, int(rows["line"][partial][0]))
                self.warn(f"Readings of {stream.name} that lack one of its registers, as on line {line}, are left out.")
                rows = rows[~partial]
            for row in np.flatnonzero(intervals.is_open(rows)).tolist() if intervals else ():
                line = rows["line"][row]
                if spec.kind == "interval" and not self._conversion(number, spec, rows["unit"][row]).is_rate:
                    self.note(
                        f"Only one end of line {line}'s interval is known, so it gets the file's shortest length."
                    )
                else:
                    self.warn(f"Line {line} is left out, as only one end of its interval is known.")
                    rows = np.delete(rows, row)
            if len(rows):
                yield number, rows

    def _conversion(self, number: int, spec: MeterSpec, code: int) -> UnitConversion:
        scan = self.sorted_rows.scan
        channel = scan.channels[number % len(scan.channels)]
        conversion = convert(scan, channel, self.streams[number], spec, scan.units.texts[code])
        if conversion.note:
            self.note(conversion.note)
        if spec.scale != 1:
            name = self.streams[number].name
            self.note(f"The values of {name} are shown before its multiplier; the figures count them × {spec.scale:g}.")
        if conversion.is_rate and _EXTREMES.intersection(words(column := self.streams[number].column)):
            self.warn(f"{quoted(column)} is read as a mean. If it is each interval's extreme, the energy is wrong.")
        return conversion

    def _converted(self, number: int, rows: Records) -> tuple[Ints, Ints, Floats]:
        """Return the rows' starts and ends (µs), and their values in the meter's unit before its `scale`.

        value = cell × unit conversion, divided by `scale` if the file's values include it. A mean rate for an
        `interval` meter becomes an amount: E = P × (end − start) in hours. See docs/reference/file-import.md.
        """
        intervals = self._intervals[number]
        starts, ends = intervals.of(rows) if intervals else (rows["start"], rows["start"])
        values = rows["value"].copy()
        settings = self._settings[number]
        settings_of = np.maximum(np.searchsorted([start for start, _ in settings], starts, side="right") - 1, 0)
        for index in np.unique(settings_of).tolist():
            for code in np.unique(rows["unit"]).tolist():
                own = (settings_of == index) & (rows["unit"] == code)
                factor, is_rate, _ = self._conversion(number, settings[index][1], code)
                with np.errstate(over="ignore"):
                    values[own] *= factor * (ends - starts)[own] / HOUR if is_rate else factor
        if len(huge := np.flatnonzero(np.abs(values) >= MAX_VALUE)):
            place = f"{self.sheet.name}, line {rows['line'][huge[0]]}"
            raise InputError(f"{place}: a reading must be below {MAX_VALUE:g} in its meter's unit; correct or clear it")
        return starts, ends, values

    def _summarize(self) -> None:
        firsts: dict[int, float] = {}
        negative: set[int] = set()
        for number, rows in self._filled():
            stream, spec = self.streams[number], self._settings[number][-1][1]
            starts, ends, values = self._converted(number, rows)
            self._check_times(rows, starts, self._now)
            stream.count(rows, starts, ends, values)
            if spec.kind == "counter":
                stream.total = float(values[-1]) - firsts.setdefault(number, float(values[0]))
                continue
            if spec.kind == "interval":
                stream.total = (stream.total or 0) + float(values.sum())
                if len(below := np.flatnonzero(values * spec.scale < 0)) and number not in negative:
                    negative.add(number)
                    self.warn(
                        f"Amounts below zero, as on line {rows['line'][below[0]]}, count against {stream.name}; if "
                        "one is a code for no reading, add it to the meter's `invalid` list first."
                    )
            meter = self._plant.meters[stream.name]
            hours = (ends - starts) / HOUR if spec.kind == "interval" else 1
            if meter.max_rate and (np.abs(values * meter.factor) > meter.max_rate * hours).any():
                self.warn(f"Some values are above the `max_power` of {stream.name}, and count nothing.")

    def __iter__(self) -> Iterator[StreamChunk]:
        for number, rows in self._filled():
            name, spec, intervals = self.streams[number].name, self._settings[number][-1][1], self._intervals[number]
            starts, ends, values = self._converted(number, rows)
            ts, other = (starts, ends) if _marked_side(spec) == "start" else (ends, starts)
            if intervals and spec.kind == "interval":
                usual = (
                    not intervals.from_file and intervals.length == spec.interval and len(self._settings[number]) == 1
                )
                yield StreamChunk(name, VALUE, ts, values, other - ts, usual)
            else:
                yield StreamChunk(name, VALUE, ts, values)


def _marked_side(spec: MeterSpec) -> str:
    """The end of an interval at which the meter itself would send its value, so that the two never count twice."""
    if spec.kind == "power":
        return "end" if spec.method == "average" else "start"
    return spec.stamp
