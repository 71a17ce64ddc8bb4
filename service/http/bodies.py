"""Request bodies, read up to a limit of size."""

from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request

from calc.core.errors import LimitError
from ingest.records.parsing import MAX_BYTES, Upload, read_json
from service.http.gate import MAX_JSON_BYTES, BodyLimit, set_body_limit


async def read_body(request: Request, limit: int) -> bytes:
    return b"".join([chunk async for chunk in body_chunks(request, limit)])


def body_chunks(request: Request, limit: int, refusal: LimitError | None = None) -> AsyncIterator[bytes]:
    """The body as it arrives, refused once it is known to have more than `limit` bytes."""
    set_body_limit(request, BodyLimit(limit, str(refusal)) if refusal else BodyLimit.of(limit))
    return request.stream()


async def _upload(
    request: Request,
    file: Annotated[
        str, Query(max_length=200, description="The file's name, for messages and the audit trail.")
    ] = "the request",
    sheet: Annotated[str | None, Query(description="The sheet of a workbook.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Query(description="If the file is ambiguous.")] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, Query(description="If the file is ambiguous.")] = None,
    encoding: Annotated[str | None, Query(description="The text encoding, like cp1250.")] = None,
    timezone: Annotated[str | None, Query(description="For times with no offset: Europe/Vienna, UTC, +01:00.")] = None,
    unit: Annotated[str | None, Query(description="The unit of the amounts, if the file names none.")] = None,
    end_date: Annotated[
        Literal["inclusive", "exclusive"] | None, Query(description="Whether a period includes the day of its end.")
    ] = None,
    column: Annotated[
        list[str] | None, Query(description="`HEADER=FIELD` reads a column as that field; `HEADER=` leaves it out.")
    ] = None,
    where: Annotated[
        list[str] | None, Query(description="`COLUMN=TEXT` keeps the rows whose cell holds that text.")
    ] = None,
    dry_run: Annotated[bool, Query(description="Show what was understood, and store nothing.")] = False,
) -> Upload:
    options = {"column": column, "where": where, "unit": unit, "timezone": timezone, "end_date": end_date}
    given = options | {"sheet": sheet, "decimal": decimal, "date_order": date_order, "encoding": encoding}
    content = await read_body(request, MAX_BYTES)
    return Upload(content, file, {name: value for name, value in given.items() if value}, dry_run)


async def _json(request: Request) -> Any:
    return read_json(await read_body(request, MAX_JSON_BYTES) or b"{}", "the request")


UploadDep = Annotated[Upload, Depends(_upload)]
JsonDep = Annotated[Any, Depends(_json)]
