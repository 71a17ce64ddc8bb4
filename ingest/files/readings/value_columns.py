"""Choosing the column of values, and finding the meter or machine of each row."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from calc.core.errors import InputError, suggest
from calc.core.units import compatible
from ingest.files.readings.register_names import tariff_groups
from ingest.files.readings.scan import Scan
from ingest.files.tabular.cells import is_value
from ingest.files.tabular.headers import as_unit, bare_key, key, words
from ingest.files.tabular.options import AmbiguityError, listed, quoted
from ingest.files.tabular.sheet import FileSheet


def unit_fits(unit: str, wanted: str) -> bool:
    try:
        return compatible(unit, wanted)
    except InputError:  # money, which no meter measures
        return False


class NameMatcher:
    """The plant's meters or machines, found however a file spells them."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names
        self._by_key: dict[str, str | None] = {}
        for name in names:
            self._by_key[key(name)] = None if key(name) in self._by_key else name

    def find(self, text: str) -> str | None:
        return text if text in self.names else self._by_key.get(key(text) or "?")

    def in_header(self, header: str) -> str | None:
        """Return the name of a header that has nothing else but a unit."""
        if name := self.find(header):
            return name
        found = self.beside(re.sub(r"[(\[].*", "", header), lambda rest: not rest or as_unit(rest), at_end=False)
        return found[0] if found else self._by_key.get(bare_key(header) or "?")

    def beside(self, header: str, fits: Callable[[str], object], *, at_end: bool = True) -> tuple[str, str] | None:
        """Return the longest name at the header's start or end, and the other words, if they fit."""
        parts = words(header)
        for count in range(len(parts), 0, -1):
            splits = [(parts[:count], parts[count:]), (parts[-count:], parts[:-count])]
            for own, rest in splits[: 1 + at_end]:
                if (name := self._by_key.get("".join(own))) and fits(" ".join(rest)):
                    return name, " ".join(rest)
        return None


def columns_to_add(sheet: FileSheet, text: str, option: str) -> list[int]:
    """Return the column that a user names, or the columns of a sum like `T1+T2`."""
    if "+" in text.strip("+") and text not in sheet.headers:
        with suppress(InputError):
            return list(dict.fromkeys(sheet.column(part.strip(), option) for part in text.split("+")))
    try:
        return [sheet.column(text, option)]
    except InputError:
        if "+" not in text and len(tariff_groups(text.split())) == 1 and " " in text.strip():
            return columns_to_add(sheet, "+".join(text.split()), option)  # in a URL's query, a + arrives as a space
        raise


def sum_label(sheet: FileSheet, columns: Sequence[int]) -> str:
    """Return what to type to choose the sum of these columns."""
    labels = sheet.labels(columns)
    return "+".join([str(column + 1) for column in columns] if len(labels) > 1 and "+" in "".join(labels) else labels)


def named_columns(sheet: FileSheet) -> list[tuple[list[int], str]]:
    """Return the columns and the name of each value of the option `column`."""
    found = []
    for given in sheet.options.column:
        if given.endswith("="):
            continue  # the scan leaves it out
        columns, _, name = map(str.strip, given.rpartition("="))
        if not (columns and name):
            raise InputError(f"write `column` as COLUMN=NAME, like 'Hall 2=hall_2', not {quoted(given)}")
        found.append((columns_to_add(sheet, columns, "column"), name))
    return found


def chosen_columns(scan: Scan) -> list[int]:
    """Return the columns that `value_column` names."""
    sheet = scan.sheet
    columns = columns_to_add(sheet, sheet.options.value_column, "value_column") if sheet.options.value_column else []
    if times := [column for column in columns if column in scan.times.columns]:
        raise InputError(f"{sheet.name}: {quoted(sheet.headers[times[0]])} holds the times; name another column")
    return columns


def name_column(scan: Scan, headers: Collection[str], known: NameMatcher, chosen: str | None) -> int | None:
    """Return the column that names each row's meter or machine: by its header, or else by the names in it."""
    sheet = scan.sheet
    if sheet.options.name_column:
        return sheet.column(sheet.options.name_column, "name_column")
    if len(others := scan.other_columns()) < 2:
        return None
    # Where the user picks the rows for one meter, their names in the file don't matter.
    taken = {*chosen_columns(scan), *(scan.filter.kept if chosen else ())}
    columns = [column for column in others if column not in taken]
    for column in columns:
        if key(sheet.headers[column]) in headers:
            return column
    if not chosen and any(known.in_header(sheet.headers[column]) for column in others):
        return None
    for column in columns:
        cells = set(scan.sample.column(column))
        names = {known.find(cell.strip()) for cell in cells}
        if None not in names and not any(map(is_value, cells)) and (not chosen or (chosen in names and len(names) > 1)):
            return column
    return None


def owners(scan: Scan, kind: str, known: NameMatcher, chosen: str | None) -> dict[int, str]:
    """Return the meter or machine for each name's code. If one is `chosen`, the other names are left out."""
    texts, name = scan.names.texts, scan.sheet.name
    if scan.name_column is None and chosen:
        return {0: chosen}
    if scan.unnamed_line and (len(texts) > 1 or not chosen):
        raise InputError(f"{name}, line {scan.unnamed_line}: the row does not name its {kind}; fill it in")
    found = {code: known.find(text) for code, text in enumerate(texts) if code}
    if chosen and len(found) <= 1 and not any(found.values()):
        return {len(found): chosen}  # the portal's own number for it
    if not chosen and (unknown := next((texts[code] for code, owner in found.items() if not owner), None)):
        hint = suggest(unknown, known.names)
        raise InputError(f"{name} has rows of {quoted(unknown)}, which is no {kind} of the plant; {hint}")
    if chosen and chosen not in found.values():
        why = f"{name} has rows of {listed(texts[1:])}, but none of {quoted(chosen)}"
        foreign = [texts[code] for code, owner in found.items() if not owner]
        if scan.name_column is None or not foreign or scan.sheet.options.name_column:
            raise InputError(f"{why}; use the plant's names in it")
        (label,) = scan.sheet.labels([scan.name_column])
        raise AmbiguityError(f"{why}. To choose its rows", "where", [f"{label}={text}" for text in foreign])
    return {code: owner for code, owner in found.items() if owner and chosen in (None, owner)}


def value_column(scan: Scan, columns: Sequence[int], preferred: Sequence[int] = ()) -> int:
    """The one that the user names, or else the only one that is `preferred`, or the only one at all."""
    sheet = scan.sheet
    if sheet.options.value_column:
        column, *more = chosen_columns(scan)
        if more:
            raise InputError("only the columns of a meter's readings can be added; name one column in `value_column`")
        return column
    choices = preferred or columns or scan.other_columns()
    if not choices:
        raise InputError(f"{sheet.name} has no column beside its times; separate columns by commas, semicolons or tabs")
    if len(choices) > 1:
        raise AmbiguityError(
            f"{sheet.name} has {len(choices)} columns that could hold the values", "value_column", sheet.labels(choices)
        )
    return choices[0]
