"""The plant file on disk: reading it with the files that it names, and following its changes."""

import asyncio
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calc.core.errors import DocumentError, InputError, Problem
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
from service.plants import store as plants
from service.roles import Role
from service.store import Store

POLL_S = 0.5

log = logging.getLogger("wattprint")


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


async def apply_plant(store: Store, file: PlantFile) -> int | None:
    """Store the file as a new plant version and return its number, or None if nothing has changed."""
    async with store.connect() as db:
        author, origin = f"file {file.path.name}", plants.Origin(file.files, is_on_disk=True)
        return await plants.publish(db, file.text, file.document, file.series, author, store.now(), origin)


class PlantWatcher(Role):
    """Applies the file whenever it, or a file that it names, is saved. A faulty one leaves the plant as it is."""

    role = "plant-file"

    def __init__(self, store: Store, path: Path) -> None:
        super().__init__(store)
        self._path = path
        self._applied: dict[Path, object] = {}
        self._seen: dict[Path, object] = {}
        self._error: str | None = None

    @property
    def problem(self) -> str | None:
        return self._error

    async def work(self) -> None:
        signatures = {path: _file_signature(path) for path in {self._path, *self._applied}}
        # An editor may be in the middle of saving, and half a file can be a valid plant.
        if signatures == self._seen and signatures != self._applied:
            await self._apply()
        self._seen = signatures
        await asyncio.sleep(POLL_S)

    async def _apply(self) -> None:
        signatures: dict[Path, object] = {}

        def read(name: str) -> bytes:
            signatures[self._path.parent / name] = _file_signature(self._path.parent / name)
            return files_in(self._path.parent)(name)

        try:
            if version := await apply_plant(self.store, await asyncio.to_thread(read_plant, self._path, read)):
                log.info("Applied %s as version %d of the plant", self._path, version)
            self._error = None
        except InputError as error:
            self._error = str(error)
            log.error("The plant file was not applied, and the last good one stays in force:\n%s", error)
        self._applied = signatures


def _file_signature(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
