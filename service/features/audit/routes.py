"""The audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from service.features.audit import service
from service.features.audit.schemas import AuditPage, audit_tables
from service.http.access import AUDIT, StoreDep
from service.http.answers import tables_answer
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, Cursor, FormatDep, Limit

router = APIRouter(prefix="/v1", tags=["periods"], dependencies=[AUDIT, REFUSE_UNKNOWN_PARAMETERS])


@router.get("/audit", summary="Who changed what, newest first", response_model=AuditPage)
async def audit_log(
    store: StoreDep,
    form: FormatDep,
    action: Annotated[str | None, Query(description="Only this action, or those that start so: `booking.`.")] = None,
    subject: Annotated[str | None, Query(description="Only entries about this, like 2026-03.")] = None,
    author: Annotated[str | None, Query(description="Only authors whose name holds this text.")] = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Response:
    page = await service.audit_page(store, cursor, action, subject, form.row_limit(limit), author)
    return tables_answer(page, form, "audit", audit_tables(page))
