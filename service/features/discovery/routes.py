"""The routes for unclaimed topics."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from service.features.discovery import service
from service.features.discovery.schemas import ReplayedMessages, UnclaimedTopics
from service.http.access import READ, WRITE, StoreDep
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["onboarding"])


@router.get(
    "/topics/unclaimed",
    summary="Topics that the plant file doesn't name, with entries for it",
    dependencies=[READ],
    response_model=UnclaimedTopics,
)
async def unclaimed_topics(store: StoreDep) -> Response:
    return json_answer(await service.unclaimed_topics(store))


@router.post(
    "/topics/replay",
    summary="Store the messages that waited on topics which the plant has claimed since",
    dependencies=[WRITE],
    response_model=ReplayedMessages,
)
async def replay_waiting(
    store: StoreDep,
    topic: Annotated[
        list[str], Query(max_length=100, description="An MQTT filter. Repeatable.", examples=[["tele/#"]])
    ],
) -> Response:
    return json_answer(await service.replay_waiting(store, topic))
