"""Reading a spreadsheet of machines and meters over HTTP."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from ingest.config.assets import read_assets
from ingest.files.tabular.options import AmbiguityError
from service.features.assets.schemas import AssetEntries
from service.features.plant.service import document
from service.http.access import PLANT, StoreDep
from service.http.answers import json_answer
from service.http.bodies import read_body
from service.http.errors import problem
from service.http.openapi import file_content

MAX_BYTES = 10_000_000

router = APIRouter(prefix="/v1", tags=["service"], dependencies=[PLANT])


@router.post(
    "/plant/assets",
    summary="The entries that a table of machines and meters would add. Nothing is stored",
    response_model=AssetEntries,
    openapi_extra={"requestBody": {"required": True, "content": file_content()}},
)
async def read_asset_table(
    request: Request,
    store: StoreDep,
    name: Annotated[str, Query(max_length=255, description="The file's name, for messages.")] = "the table",
    sheet: Annotated[str | None, Query(description="The sheet of a workbook.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Query(description="If the file is ambiguous.")] = None,
) -> Response:
    content, plant = await read_body(request, MAX_BYTES), (await document(store))["current"]
    try:
        assets = await asyncio.to_thread(read_assets, content, name, plant, sheet, decimal)
    except AmbiguityError as error:
        return problem(422, str(error), option=error.option, choices=error.choices)
    return json_answer(AssetEntries(entries=assets.sections, notes=assets.notes))
