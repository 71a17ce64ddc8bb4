"""Small workbooks that would unfold into gigabytes are refused before they are built."""

import io
import tracemalloc
import zipfile

import pytest

from calc.core.errors import InputError, LimitError
from ingest.files.table import read_table
from ingest.files.tabular import workbook_limits

SHEET, STYLES, BOOK = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"
END = "</sheetData>"
CASES = {
    "empty cells in one row": (SHEET, END, lambda: f"<row>{'<c/>' * 3_000_000}</row>", "2,000 columns"),
    "rows inside a row": (SHEET, END, lambda: f"<row>{'<row/>' * 100_000}</row>", "2,000 columns"),
    "cells outside the rows": (SHEET, END, lambda: f"{'<c/>' * 1000}<row/>" * 1000, "merged cells"),
    "styles": (STYLES, "</cellXfs>", lambda: "<xf/>" * 1_000_000, "styles"),
    "rows among the styles": (STYLES, "</cellXfs>", lambda: f"<row>{'<c/>' * 1000}</row>" * 1000, "styles"),
    "a long text": (SHEET, END, lambda: f'<row><c t="str"><v>{"x" * 40_000_000}</v></c></row>', "1,000,000 bytes"),
    "a long attribute": (SHEET, END, lambda: f'<row spans="{"x" * 40_000_000}"/>', "1,000,000 bytes"),
    "a far row": (SHEET, END, lambda: '<row r="2000000000"><c><v>1</v></c></row>', "1,048,576 rows"),
    "sheets": (BOOK, "</sheets>", lambda: '<sheet name="a" sheetId="1" r:id="rId1"/>' * 1001, "1,000 sheets"),
}


def with_inserted(book, part, before, text):
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            content = old.read(name).decode()
            if name == part:
                assert before in content
                content = content.replace(before, text + before, 1)
                if name == BOOK and "xmlns:r=" not in content.partition("<sheets")[0]:
                    relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
                    content = content.replace("<sheets", f'<sheets xmlns:r="{relations}"', 1)
            new.writestr(name, content)
    return saved.getvalue()


@pytest.fixture
def book(workbook):
    return workbook(Data=[["name", "kWh"], ["main", 5]])


@pytest.mark.parametrize("case", CASES)
def test_an_xlsx_past_a_limit(book, case, monkeypatch):
    monkeypatch.setattr(workbook_limits, "MAX_OTHER_ELEMENTS", 30_000)  # tracing memory makes each element slow
    part, before, text, words = CASES[case]
    content = with_inserted(book, part, before, text())
    assert len(content) < 1_000_000
    if case != "a far row":
        tracemalloc.start()
    try:
        with pytest.raises(LimitError, match=words):
            list(read_table(content, "file"))
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()


def test_entities_are_not_expanded(book):
    content = with_inserted(book, SHEET, "<worksheet", '<!DOCTYPE x [<!ENTITY a "aaaa">]>')
    with pytest.raises(InputError, match="damaged"):
        list(read_table(content, "file"))


def test_a_row_that_is_coloured_to_the_last_column_is_read(book):
    row = '<row><c t="str"><v>hall</v></c><c><v>7</v></c>' + '<c s="0"/>' * 16_382 + "</row>"
    table = read_table(with_inserted(book, SHEET, END, row), "file")
    assert [list(row.cells) for row in table] == [["main", "5"], ["hall", "7"]]


@pytest.mark.parametrize(("rows", "columns", "text"), [(1_000_000, 16_000, "x"), (10_000, 2, "x" * 6000)])
def test_an_ods_that_repeats_a_cell(rows, columns, text):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="string">'
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}<text:p>{text}</text:p></table:table-cell>'
    body = f'<table:table table:name="a">{row}</table:table-row></table:table>'
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:document-content>{body}</office:document-content>")
    with pytest.raises(LimitError, match="too large for an ods workbook"):
        read_table(saved.getvalue(), "file")
