"""What the routes for orders, inventory and periods share: uploads, pages, and answers as JSON, CSV or xlsx."""

import asyncio
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response

from calc.errors import LimitError
from calc.times import Span
from ingest.records.entries import MAX_BYTES, read_json
from service.accounting.exports import XLSX, Tables, as_xlsx
from service.accounting.records import Upload
from service.accounting.reports import open_ended
from service.api.access import TheStore
from service.api.answers import answer
from service.api.asking import read_body

MAX_PAGE = 5000
MAX_FILE_ROWS = 200_000
MAX_JSON_BYTES = 1_000_000

Export = Literal["json", "csv", "xlsx"]


async def _export(request: Request, asked: Annotated[Export | None, Query(alias="format")] = None) -> Export:
    return asked or ("csv" if request.headers.get("accept", "").startswith("text/csv") else "json")


async def _open_ended(
    store: TheStore,
    start: Annotated[str | None, Query(alias="from", description="A time or a local date. Default: no limit.")] = None,
    end: Annotated[str | None, Query(alias="to", description="Not included. Default: no limit.")] = None,
) -> Span:
    return await open_ended(store, start, end)


async def _upload(
    request: Request,
    file: Annotated[
        str, Query(max_length=200, description="The file's name, for messages and the log.")
    ] = "the request",
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
) -> Upload:
    options = {"sheet": sheet, "decimal": decimal, "date_order": date_order, "encoding": encoding}
    return Upload(await read_body(request, MAX_BYTES), file, options)


async def _json(request: Request) -> Any:
    return read_json(await read_body(request, MAX_JSON_BYTES) or b"{}", "the request")


TheExport = Annotated[Export, Depends(_export)]
OpenEnded = Annotated[Span, Depends(_open_ended)]
# List these after the key, so that nothing is read from a stranger.
TheUpload = Annotated[Upload, Depends(_upload)]
TheJson = Annotated[Any, Depends(_json)]
Cursor = Annotated[str | None, Query(description="That of the answer before.")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="Rows to a page. A file holds all rows.")]
Reason = Annotated[str | None, Query(max_length=2000, description="Why; it goes into the log.")]
Version = Annotated[int | None, Query(ge=1, le=1_000_000, description="Of a closed month. Default: the latest.")]


def body(example: object, *, files: bool = False) -> dict[str, Any]:
    """For the `openapi_extra` of a route that reads its own body."""
    schema = {"type": "array", "items": {"type": "object"}} if isinstance(example, list) else {"type": "object"}
    content: dict[str, Any] = {"application/json": {"schema": schema, "example": example}}
    if files:
        content |= {kind: {"schema": {"type": "string", "format": "binary"}} for kind in ("text/csv", XLSX)}
    return {"requestBody": {"required": True, "content": content}}


def rows_for(form: Export, limit: int) -> int:
    return limit if form == "json" else MAX_FILE_ROWS


async def export(report: Mapping[str, Any], form: Export, name: str, tables: Tables | None = None) -> Response:
    """A workbook holds all the tables, and a CSV file the first. By default, the only one is the report's `rows`."""
    if form == "json":
        return answer(report, form, name)
    if report.get("more"):
        raise LimitError(f"a file can hold {MAX_FILE_ROWS:,} rows; narrow it down, or page through JSON")
    tables, warnings = tables or {name: report["rows"]}, report.get("warnings", ())
    if form == "csv":
        return await asyncio.to_thread(answer, {"rows": next(iter(tables.values())), "warnings": warnings}, form, name)
    headers = {"Cache-Control": "no-store", "Content-Disposition": f'attachment; filename="{name}.xlsx"'}
    return Response(await asyncio.to_thread(as_xlsx, tables, warnings), headers=headers, media_type=XLSX)
