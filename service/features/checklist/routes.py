"""The checklist."""

from fastapi import APIRouter, Response

from service.features.checklist import service
from service.features.checklist.schemas import Checklist
from service.http.access import READ, StoreDep
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["service"], dependencies=[READ])


@router.get("/checklist", summary="The figures so far, and what would improve them most", response_model=Checklist)
async def checklist(store: StoreDep) -> Response:
    return json_answer(await service.checklist(store))
