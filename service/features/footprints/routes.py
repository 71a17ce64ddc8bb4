"""The footprint of a product, live or as closed."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from calc.core.errors import InputError
from calc.studies.footprint.site import Electricity
from service.features.footprints.period import closed_footprint
from service.features.footprints.service import live_footprint
from service.http.access import READ, StoreDep
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, Version, WindowDep
from service.queries import open_figures
from service.queries.closed import open_closed
from service.results.answers import ResultFormat, TableName, result_answer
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
    form: ResultFormat = "json",
    table: TableName = None,
) -> Response:
    has_window = any(request.query_params.get(name) for name in ("from", "to"))
    if (period and has_window) or (version is not None and not period):
        raise InputError("give either `period` (and `version`) for a closed figure, or `from` and `to` for a live one")
    if period:
        async with open_closed(store, period, version) as closed:
            result = await closed_footprint(closed, product, electricity)
    else:
        async with open_figures(store, *window) as figures:
            result = await live_footprint(figures, product, electricity)
    return await result_answer(result, form, table, "footprint")
