"""The routes that list, replay and dismiss rejected messages."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from calc.core.errors import InputError, suggest
from service.features.rejects import service
from service.features.rejects.schemas import DismissResult, RejectList, ReplayResult
from service.http.access import READ, WRITE, BooksCaller, StoreDep
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["onboarding"])

Reason = Annotated[str | None, Query(description="Only rejects with this reason.", examples=["no_field"])]
Topic = Annotated[str | None, Query(description="Only topics that match this MQTT filter.", examples=["tele/#"])]


@router.get("/rejects", summary="Rejected messages, the newest first", dependencies=[READ], response_model=RejectList)
async def list_rejects(
    store: StoreDep,
    reason: Reason = None,
    topic: Topic = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="Rows on a page.")] = 100,
    before: Annotated[int | None, Query(ge=0, lt=2**63, description="For the next page: the last row's `id`.")] = None,
) -> Response:
    return json_answer(await service.list_rejects(store, limit, reason or None, topic or None, before))


@router.post(
    "/rejects/replay",
    summary="Decode rejected messages again, under the plant as it is now",
    dependencies=[WRITE],
    response_model=ReplayResult,
)
async def replay_rejects(request: Request, store: StoreDep, reason: Reason = None, topic: Topic = None) -> Response:
    _refuse_other_parameters(request)
    return json_answer(await service.replay(store, reason or None, topic or None))


@router.delete("/rejects", summary="Delete rejected messages that are of no use", response_model=DismissResult)
async def dismiss_rejects(
    request: Request, store: StoreDep, caller: BooksCaller, reason: Reason = None, topic: Topic = None
) -> Response:
    _refuse_other_parameters(request)
    return json_answer(await service.dismiss(store, reason or None, topic or None, caller.name))


def _refuse_other_parameters(request: Request) -> None:
    """REFUSE_UNKNOWN_PARAMETERS lets `from` and `to` pass, and ignoring them here would do more than was asked for."""
    if unknown := next((name for name in request.query_params if name not in ("reason", "topic")), None):
        raise InputError(f"there is no parameter '{unknown[:40]}' here; {suggest(unknown, ('reason', 'topic'))}")
