"""The one place that reads CSV and xlsx files, as portals and people save them."""

from ingest.files.options import AmbiguityError, Options
from ingest.files.series import read_series
from ingest.files.table import Column, Row, Table, read_table

__all__ = ["AmbiguityError", "Column", "Options", "Row", "Table", "read_series", "read_table"]
