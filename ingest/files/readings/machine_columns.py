"""Choosing the columns of machine events: for one machine, with a column of names, or with columns for each."""

from calc.core.errors import InputError
from calc.plant.model import Plant
from calc.plant.schema import MACHINE_FIELDS, MACHINE_STATES
from ingest.files.readings import value_columns
from ingest.files.readings.events import EventsFile
from ingest.files.readings.scan import Progress, Scan, ValueColumn
from ingest.files.readings.sorting import SortedRows
from ingest.files.readings.value_columns import NameMatcher
from ingest.files.tabular.cells import normalize_text
from ingest.files.tabular.headers import bare_key, key, words
from ingest.files.tabular.options import AmbiguityError, quoted

_MACHINE_HEADERS = {"machine", "machinename", "machineid", "maschine", "anlage"}
_DURATIONS = {"duration", "dauer", "minutes"}
_HEADERS = {
    header: field
    for field, headers in {
        "status": "status state machinestatus machinestate zustand",
        "function": "function operation funktion",
        "order": "order workorder ordernumber job auftrag",
        "product": "product article produkt artikel",
        "good": "good goodparts goodunits gutteile gutmenge",
        "scrap": "scrap scrapparts scrapunits rejects ausschuss",
        "rework": "rework reworkparts reworkunits nacharbeit",
        "good_total": "goodtotal",
        "scrap_total": "scraptotal",
        "rework_total": "reworktotal",
    }.items()
    for header in headers.split()
}


def field_of(header: str) -> str | None:
    return _HEADERS.get(bare_key(header))


def holds_events(scan: Scan) -> bool:
    headers, options = scan.sheet.headers, scan.sheet.options
    return bool(options.field) or (any(map(field_of, headers)) and any(key(h) in _MACHINE_HEADERS for h in headers))


def _labels(scan: Scan) -> dict[int, str]:
    """Return each column's header, or the name that the option `column` gives it."""
    named = {column: name for columns, name in value_columns.named_columns(scan.sheet) for column in columns}
    return {column: named.get(column, scan.sheet.headers[column]) for column in scan.other_columns()}


def columns_per_machine(scan: Scan, plant: Plant) -> dict[int, tuple[str, str | None]]:
    """Return the machine and field of each column with a header like `Press 1 status`, or only `Press 1`.

    The field is None where neither the header, the option `field` nor the cells show it.
    """
    known, meters, wanted = NameMatcher(plant.machines), NameMatcher(plant.meters), scan.sheet.options.field
    numbers, found = scan.number_columns(), dict[int, tuple[str, str | None]]()
    for column, label in _labels(scan).items():
        if machine := known.find(label):
            has_values = any(map(str.strip, scan.sample.column(column))) and column not in numbers
            if wanted or has_values or not meters.find(label):
                found[column] = machine, wanted or ("status" if holds_statuses(scan, plant, column, machine) else None)
        elif (pair := known.beside(label, field_of)) and wanted in (None, field := field_of(pair[1])):
            found[column] = pair[0], field
    return found


def holds_statuses(scan: Scan, plant: Plant, column: int, machine: str) -> bool:
    """Whether most cells are words that the plant file knows as statuses."""
    cells = [cell.lower() for cell in map(normalize_text, scan.sample.column(column)) if cell]
    statuses = plant.machines[machine].status_names
    return sum(cell in statuses and not cell.isdecimal() for cell in cells) * 2 > len(cells)


def read_machine_columns(
    scan: Scan, plant: Plant, columns: dict[int, tuple[str, str | None]], now: int, progress: Progress
) -> EventsFile:
    sheet, targets = scan.sheet, dict[tuple[str, str], int]()
    for column, (machine, field) in columns.items():
        if field is None:
            why = f"{sheet.name} does not say what {quoted(sheet.headers[column])} is"
            raise AmbiguityError(why, "field", MACHINE_FIELDS)
        if targets.setdefault((machine, field), column) != column:
            raise InputError(f"{sheet.name} has two columns for the {field} of {machine}; remove one")
    scan.run([ValueColumn(column, field in MACHINE_STATES) for (_, field), column in targets.items()], progress)
    return EventsFile(SortedRows(scan), plant, dict(enumerate(targets)), now)


def read_events(scan: Scan, plant: Plant, machine: str | None, now: int, progress: Progress) -> EventsFile:
    sheet, known = scan.sheet, NameMatcher(plant.machines)
    names = value_columns.name_column(scan, _MACHINE_HEADERS, known, machine)
    if names is None and not (machine and (sheet.options.value_column or any(map(field_of, _labels(scan).values())))):
        wide = columns_per_machine(scan, plant)
        if sheet.options.value_column:
            wide = {column: wide[column] for column in value_columns.chosen_columns(scan) if column in wide}
        if own := {column: target for column, target in wide.items() if machine in (None, target[0])}:
            return read_machine_columns(scan, plant, own, now, progress)
    if names is None and machine is None:
        raise AmbiguityError(f"{sheet.name} has no column that names the machine", "machine", plant.machines)
    columns = _columns(scan, names)
    channels = [ValueColumn(column, field in MACHINE_STATES) for field, column in columns.items()]
    scan.run(channels, progress, names, known.find)
    targets = {
        code * len(columns) + index: (owner, field)
        for code, owner in value_columns.owners(scan, "machine", known, machine).items()
        for index, field in enumerate(columns)
    }
    events = EventsFile(SortedRows(scan), plant, targets, now)
    durations = [header for header in events.unused_columns if _DURATIONS & set(words(header))]
    if durations and not scan.times.end and not sheet.options.interval and "status" in columns:
        events.warn(f"{quoted(durations[0])} is not read: a status holds until the next. Add a column of end times.")
    return events


def _columns(scan: Scan, names: int | None) -> dict[str, int]:
    sheet = scan.sheet
    others = [column for column in scan.other_columns() if column != names]
    named = {column: field for column in others if (field := field_of(sheet.headers[column]))}
    for (column, *more), name in value_columns.named_columns(sheet):
        if more or not (given := field_of(name)):
            raise InputError(
                f"`column` must give one column and its field, which is one of {', '.join(MACHINE_FIELDS)}"
            )
        named = {other: field for other, field in named.items() if field != given} | {column: given}
    if sheet.options.value_column or sheet.options.field or not named:
        field = sheet.options.field
        column = value_columns.value_column(scan, others, [column for column in named if named[column] == field])
        if not (chosen := field or named.get(column)):
            why = f"{sheet.name} does not say what {quoted(sheet.headers[column])} is"
            raise AmbiguityError(why, "field", MACHINE_FIELDS)
        return {chosen: column}
    for field in named.values():
        if len(twice := [column for column in named if named[column] == field]) > 1:
            choices = [f"{label}={field}" for label in sheet.labels(twice)]
            raise AmbiguityError(f"{sheet.name} has two columns for the {field}", "column", choices)
    return {field: column for column, field in named.items()}
