"""A product's value stream map, and order quantities."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from service.db.record_store import UploadResult
from service.features.value_stream.schemas import OrderQuantityInput
from service.features.value_stream.service import import_order_quantities, value_stream_report
from service.http.access import READ, StoreDep, WriteCaller
from service.http.answers import json_answer
from service.http.bodies import UploadDep
from service.http.openapi import request_body
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, WindowDep
from service.queries import open_figures
from service.results.answers import ResultFormat, TableName, result_answer
from service.results.schemas import StudyResult

router = APIRouter(prefix="/v1", tags=["logistics and value streams"])


@router.post(
    "/order-quantities",
    summary="Store how much each order asked for",
    response_model=UploadResult,
    openapi_extra=request_body(OrderQuantityInput, [{"order": "WO-1", "quantity": 900}], files=True),
)
async def add_order_quantities(store: StoreDep, caller: WriteCaller, upload: UploadDep) -> Response:
    return json_answer(await import_order_quantities(store, upload, caller.name))


@router.get(
    "/products/{product}/value-stream",
    summary="The value stream map",
    response_model=StudyResult,
    dependencies=[READ, REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS],
)
async def product_stream(
    product: Annotated[str, Path(description="A product with a routing.")],
    store: StoreDep,
    window: WindowDep,
    form: ResultFormat = "json",
    table: TableName = None,
) -> Response:
    async with open_figures(store, *window) as figures:
        result = await value_stream_report(figures, product)
    return await result_answer(result, form, table, "value-stream")
