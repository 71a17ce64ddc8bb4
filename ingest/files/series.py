"""A series of grid intensities or prices."""

from datetime import tzinfo

import numpy as np

from calc.errors import InputError
from calc.plant.rates import Points
from calc.schema import validate
from ingest.files.options import AmbiguityError, Options
from ingest.files.ordered import Ordered
from ingest.files.periods import find_periods
from ingest.files.scan import Channel, Scan
from ingest.files.sheet import open_sheet
from ingest.files.timing import names_time


def read_series(
    content: bytes,
    name: str,
    zone: tzinfo,
    *,
    time_column: str | None = None,
    value_column: str | None = None,
    stamp: str | None = None,
) -> Points:
    """Sorted intervals that don't overlap. A time marks its interval's start unless the file shows otherwise."""
    options = validate(Options, {"time_column": time_column, "value_column": value_column, "stamp": stamp})
    scan = Scan(open_sheet(content, name, options, names_time), zone)
    columns = [scan.sheet.column(value_column, "value_column")] if value_column else scan.number_columns()
    if len(columns) != 1:
        raise AmbiguityError(f"{name} has several columns", "value_column", scan.sheet.labels(columns))
    scan.run([Channel(columns[0])], None, lambda _: None)
    ordered = Ordered(scan)
    rows = np.concatenate([rows[~np.isnan(rows["value"])] for _, rows in ordered])
    if not len(rows):
        raise InputError(f"{name} has no values")
    starts, ends = find_periods(ordered, ordered.rhythms[0], None, "start").of(rows)
    ends = np.minimum(ends, np.append(starts[1:], ends[-1]))
    return Points(starts.copy(), ends, rows["value"].copy(), scan.units.texts[rows["unit"][0]] or None)
