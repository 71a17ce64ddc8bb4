"""Who is calling."""

from fastapi import APIRouter, Response

from service.features.people.schemas import Me
from service.http.access import AnyCaller
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["people"])


@router.get("/me", summary="Who is calling, and what they may do", response_model=Me)
async def me(caller: AnyCaller) -> Response:
    return json_answer(Me(name=caller.name, role=caller.role, scopes=sorted(caller.scopes)))
