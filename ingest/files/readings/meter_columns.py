"""Choosing the columns of readings: for one meter, one column per meter, or with a column of meter names."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from calc.core.errors import InputError, suggest
from calc.plant.model import Plant
from calc.plant.schema import MeterSpec
from ingest.files.readings import value_columns
from ingest.files.readings.markers import Markers
from ingest.files.readings.meter_readings import ReadingsFile, meter_settings
from ingest.files.readings.meter_units import as_active, is_power_factor, suits_meter
from ingest.files.readings.register_names import is_export, is_generation, tariff_groups, three_phases, without_tariff
from ingest.files.readings.scan import Progress, Scan, ValueColumn
from ingest.files.readings.sorting import SortedRows
from ingest.files.readings.value_columns import NameMatcher, unit_fits
from ingest.files.tabular.cells import parse_number
from ingest.files.tabular.headers import as_unit, key, unit_of, words
from ingest.files.tabular.options import AmbiguityError, listed, quoted

_NAME_HEADERS = {"meter", "metername", "meterid", "meternumber", "zahler", "zahlpunkt", "zahlernummer", "mpan"}
_QUANTITY_WORDS = {"energy", "power", "active", "consumption", "usage", "import", "reading", "value", "meter", "in"}
_QUANTITY_WORDS |= {"total", "energie", "leistung", "verbrauch", "zahlerstand", "zahler"}


def read_readings(
    scan: Scan, plant: Plant, meter: str | None, now: int, progress: Progress, skip: Collection[int] = ()
) -> ReadingsFile:
    """`skip` are the columns that hold machine events."""
    sheet, known = scan.sheet, NameMatcher(plant.meters)
    by_header = {column: known.in_header(sheet.headers[column]) for column in scan.other_columns()}
    names = meter_name_column(scan, plant, meter)
    numbers = [column for column in scan.number_columns() if column != names and column not in skip]
    if value_columns.named_columns(sheet) or (meter is None and names is None):
        names, chosen = None, _columns_per_meter(scan, plant, meter, skip)
        channels = [_channel(scan, columns, owner) for owner, columns in chosen.items()]
    else:
        channels = [_channel(scan, _columns_of(scan, numbers, by_header, plant, meter), meter)]
    scan.run(channels, progress, names, known.find, markers := Markers(plant))
    owners = (
        {index: channel.meter for index, channel in enumerate(channels) if channel.meter}
        if names is None
        else value_columns.owners(scan, "meter", known, meter)
    )
    warnings = [
        scan.registers.check_direction(stream // len(channels), owner, _spec(plant, owner))
        for stream, owner in owners.items()
    ]
    readings = ReadingsFile(SortedRows(scan), plant, owners, now)
    for warning in filter(
        None, [*warnings, *map(markers.warning, owners.values()), *scan.registers.tariffs_left_out()]
    ):
        readings.warn(warning)
    if line := scan.flagged_line:
        readings.warn(f"Values that the file marks as missing or bad, as on line {line}, count; clear them if wrong.")
    left = [column for column in numbers if column in scan.unused_columns()]
    if meter is None and names is None and left and not sheet.options.value_column:
        readings.warn(
            f"These columns of numbers are not imported: {listed([sheet.headers[column] for column in left])}. To "
            f"import one, set `column`, like {quoted(f'{sheet.labels(left)[0]}=METER')}."
        )
    elif len(channels) == 1:
        _warn_of_other_tariffs(readings, scan, channels[0], [column for column in left if not by_header.get(column)])
    return readings


def meter_name_column(scan: Scan, plant: Plant, meter: str | None) -> int | None:
    known = NameMatcher(plant.meters)
    own = {key(header) for header in scan.sheet.headers if known.in_header(header)}
    return value_columns.name_column(scan, _NAME_HEADERS - own, known, meter)


def _spec(plant: Plant, meter: str) -> MeterSpec:
    return meter_settings(plant, meter)[-1][1]


def _channel(scan: Scan, columns: Sequence[int], meter: str | None) -> ValueColumn:
    """`power_factor` is a number, or else names a column."""
    given = scan.sheet.options.power_factor
    factors = scan.sheet.column(given, "power_factor") if given and not parse_number(given) else None
    return ValueColumn(columns[0], added=tuple(columns[1:]), power_factor=factors, meter=meter)


def _ignore_name_in_unit(scan: Scan, column: int, meter: str, spec: MeterSpec) -> None:
    """In the header of the meter `m2`, those letters are its name, and not square metres."""
    header, name = scan.sheet.headers[column], r"[\W_]*".join(map(re.escape, words(meter)))
    rest = re.sub(rf"(?<![^\W_]){name}(?![^\W_])", " ", header, count=1, flags=re.IGNORECASE)
    whole = unit_of(header)
    if unit_of(rest) or not (whole and suits_meter(whole, spec)):
        scan.header_units[column] = unit_of(rest)


def meter_headers(scan: Scan, plant: Plant, skip: Collection[int] = ()) -> dict[str, list[int]]:
    """Return each meter's columns: those with only its name and a unit, or else with words like `energy` too."""
    known = NameMatcher(plant.meters)
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    numbers = scan.number_columns()
    for column in scan.other_columns():
        header = scan.sheet.headers[column]
        if column in skip:
            continue
        if meter := known.in_header(header):
            _ignore_name_in_unit(scan, column, meter, _spec(plant, meter))
            exact.setdefault(meter, []).append(column)
        elif column in numbers and (found := known.beside(header, _describes_quantity)):
            _ignore_name_in_unit(scan, column, found[0], spec := _spec(plant, found[0]))
            if not (unit := scan.unit(column)) or suits_meter(unit, spec):
                loose.setdefault(found[0], []).append(column)
    return dict(sorted((loose | exact).items(), key=lambda item: item[1]))


