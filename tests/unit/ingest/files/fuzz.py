"""A coverage-guided fuzzer for the file parsers. Any error but a clear refusal is a finding.

With Atheris installed: `python -m tests.unit.ingest.files.fuzz PARSER -max_total_time=60`. It goes on after a finding,
and prints each kind once.
"""

import io
import sys
import tempfile
import traceback
import warnings
import zipfile
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import openpyxl

from calc.core.errors import InputError
from ingest.config.assets import read_assets
from ingest.config.factor_tables import read_factors
from ingest.config.yaml_file import read_yaml
from ingest.files.readings.imports import read_import
from ingest.files.readings.series import read_series
from ingest.files.tabular.options import FileOptions
from ingest.records.bills import read_bills
from ingest.records.bookings import read_bookings
from ingest.records.certificates import read_certificates
from ingest.records.drivers import read_driver
from ingest.records.materials import read_materials
from ingest.records.parsing import Upload
from ingest.records.refrigerants import read_top_ups
from tests.fixtures.paths import ROOT
from tests.unit.ingest import test_factor_tables as factors
from tests.unit.ingest.files import test_meter_data_formats as formats
from tests.unit.ingest.files.conftest import NOW, PLANT
from tests.unit.ingest.files.test_fuzz import SAMPLES, read_every_cell

SHEET = "xl/worksheets/sheet1.xml"
RECORDS = [
    "id,order,product,machine,start,end,good\n1,A,4711,press,2026-03-02 08:00,2026-03-02 09:00,12",
    '[{"id":"1","order":"A","machine":"press","start":"2026-03-02T08:00Z","end":"2026-03-02T09:00Z","good":1.5e2}]',
    "id;meter;from;to;usage (kWh);cost\n1;main;01.01.2026;31.01.2026;1.200,5;300 EUR",
    '[{"id":"1","meter":"main","from":"2026-01-01","to":"2026-01-31","amount":"12 MWh","factor":"0 g/kWh"}]',
    "id,order,material,consumed,wasted,unit,date\nM1,A,steel,40,2,kg,2026-03-02",
    "id,date,refrigerant,amount\n1,2026-03-02,R410A,2 kg",
    "date,value\n2026-03-02,4.5\n2026-03-03,5",
]


def readings(content):
    for meter, machine in (("main", None), (None, None), (None, "press")):
        with suppress(InputError):
            list(read_import(content, "file", PLANT, FileOptions(), NOW, meter=meter, machine=machine))


def meter_data(content):
    list(read_import(content, "file", PLANT, FileOptions(), NOW, meter="main"))


def series(content):
    with suppress(InputError):
        read_series(content, "file", UTC)
    read_every_cell(content)


def records(content):
    for read in (
        lambda: read_bookings(content, "file", UTC, NOW),
        lambda: read_bills(content, "file", PLANT),
        lambda: read_certificates(content, "file", PLANT),
        lambda: read_top_ups(content, "file", PLANT),
        lambda: read_driver(content, "file", "weather", PLANT),
        lambda: read_materials(Upload(content, "file", {}, False), UTC),
    ):
        with suppress(InputError):
            read()


@cache
def workbook_parts():
    book = openpyxl.Workbook()
    for row in [["time", "kWh"], *([datetime.fromisoformat(f"2025-01-13 08:{m}"), m] for m in (15, 30))]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def sheet(content):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, part in (workbook_parts() | {SHEET: content}).items():
            archive.writestr(name, part)
    meter_data(saved.getvalue())


def parsers():
    """Each with its first inputs."""
    green_button = formats.feed(
        formats.block(formats.reading(5), formats.reading(7, 1772439300)), formats.reading_type()
    )
    quality = formats.nem12(formats.register(), formats.day(1, quality="V"), "400,1,48,S14,,")
    tables = [factors.OWN, factors.ACTIVITIES, factors.MODULES]
    yaml = "a: &x {b: [1, 2.5e3, 0x1f, 2026-03-02, 12:30, ~, .inf, 'q']}\nc:\n  <<: *x\n  d: !!str |\n    e\n"
    return {
        "readings": (readings, SAMPLES),
        "series": (series, SAMPLES),
        "nem12": (meter_data, [formats.SEVERAL, quality]),
        "green-button": (meter_data, [green_button]),
        "xlsx": (sheet, [workbook_parts()[SHEET].decode()]),
        "records": (records, RECORDS),
        "assets": (lambda content: read_assets(content, "file"), [(ROOT / "examples/assets.csv").read_text()]),
        "factors": (lambda content: read_factors("file.csv", lambda _: content), tables),
        "yaml": (lambda content: read_yaml(content, "file"), [yaml]),
    }


def main():
    import atheris

    for name, module in list(sys.modules.items()):
        if name.startswith(("ingest.files.", "ingest.records.", "ingest.config.")):
            for value in vars(module).values():
                for function in vars(value).values() if isinstance(value, type) else [value]:
                    if getattr(function, "__module__", "") == name and hasattr(function, "__code__"):
                        atheris.instrument_func(function)
    (parse, seeds), places = parsers()[sys.argv.pop(1)], set()
    warnings.simplefilter("error", RuntimeWarning)

    def check(content):
        try:
            parse(content)
        except InputError:
            pass
        except Exception as error:
            if (place := str(traceback.extract_tb(error.__traceback__)[-1])) not in places:
                places.add(place)
                print(f"FINDING {error!r:.200} at {place} for {content!r}", flush=True)

    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_text(seed, encoding="utf-8")
        atheris.Setup([*sys.argv, corpus], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
