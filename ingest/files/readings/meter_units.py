"""From the unit of a file's values to the unit of their meter."""

import re
from typing import NamedTuple

from calc.core.errors import InputError
from calc.core.units import conversion
from calc.plant.schema import MeterSpec
from ingest.files.readings.contents import StreamSummary
from ingest.files.readings.scan import Scan, ValueColumn
from ingest.files.readings.value_columns import unit_fits
from ingest.files.tabular.cells import parse_number
from ingest.files.tabular.headers import bare_key, unit_of, words
from ingest.files.tabular.options import AmbiguityError, quoted

_POWER_WORDS = {"power", "demand", "load", "leistung", "wirkleistung", "puissance", "potenza", "potencia"}
_POWER_WORDS |= {"vermogen", "effekt", "teho", "moc", "vykon", "wattage"}
_POWER_FACTOR_HEADERS = {"pf", "powerfactor", "cosphi", "cosφ", "leistungsfaktor"}


def as_active(unit: str) -> str:
    """Return kW for kVA and kWh for kVAh, and any other unit as it is."""
    return re.sub(r"^([kM]?)VA(h?)$", r"\1W\2", unit)


def is_power_factor(header: str) -> bool:
    return bare_key(header) in _POWER_FACTOR_HEADERS


def _is_rate(unit: str, spec: MeterSpec) -> bool:
    return spec.kind == "interval" and not unit_fits(unit, spec.unit) and unit_fits(f"{unit}*h", spec.unit)


def suits_meter(unit: str, spec: MeterSpec) -> bool:
    return unit_fits(as_active(unit), spec.unit) or _is_rate(as_active(unit), spec)


class UnitConversion(NamedTuple):
    factor: float
    is_rate: bool  # a mean rate, which must be multiplied by the interval's hours too
    note: str | None


def convert(scan: Scan, channel: ValueColumn, stream: StreamSummary, spec: MeterSpec, unit: str) -> UnitConversion:
    """Return the factor from `unit` (empty if the file names none) to the meter's unit before its `scale`.

    Apparent power becomes active power by P = S × power factor. See docs/reference/file-import.md.
    """
    sheet, column = scan.sheet, quoted(stream.column)
    if spec.scale != 1 and sheet.options.scaled is None:
        why = f"{sheet.name} does not say whether its values include {stream.name}'s `scale` of {spec.scale:g}"
        raise AmbiguityError(why, "scaled", ["true", "false"])
    factor = 1 / spec.scale if sheet.options.scaled else 1.0
    if not unit:
        if (source := scan.unit_columns.of(channel.column)) is not None and set(scan.units.texts) - {"", spec.unit}:
            why = f"{sheet.name}: some rows of {column} have no unit in {quoted(sheet.headers[source])}"
            raise InputError(f"{why}, and others are not in {spec.unit}; fill it in")
        _check_assumed_unit(scan, stream, spec)
        note = f"{column} names no unit, so it is read in {spec.unit}; if not, {_how_to_give_unit(scan)}."
        return UnitConversion(factor, False, note)
    if not suits_meter(unit, spec):
        raise _wrong_unit(scan, channel, stream, spec, unit)
    active, how = as_active(unit), ""
    if active != unit and as_active(spec.unit) == spec.unit:
        factor *= _power_factor(scan, channel, stream, spec, unit)
        how = f", with the power factor {quoted(sheet.options.power_factor or '')}"
    is_rate = _is_rate(active, spec)
    size = conversion(f"{active}*h" if is_rate else active, spec.unit)
    changed = is_rate or how or abs(size - 1) > 1e-12
    note = f"{column} is converted from {'mean ' * is_rate}{unit} to {spec.unit}{how}."
    return UnitConversion(factor * size, is_rate, note if changed else None)


