"""Reports as JSON, CSV or xlsx answers.

A route names its report's type as `response_model`. That puts it into the OpenAPI schema, and the tests check every
answer against it. It is not checked again for each request, which would slow long reports.
"""

import asyncio
from collections.abc import Sequence
from urllib.parse import quote

from fastapi import Request, Response
from starlette.types import Receive, Scope, Send

from calc.core.errors import LimitError
from service.exports import pdf_file
from service.exports.tables import MAX_FILE_ROWS, MEDIA_TYPES, Report, ReportTable, to_csv, to_json, to_xlsx
from service.http.params import JSON, AnswerFormat, ignored_parameter_warnings

MAX_HEADER_CHARACTERS = 2000


def headers(file_name: str | None = None) -> dict[str, str]:
    """The headers of every answer. `file_name` makes it a download, and must not be a user's text."""
    always = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    return always | {"Content-Disposition": f'attachment; filename="{file_name}"'} if file_name else always


def file_answer(content: bytes, format_name: str, name: str = "", status: int = 200) -> Response:
    """Bytes that are in one of MEDIA_TYPES already. All but JSON are sent as a download."""
    file_name = None if format_name == "json" else f"{name}.{format_name}"
    return Response(content, status, headers(file_name), MEDIA_TYPES[format_name])


async def pdf_answer(document: pdf_file.Document, name: str) -> Response:
    return Response(await pdf_file.to_pdf(document), 200, headers(f"{name}.pdf"), pdf_file.MEDIA_TYPE)


def json_answer(report: Report, status: int = 200, *, etag: str | None = None) -> Response:
    response = _ReportResponse(report, JSON, "", (), status)
    if etag:
        response.headers["ETag"] = etag
    return response


def table_answer(
    report: Report, form: AnswerFormat, name: str, row_type: type, first_columns: Sequence[str] = ()
) -> Response:
    """A file holds the report's `rows`."""
    return tables_answer(report, form, name, [ReportTable(name, report["rows"], row_type, first_columns)])


def tables_answer(report: Report, form: AnswerFormat, name: str, tables: Sequence[ReportTable]) -> Response:
    """A workbook holds all the tables, and a CSV file the first."""
    if form.name != "json" and report.get("more"):
        raise LimitError(f"a file can hold {MAX_FILE_ROWS:,} rows; ask for a shorter period, or page through JSON")
    return _ReportResponse(report, form, name, tables, 200)


class _ReportResponse(Response):
    """Encoded when it is sent, because only then is the request known, whose ignored parameters it warns of."""

    def __init__(
        self, report: Report, form: AnswerFormat, name: str, tables: Sequence[ReportTable], status: int
    ) -> None:
        super().__init__(status_code=status)
        self._report, self._form, self._name, self._tables = report, form, name, tables

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        report, form, tables = self._report, self._form, self._tables
        if ignored := ignored_parameter_warnings(Request(scope)):
            report = {**report, "warnings": [*ignored, *report.get("warnings", ())]}
        warnings = report.get("warnings", ())
        if form.name == "json":
            content = to_json(report)
        elif form.name == "csv":
            content = await asyncio.to_thread(to_csv, tables[0], warnings, bom=form.bom)
        else:
            content = await asyncio.to_thread(to_xlsx, tables, warnings)
        response = file_answer(content, form.name, self._name, self.status_code)
        if form.name == "csv" and warnings and not tables[0].rows:  # there is no row to carry them
            response.headers["Wattprint-Warnings"] = quote(" ".join(warnings), safe=" ',;:?`")[:MAX_HEADER_CHARACTERS]
        if etag := self.headers.get("ETag"):
            response.headers["ETag"] = etag
        await response(scope, receive, send)
