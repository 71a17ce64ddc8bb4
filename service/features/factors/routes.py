"""The emission factors that products and studies can name."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from ingest.config.factor_exports import ExportOptions
from ingest.records.parsing import Upload
from service.db.record_store import UploadResult
from service.features.factors import service
from service.features.factors.schemas import FactorList, FactorRow
from service.http.access import READ, BooksCaller, StoreDep
from service.http.answers import json_answer, table_answer
from service.http.bodies import read_body
from service.http.openapi import file_content
from service.http.params import FormatDep

MAX_BYTES = 10_000_000

router = APIRouter(prefix="/v1/factors", tags=["studies"])

_CSV = {"schema": {"type": "string"}, "example": "name,value,unit,source\nsteel-dc01,2.15,kg/kg,Mill's EPD\n"}


@router.get("", summary="Search the factors", dependencies=[READ], response_model=FactorList)
async def find_factors(
    store: StoreDep,
    form: FormatDep,
    q: Annotated[str, Query(max_length=200, description="Words that a factor must all have.")] = "",
) -> Response:
    found, columns = await service.search_factors(store, q), dict.fromkeys(FactorRow.__annotations__)
    rows = [columns | vars(factor) | {"stored": stored} for factor, stored in found.items()]
    return table_answer({"rows": rows}, form, "factors", FactorRow)


@router.post(
    "",
    summary="Store a table of factors, a database's export, or the DESNZ flat file",
    response_model=UploadResult,
    openapi_extra={"requestBody": {"required": True, "content": file_content() | {"text/csv": _CSV}}},
)
async def import_factors(
    request: Request,
    store: StoreDep,
    caller: BooksCaller,
    source: Annotated[str | None, Query(max_length=200, description="The database and its version.")] = None,
    name_column: Annotated[str | None, Query(description="The header or letter of the names.")] = None,
    value_column: Annotated[str | None, Query(description="The header or letter of the factors.")] = None,
    unit: Annotated[str | None, Query(description="Like kg/kg, if the table states none.")] = None,
    prefix: Annotated[str | None, Query(max_length=50, description="Starts each factor's name.")] = None,
    sheet: Annotated[str | None, Query(description="The sheet of a workbook.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Query(description="If the file is ambiguous.")] = None,
    encoding: Annotated[str | None, Query(description="The text encoding, like cp1250.")] = None,
    dry_run: Annotated[bool, Query(description="Show what was understood, and store nothing.")] = False,
) -> Response:
    reading = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    upload = Upload(await read_body(request, MAX_BYTES), "the table", reading, dry_run)
    options = ExportOptions(source, name_column, value_column, unit, prefix)
    return json_answer(await service.import_factors(store, upload, options, caller.name, "upload"))


@router.delete("/{name:path}", summary="Remove a stored factor", status_code=204)
async def remove_factor(
    name: Annotated[str, Path(description="The name of a stored factor.")], store: StoreDep, caller: BooksCaller
) -> None:
    await service.remove_factor(store, name, caller.name)
