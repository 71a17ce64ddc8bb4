"""What orders really consumed and threw away."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from service.features.materials import service
from service.features.materials.schemas import MaterialCounts, MaterialInput, MaterialPage, MaterialRow
from service.http.access import READ, StoreDep, WriteCaller
from service.http.answers import json_answer, table_answer
from service.http.bodies import UploadDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, Cursor, FormatDep, Limit

router = APIRouter(prefix="/v1/materials", tags=["orders"])

_LINE = {"id": "M-501", "order": "WO-17", "material": "steel", "consumed": 1020, "wasted": 290, "unit": "kg"}


@router.post(
    "",
    summary="Store, correct or reverse what orders consumed and threw away, from JSON, CSV or a workbook",
    response_model=MaterialCounts,
    openapi_extra=request_body(MaterialInput, [_LINE], files=True),
)
async def add_materials(caller: WriteCaller, store: StoreDep, upload: UploadDep) -> Response:
    return json_answer(await service.add_materials(store, upload, caller.name))


@router.get(
    "",
    summary="The stored material lines, by id",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=MaterialPage,
)
async def list_materials(
    store: StoreDep,
    form: FormatDep,
    order: Annotated[str | None, Query(description="Only this order.")] = None,
    material: Annotated[str | None, Query(description="Only this material.")] = None,
    cursor: Cursor = None,
    limit: Limit = 500,
) -> Response:
    page = await service.material_page(store, order, material, cursor or "", form.row_limit(limit))
    return table_answer(page, form, "materials", MaterialRow)