def _power_factor(scan: Scan, channel: ValueColumn, stream: StreamSummary, spec: MeterSpec, unit: str) -> float:
    """Return the power factor of all rows, or 1 where the scan has applied each row's own."""
    sheet, is_counter = scan.sheet, spec.kind == "counter"
    if channel.power_factor is not None and not is_counter:
        return 1.0
    given = parse_number(sheet.options.power_factor or "")
    if given and 0 < (number := given.point or given.comma or 0) <= 1:
        return number
    columns = [column for column in scan.other_columns() if is_power_factor(sheet.headers[column]) and not is_counter]
    why = (
        f"{sheet.name}: {quoted(stream.column)} is in {unit}, which is more than the {as_active(unit)} that "
        f"{stream.name} measures. It needs the power factor"
    ) + ": a number above 0 and up to 1, like 0.95, which your bill may give" * (not columns)
    raise AmbiguityError(why, "power_factor", sheet.labels(columns))


def _how_to_give_unit(scan: Scan) -> str:
    """`unit` applies to all columns and rows, so it would spoil those that name their own."""
    return "write the unit in the file" if any(scan.units.texts) else "set `unit`"


def _wrong_unit(scan: Scan, channel: ValueColumn, stream: StreamSummary, spec: MeterSpec, unit: str) -> InputError:
    sheet = scan.sheet
    why = (
        f"{sheet.name}: {quoted(stream.column)} is in {quoted(unit)}, but {stream.name} is of `kind: {spec.kind}` "
        f"in {spec.unit}"
    )
    source = None if scan.unit(channel.column) else scan.unit_columns.of(channel.column)
    if source is not None and not unit_of(f"({unit})"):
        return InputError(f"{why}; correct that text in the column {quoted(sheet.headers[source])}")
    if source is not None and (fitting := [each for each in scan.units.texts if each and suits_meter(each, spec)]):
        choice = f"{sheet.labels([source])[0]}={'+'.join(fitting)}"
        return AmbiguityError(f"{why}. To read only the rows in a unit that suits it", "where", [choice])
    if unit.startswith("1000 k") and suits_meter(larger := f"M{unit.removeprefix('1000 k')}", spec):
        return (
            AmbiguityError(why, "unit", [larger]) if len(scan.channels) == 1 else InputError(f"{why}; write {larger}")
        )
    if unit[0].isdigit():
        return InputError(f"{why}; multiply its values, so that they are in a plain unit")
    if unit_fits(unit, f"{spec.unit}*h"):
        fix = "amounts need a meter of `kind: interval`, and running totals one of `kind: counter`"
    elif unit_fits(f"{unit}*h", spec.unit):
        fix = "rates need a meter of `kind: power`, or of `kind: interval` if they are means"
    elif unit_fits(unit, "m3") or unit_fits(unit, "kg"):
        fix = f"give the meter `unit: {unit}` in the plant file, and its carrier an energy content"
    else:
        fix = "import another column or file"
    return InputError(f"{why}; {fix}")


def _check_assumed_unit(scan: Scan, stream: StreamSummary, spec: MeterSpec) -> None:
    """Values with no unit are taken to be in the meter's. Ask if the file suggests another."""
    why, choices = "", []
    said = set(words(stream.column)) - set(words(stream.name))
    if spec.kind == "interval" and unit_fits(spec.unit, "kWh") and said & _POWER_WORDS:
        why, choices = "could be a mean power or an amount of energy", ["kW", spec.unit]
    for title in (cell for row in scan.sheet.preamble[::-1] for cell in row if not parse_number(cell)):
        unit = unit_of(title)
        if unit and unit != spec.unit and (unit_fits(unit, spec.unit) or unit_fits(f"{unit}*h", spec.unit)):
            why, choices = f"the title {quoted(title)} has another than {spec.unit}", [unit, spec.unit]
    if why:
        why = f"{scan.sheet.name}: {quoted(stream.column)} names no unit, and {why}"
        if any(scan.units.texts):
            raise InputError(f"{why}; {_how_to_give_unit(scan)}")
        raise AmbiguityError(why, "unit", choices)
