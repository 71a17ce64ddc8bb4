"""The footprint of a product, live or as closed."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from calc.core.errors import InputError
from calc.studies.footprint.site import Electricity
from service.features.footprints.pdf import footprint_document
from service.features.footprints.period import closed_footprint
from service.features.footprints.service import live_footprint
from service.http.access import READ, StoreDep
from service.http.answers import pdf_answer
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, Version, WindowDep
from service.queries import open_figures
from service.queries.closed import ClosedFigures, open_closed
from service.results.answers import TableName, result_answer
from service.results.schemas import StudyResult

router = APIRouter(prefix="/v1", tags=["studies"], dependencies=[READ, REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS])


@router.get(
    "/products/{product}/footprint",
    summary="One unit's footprint, with its materials and its share of the site",
    response_model=StudyResult,
)
async def footprint(
    product: Annotated[str, Path(description="A product of the plant file.")],
    request: Request,
    store: StoreDep,
    window: WindowDep,
    electricity: Annotated[
        Electricity, Query(description="`market` takes the site's certificates and residual mix.")
    ] = "location",
    period: Annotated[str | None, Query(description="A closed period, instead of `from` and `to`.")] = None,
    version: Version = None,
    form: Annotated[
        Literal["json", "html", "xlsx", "csv", "pdf"],
        Query(alias="format", description="`html` is the whole report, and `pdf` one page for a customer."),
    ] = "json",
    table: TableName = None,
) -> Response:
    has_window = any(request.query_params.get(name) for name in ("from", "to"))
    if (period and has_window) or (version is not None and not period):
        raise InputError("give either `period` (and `version`) for a closed figure, or `from` and `to` for a live one")
    async with open_closed(store, period, version) if period else open_figures(store, *window) as figures:
        if isinstance(figures, ClosedFigures):
            result = await closed_footprint(figures, product, electricity)
        else:
            result = await live_footprint(figures, product, electricity)
    if form == "pdf":
        return await pdf_answer(footprint_document(result, figures), "footprint")
    return await result_answer(result, form, table, "footprint")