def _describes_quantity(text: str) -> bool:
    rest = without_tariff(text)
    return all(word in _QUANTITY_WORDS or as_unit(word) for word in (text if rest is None else rest).split())


def _columns_per_meter(scan: Scan, plant: Plant, only: str | None, skip: Collection[int]) -> dict[str, list[int]]:
    """Return the columns to add for each meter."""
    sheet, known = scan.sheet, NameMatcher(plant.meters)
    named: dict[str, list[int]] = {}
    for columns, name in value_columns.named_columns(sheet):
        if columns[0] in skip:
            continue
        if not (meter := known.find(name)):
            raise InputError(f"`column` names {quoted(name)}, which is no meter; {suggest(name, plant.meters)}")
        named.setdefault(meter, []).extend(columns)
    found = meter_headers(scan, plant, {*skip, *(column for columns in named.values() for column in columns)})
    if sheet.options.value_column:
        chosen = value_columns.columns_to_add(sheet, sheet.options.value_column, "value_column")
        found = {meter: chosen for meter, columns in found.items() if chosen[0] in columns}
    found = {meter: columns for meter, columns in found.items() if meter not in named and only in (None, meter)}
    for meter, columns in found.items() if not sheet.options.value_column else ():
        groups = _tariff_sums(scan, _best_by_unit(scan, columns, _spec(plant, meter)) or columns)
        if len(groups) > 1:
            choices = [f"{value_columns.sum_label(sheet, group)}={meter}" for group in groups]
            raise AmbiguityError(f"{sheet.name} has several columns for {quoted(meter)}", "column", choices)
        found[meter] = groups[0]
    if not (found := found | {meter: columns for meter, columns in named.items() if only in (None, meter)}):
        why = (
            f"no column of {sheet.name} is named after {quoted(only) if only else 'a meter of the plant'}. For several "
            "meters, give each a `column`, like 'Hall 2=hall_2'. For one"
        )
        raise AmbiguityError(why, "meter", plant.meters)
    return found


def _best_by_unit(scan: Scan, columns: Sequence[int], spec: MeterSpec) -> list[int]:
    """Return the columns in a unit like the meter's, or else those that can be converted to it."""
    units = {column: unit for column in columns if (unit := scan.unit(column)) and as_active(unit) == unit}
    alike = [column for column, unit in units.items() if unit_fits(unit, spec.unit)]
    return alike or [column for column, unit in units.items() if suits_meter(unit, spec)]


def _tariff_sums(scan: Scan, columns: Sequence[int]) -> list[list[int]]:
    labels = dict(zip(scan.sheet.labels(columns), columns, strict=True))
    return [[labels[label] for label in group] for group in tariff_groups(labels)]


