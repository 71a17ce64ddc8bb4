"""Reading a plant file with the side files that it names."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calc.core.errors import ConflictError, DocumentError, InputError, Problem
from calc.factors.factor import Factor
from calc.plant.build import build, read_spec
from calc.plant.currency import currency_warnings
from calc.plant.model import Plant
from calc.plant.rates import Points, series_key
from calc.plant.warnings import plant_warnings
from calc.studies.footprint.plant_warnings import footprint_warnings
from ingest.config.factor_tables import with_table_factors
from ingest.config.spreadsheets import ReadFile, describe, files_in, located, with_rows, with_sheets
from ingest.config.urdb_files import with_urdb_records
from ingest.config.yaml_file import read_yaml
from service.db.pool import Lock, lock
from service.features.plant import store as texts
from service.plants import store as plants
from service.store import Store


class UnwrittenChangesError(ConflictError):
    """The plant in force has changes that were made over HTTP and are in no file."""


@dataclass(frozen=True)
class PlantFile:
    path: Path
    text: str
    document: Any
    series: dict[str, Points]
    plant: Plant
    warnings: list[str]  # about what is allowed, but may be a mistake
    files: dict[str, bytes]  # the side files that it names


def read_plant(path: Path, read: ReadFile | None = None, stored_factors: Iterable[Factor] = ()) -> PlantFile:
    """Raises InputError with the line of each problem. A product may name one of `stored_factors`."""
    read = read or files_in(path.parent)
    return parse_plant(read(path.name), path, read, stored_factors)


def parse_plant(content: bytes, path: Path, side_file: ReadFile, stored_factors: Iterable[Factor] = ()) -> PlantFile:
    """`path` only names the plant in messages. Whatever the plant names is read through `side_file` alone."""
    files: dict[str, bytes] = {}

    def read(name: str) -> bytes:
        if name not in files:
            files[name] = side_file(name)
        return files[name]

    file = read_yaml(content, str(path))
    with located(file, file.data):
        data = with_sheets(with_urdb_records(with_table_factors(file.data, read), read), read)
    with located(file, data):
        series = _series(data, read)
        plant = build(data, series)
    notes = (*plant_warnings(plant), *currency_warnings(plant, series), *footprint_warnings(plant, stored_factors))
    warnings = [describe(note, file, data) for note in notes]
    return PlantFile(path, file.text, with_rows(data), series, plant, warnings, files)


def _series(data: Any, read: ReadFile) -> dict[str, Points]:
    from ingest.files.readings.series import read_series

    spec, _ = read_spec(data)
    found = {}
    for section, rates in (("factors", spec.factors), ("prices", spec.prices)):
        for index, rate in enumerate(rates):
            if rate.file and (key := series_key(section, index, rate)):
                options = {"time_column": rate.time_column, "value_column": rate.value_column, "stamp": rate.stamp}
                try:
                    found[key] = read_series(read(rate.file), rate.file, spec.site.timezone, **options)
                except InputError as error:
                    raise DocumentError(Problem((section, index, "file"), str(error))) from None
    return found


async def apply_plant(store: Store, file: PlantFile, *, overwrite: bool = True) -> int | None:
    """Store the file as a new plant version and return its number, or None if nothing has changed.

    Without `overwrite`, it is refused if it would undo changes that were made over HTTP and are in no file.
    """
    async with store.transaction() as db:
        await lock(db, Lock.PLANT)
        number, is_on_disk = await texts.head(db)
        if not (overwrite or is_on_disk) and (latest := await texts.version(db, number)).text != file.text:
            raise UnwrittenChangesError(
                f"{latest.author} has changed the plant on the page (version {number}), and no file has that change. "
                "Download the plant file from the page and work on that, or give --overwrite to undo the change"
            )
        author, origin = f"file {file.path.name}", plants.Origin(file.files, is_on_disk=True)
        return await plants.publish(db, file.text, file.document, file.series, author, store.now(), origin)
