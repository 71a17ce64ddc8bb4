"""An xlsx archive whose parts are measured as they are read, before openpyxl builds anything from them.

openpyxl holds a whole row in memory, and all of a part that is not a row or a shared text. An empty cell packs into a
hundredth of a byte, so neither the file's size nor its unpacked size limits that.
"""

import io
import zipfile
from typing import IO, Any, BinaryIO
from xml.parsers import expat

from calc.core.errors import LimitError
from ingest.files.tabular.source import MAX_COLUMNS, MAX_UNPACKED_REST

MAX_ROWS = 1_048_576  # Excel's own
MAX_SHARED_TEXTS = 2_000_000
MAX_ROW_ELEMENTS = 70_000  # Excel's 16,384 cells, each with a value and a formula, are well within it
MAX_OTHER_ELEMENTS = 300_000  # in one part: styles, merged cells, links
MAX_TEXT_BYTES = 1_000_000  # from one tag to the next; a cell of Excel's holds 32,767 characters

_NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_ROW, _SHARED_TEXT = f"{_NAMESPACE} row", f"{_NAMESPACE} si"
_PIECE_BYTES = 1 << 16


class MeasuredArchive(zipfile.ZipFile):
    def __init__(self, file: BinaryIO, name: str) -> None:
        super().__init__(file)
        self._name = name
        self.shared_texts: str | None = None  # the part that holds them

    def open(self, name: str | zipfile.ZipInfo, *args: Any, **options: Any) -> Any:
        item = _SHARED_TEXT if name == self.shared_texts else _ROW
        return _MeasuredPart(super().open(name, *args, **options), self._name, item)


class _MeasuredPart(io.RawIOBase):
    """`item` is the element that openpyxl lets go of once it has read it."""

    def __init__(self, part: IO[bytes], name: str, item: str) -> None:
        self._part, self._name, self._item = part, name, item
        self._parser: expat.XMLParserType | None = expat.ParserCreate(namespace_separator=" ")
        self._parser.ordered_attributes = True  # a list is made faster than a dictionary
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._depth = 0  # inside an item
        self._items = self._in_item = self._others = 0
        self._bytes_since_tag = self._bytes_since_item = 0

    def readable(self) -> bool:
        return True

    def close(self) -> None:
        self._parser = None
        self._part.close()
        super().close()

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            self._item = ""  # a part that is read whole is held whole
            return b"".join(iter(lambda: self.read(_PIECE_BYTES), b""))
        data = self._part.read(size)
        self._bytes_since_tag += len(data)
        self._bytes_since_item += len(data)
        if self._bytes_since_item > MAX_UNPACKED_REST:
            raise self._refusal(f"a row, or styles, of more than {MAX_UNPACKED_REST // 10**6} MB")
        if self._parser:
            try:
                self._parser.Parse(data)
            except expat.ExpatError:  # a picture, or damage that openpyxl will meet at the same place
                self._parser = None
            if self._parser and self._bytes_since_tag > MAX_TEXT_BYTES:
                raise self._refusal(f"a text of more than {MAX_TEXT_BYTES:,} bytes")
        return data

    def _start(self, tag: str, _: object) -> None:
        self._bytes_since_tag = 0
        if self._depth:
            self._depth += 1
            self._in_item += 1
            if self._in_item > MAX_ROW_ELEMENTS:
                raise self._refusal(f"a row with far more than {MAX_COLUMNS:,} columns, blank ones included")
        elif tag == self._item:
            self._depth, self._in_item, self._bytes_since_item = 1, 0, 0
            self._items += 1
            limit, what = (MAX_ROWS, "rows") if tag == _ROW else (MAX_SHARED_TEXTS, "different texts")
            if self._items > limit:
                raise self._refusal(f"more than {limit:,} {what}")
        else:
            self._others += 1
            if self._others > MAX_OTHER_ELEMENTS:
                raise self._refusal(f"more than {MAX_OTHER_ELEMENTS:,} styles, merged cells or links")

    def _end(self, _: str) -> None:
        if self._depth:
            self._depth -= 1

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError("no spreadsheet program writes a document type, whose entities can expand without limit")

    def _refusal(self, what: str) -> LimitError:
        return LimitError(f"{self._name} has {what}; save the sheet as CSV")