def _columns_of(
    scan: Scan, numbers: list[int], by_header: dict[int, str | None], plant: Plant, meter: str | None
) -> list[int]:
    """Return the columns to add. One named after the meter comes first, and then one in a unit that suits it."""
    sheet, spec = scan.sheet, _spec(plant, meter) if meter else None
    if meter and spec:
        for column in scan.other_columns():
            _ignore_name_in_unit(scan, column, meter, spec)
    if sheet.options.value_column:
        return value_columns.chosen_columns(scan)
    numbers = [column for column in numbers if not scan.is_identifier(column) or by_header[column]] or numbers
    if meter is None or spec is None:
        return [_only_column(scan, [column for column in numbers if column not in scan.filter.kept] or numbers, None)]
    if own := [column for column, owner in by_header.items() if owner == meter]:
        return [_only_column(scan, _best_by_unit(scan, own, spec) or own, spec)]
    possible = [c for c in numbers if c not in scan.filter.kept and suits_meter(scan.unit(c) or spec.unit, spec)]
    possible = [column for column in possible if not is_power_factor(sheet.headers[column])]
    active = [column for column in possible if as_active(unit := scan.unit(column) or "") == unit]
    possible = active if _best_by_unit(scan, active, spec) else possible
    suited = [column for column in possible if (own_unit := scan.unit(column)) and unit_fits(own_unit, spec.unit)]
    if spec.kind == "interval" and len(possible) > len(suited) and all(_is_running_total(scan, c) for c in suited):
        suited = []  # an inverter logs its counter beside its mean power
    if not (spec.solar or spec.export) and all(is_generation(sheet.headers[column]) for column in suited):
        suited = []  # its unit alone does not make it the site's use
    column = _only_column(scan, suited or possible or numbers, spec)
    if other := by_header.get(column):
        why = f"{sheet.name}: its column is named after the meter {other}. Only if it holds the values of {meter}"
        raise AmbiguityError(why, "value_column", sheet.labels([column]))
    if is_export(sheet.headers[column]) and not (spec.export or spec.solar):
        why = f"{sheet.name}: {quoted(sheet.headers[column])} seems to be energy fed in, but {meter} measures use"
        others = [other for other in possible if other != column]
        raise AmbiguityError(
            why + ". Only if it is use" * (not others), "value_column", sheet.labels(others or [column])
        )
    return [column]


def _only_column(scan: Scan, columns: Sequence[int], spec: MeterSpec | None) -> int:
    """Ask if there are several. The choices leave out what would give this meter a wrong total."""
    if len(columns) < 2:
        return value_columns.value_column(scan, columns)
    sheet, fitting = scan.sheet, list(columns)
    if spec:
        fitting = [c for c in fitting if spec.solar or is_export(sheet.headers[c]) == spec.export] or fitting
        fitting = [c for c in fitting if _is_running_total(scan, c) in (None, spec.kind == "counter")] or fitting
    choices = [value_columns.sum_label(sheet, group) for group in _tariff_sums(scan, fitting)]
    why = f"{sheet.name} has {len(columns)} columns that could hold the values"
    labels = dict(zip(sheet.labels(fitting), fitting, strict=True))
    if phases := three_phases(labels):
        choices.insert(0, value_columns.sum_label(sheet, [labels[label] for label in phases]))
        why += ", and the three phases of one meter must be added"
    if len(columns) >= 23 and scan.times.has_only_days:
        why += (
            ". If they are the periods of each day, give them a header row of numbers (1 to 24, 48 or 96) or times "
            "(00:30, 01:00, …). Only if one of them holds the whole day"
        )
    raise AmbiguityError(why, "value_column", choices)


def _is_running_total(scan: Scan, column: int) -> bool | None:
    """Whether the column's first values only rise, or only fall. None if they change too seldom to tell."""
    numbers = filter(None, map(parse_number, scan.sample.column(column)))
    changes = np.diff([number.comma if number.point is None else number.point for number in numbers])
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    return None if rises + falls < 24 else min(rises, falls) <= (rises + falls) / 50


def _warn_of_other_tariffs(readings: ReadingsFile, scan: Scan, channel: ValueColumn, left: Sequence[int]) -> None:
    for group in _tariff_sums(scan, sorted([*channel.columns, *left])):
        if channel.column in group and (missing := [scan.sheet.headers[column] for column in group if column in left]):
            readings.warn(
                f"{listed(missing)} is not imported, and seems to be another tariff of the same energy. To add it, "
                f"set `value_column` to {quoted(value_columns.sum_label(scan.sheet, group))}."
            )
