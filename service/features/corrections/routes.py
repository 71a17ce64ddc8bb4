"""The routes under /v1/corrections."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import StreamingResponse

from service.exports.tables import MEDIA_TYPES
from service.features.corrections import service
from service.features.corrections.schemas import (
    CorrectionList,
    CorrectionRow,
    RestoreResult,
    Withdrawal,
    WithdrawalResult,
)
from service.http.access import READ, BooksCaller, StoreDep
from service.http.answers import headers, json_answer, table_answer
from service.http.params import FormatDep, Reason

router = APIRouter(prefix="/v1", tags=["files"])


@router.post(
    "/corrections",
    summary="Withdraw the readings or events of a time span; the old values are kept",
    response_model=WithdrawalResult,
)
async def withdraw(withdrawal: Withdrawal, store: StoreDep, caller: BooksCaller) -> Response:
    return json_answer(await service.withdraw(store, withdrawal, caller.name))


@router.get(
    "/corrections",
    summary="What was withdrawn or replaced, by whom and why",
    dependencies=[READ],
    response_model=CorrectionList,
)
async def list_corrections(store: StoreDep, form: FormatDep) -> Response:
    return table_answer(await service.list_corrections(store), form, "corrections", CorrectionRow)


@router.get(
    "/corrections/{id}",
    summary="The old values of a correction, as CSV",
    dependencies=[READ],
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}, "example": "meter,time,value\n"}}}},
)
async def old_values(
    id: Annotated[int, Path(description="The correction's id.")],
    store: StoreDep,
    bom: Annotated[bool, Query(description="Start the file with a byte order mark, which Excel needs.")] = False,
) -> Response:
    chunks = await service.old_values_csv(store, id, bom=bom)
    return StreamingResponse(chunks, headers=headers(f"correction-{id}.csv"), media_type=MEDIA_TYPES["csv"])


@router.post("/corrections/{id}/restore", summary="Put back what was withdrawn", response_model=RestoreResult)
async def restore(
    id: Annotated[int, Path(description="The correction's id.")],
    store: StoreDep,
    caller: BooksCaller,
    reason: Reason = None,
) -> Response:
    return json_answer(await service.restore(store, id, caller.name, reason))
