"""The channels that messages go to, and what was sent."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from calc.core.schema import validate
from service.features.notifications import service
from service.features.notifications.message import Notification
from service.features.notifications.schemas import (
    ChannelList,
    ChannelRequest,
    ChannelRow,
    NotificationList,
    TestOutcomes,
)
from service.http.access import ADMIN, AdminCaller, ReadCaller, StoreDep
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body

router = APIRouter(prefix="/v1", tags=["alerts"])

ChannelId = Annotated[int, Path(description="The channel's id.")]
_BODY = request_body(
    ChannelRequest,
    {
        "name": "Maintenance",
        "kind": "email",
        "server": "localhost",
        "sender": "wattprint@example.com",
        "recipients": ["maintenance@example.com"],
    },
)


@router.get("/channels", summary="The channels, without their secrets", response_model=ChannelList)
async def list_channels(caller: ReadCaller, store: StoreDep) -> Response:
    return json_answer(ChannelList(rows=await service.channel_rows(store, with_settings=caller.allows("admin"))))


@router.post("/channels", summary="Add a channel", response_model=ChannelRow, openapi_extra=_BODY)
async def add_channel(caller: AdminCaller, store: StoreDep, sent: JsonDep) -> Response:
    return json_answer(await service.save_channel(store, validate(ChannelRequest, sent), caller.name))


@router.put("/channels/{id}", summary="Change a channel", response_model=ChannelRow, openapi_extra=_BODY)
async def change_channel(caller: AdminCaller, store: StoreDep, id: ChannelId, sent: JsonDep) -> Response:
    return json_answer(await service.save_channel(store, validate(ChannelRequest, sent), caller.name, id))


@router.delete("/channels/{id}", summary="Remove a channel, with the messages that wait for it", status_code=204)
async def remove_channel(caller: AdminCaller, store: StoreDep, id: ChannelId) -> None:
    await service.remove_channel(store, id, caller.name)


@router.post("/channels/{id}/test", summary="Send a test message now", response_model=TestOutcomes)
async def test_channel(caller: AdminCaller, store: StoreDep, id: ChannelId) -> Response:
    site = (await store.plant_version()).plant.name
    message = Notification(f"{site}: test message", f"{caller.name} sent this test from Wattprint. The channel works.")
    return json_answer(TestOutcomes(rows=await service.send_test(store, [id], message)))


@router.get(
    "/notifications",
    summary="The latest messages to channels, and whether they were sent",
    dependencies=[ADMIN],
    response_model=NotificationList,
)
async def list_notifications(
    store: StoreDep, limit: Annotated[int, Query(ge=1, le=1000, description="How many.")] = 100
) -> Response:
    return json_answer(NotificationList(rows=await service.notification_rows(store, limit)))
