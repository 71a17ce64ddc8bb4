"""The two pictures of the whole plant: today against the usual, and where the energy goes."""

from fastapi import APIRouter, Request, Response

from service.api.access import READ, TheStore
from service.api.answers import answer, as_json
from service.api.asking import TheFormat, TheWindow, only
from service.figures import open_figures, overview

router = APIRouter(prefix="/v1", tags=["figures"], dependencies=[READ])


@router.get(
    "/today",
    summary="Today's power by quarter-hour, against the same weekday of the last four weeks",
    response_model=overview.Comparison,
)
async def today(store: TheStore, form: TheFormat) -> Response:
    return answer(await overview.today(store), form, "today")


@router.get(
    "/flows",
    summary="Energy from each supply to each process, and from there to its purpose",
    response_model=overview.Flows,
)
async def flows(request: Request, store: TheStore, window: TheWindow) -> Response:
    only(request)
    async with open_figures(store, *window) as figures:
        return as_json(await overview.flows(figures))
