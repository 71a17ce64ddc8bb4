"""The findings."""

from fastapi import APIRouter, Response

from service.features.findings import service
from service.features.findings.schemas import FindingsReport, finding_tables
from service.http.access import READ, StoreDep
from service.http.answers import tables_answer
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, FormatDep, GivenWindowDep

router = APIRouter(prefix="/v1", tags=["findings"])


@router.get(
    "/findings",
    summary="What to do to save energy and money, ranked by money",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS, REFUSE_STEP],
    response_model=FindingsReport,
)
async def findings(store: StoreDep, window: GivenWindowDep, form: FormatDep) -> Response:
    report = await service.findings(store, window)
    return tables_answer(report, form, "findings", finding_tables(report))
