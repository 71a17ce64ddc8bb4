"""Setting up and testing channels."""

import asyncio
from collections.abc import Collection
from typing import Any, cast

from calc.core.errors import ConflictError, InputError, LimitError, NotFoundError
from calc.core.times import iso
from service.db import audit_store
from service.db.pool import Lock, lock
from service.features.notifications import store as channel_store
from service.features.notifications.delivery import DeliveryError, deliver
from service.features.notifications.destinations import destination, split_url
from service.features.notifications.message import Notification
from service.features.notifications.schemas import ChannelRequest, ChannelRow, NotificationRow, TestOutcome
from service.features.notifications.store import Channel
from service.store import Store

MAX_CHANNELS = 50
_MAIL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_SIGN_IN = ("server", "port", "security", "username")


async def channel_rows(store: Store, *, with_settings: bool) -> list[ChannelRow]:
    async with store.connect() as db:
        channels = await channel_store.channels(db)
        problems = {each.id: each.error for each in await channel_store.failing(db)}
    return [_row(channel, problems.get(id), with_settings) for id, channel in channels.items()]


def _row(channel: Channel, problem: str | None, with_settings: bool) -> ChannelRow:
    row = {"id": channel.id, "name": channel.name, "kind": channel.kind, "problem": problem}
    return cast(ChannelRow, row | {"settings": channel.settings if with_settings else None})


async def save_channel(store: Store, request: ChannelRequest, author: str, id: int | None = None) -> ChannelRow:
    async with store.transaction() as db:
        await lock(db, Lock.CHANNELS)
        channels = await channel_store.channels(db)
        old = None if id is None else _find(channels, id)
        if any(each.name == request.name and each is not old for each in channels.values()):
            raise ConflictError(f"there is a channel '{request.name}' already; choose another name")
        if not old and len(channels) >= MAX_CHANNELS:
            raise LimitError(f"there can be {MAX_CHANNELS} channels; remove one first")
        channel = await asyncio.to_thread(_channel, store, request, old)
        if old:
            await channel_store.change_channel(db, channel, store.now())
        else:
            channel = channel._replace(id=await channel_store.add_channel(db, channel))
        action = "channel.changed" if old else "channel.added"
        await audit_store.record(db, author, action, channel.name, kind=channel.kind, server=channel.settings["server"])
    return _row(channel, None, with_settings=True)


def _channel(store: Store, request: ChannelRequest, old: Channel | None) -> Channel:
    if old and old.kind != request.kind:
        raise InputError("a channel's kind cannot change; add a new channel")
    if request.kind == "email":
        settings, secret = _mail_settings(request), request.password
        keeps_secret = bool(request.username) and not secret
        if keeps_secret and not (old and all(old.settings[key] == settings[key] for key in _SIGN_IN)):
            raise InputError("enter the password; a stored one is kept only for the same server, port and user name")
        destination("email", settings, secret, request.recipients[0])
    elif secret := (request.url or "").strip():
        settings, keeps_secret = {"server": split_url(secret).hostname}, False
        destination(request.kind, settings, secret, "")
    elif old:
        settings, keeps_secret = old.settings, True
    else:
        raise InputError("this kind of channel needs a `url`; add it")
    stored = old.secret if old and keeps_secret else store.encryption.encrypt(secret) if secret else None
    return Channel(old.id if old else 0, request.name, request.kind, settings, stored)


def _mail_settings(request: ChannelRequest) -> dict[str, Any]:
    return request.model_dump(include={*_SIGN_IN, "sender"}) | {
        "port": request.port or _MAIL_PORTS[request.security],
        "recipients": list(dict.fromkeys(request.recipients)),
    }


async def remove_channel(store: Store, id: int, author: str) -> None:
    async with store.transaction() as db:
        channel = _find(await channel_store.channels(db), id)
        await channel_store.remove_channel(db, id)
        await audit_store.record(db, author, "channel.removed", channel.name)


def _find(channels: dict[int, Channel], id: int) -> Channel:
    if id not in channels:
        raise NotFoundError(f"there is no channel {id}")
    return channels[id]


async def send_test(store: Store, ids: Collection[int], message: Notification) -> list[TestOutcome]:
    """Send at once and only once, past the queue, so that whoever asks sees the outcome."""
    async with store.connect() as db:
        channels = await channel_store.channels(db)
    chosen = [_find(channels, id) for id in ids]
    return [outcome for each in chosen for outcome in await asyncio.to_thread(_test, store, each, message)]


def _test(store: Store, channel: Channel, message: Notification) -> list[TestOutcome]:
    outcomes: list[TestOutcome] = []
    for recipient in channel.recipients:
        try:
            deliver(channel, store.encryption, recipient, message)
        except DeliveryError as error:
            if not error.is_about_recipient:  # the others would wait as long, for the same answer
                return [*outcomes, TestOutcome(channel=channel.name, recipient=None, error=str(error))]
            outcomes.append(TestOutcome(channel=channel.name, recipient=recipient, error=str(error)))
        else:
            outcomes.append(TestOutcome(channel=channel.name, recipient=recipient or None, error=None))
    return outcomes


async def notification_rows(store: Store, limit: int) -> list[NotificationRow]:
    async with store.connect() as db:
        timezone, entries = (await store.plants.current(db)).plant.timezone, await channel_store.log(db, limit)
    return [
        NotificationRow(
            id=each.id,
            channel=each.channel,
            recipient=each.recipient or None,
            subject=each.subject,
            state="sent" if each.sent else "waiting" if each.due else "given_up",
            created=iso(each.created, timezone),
            sent=iso(each.sent, timezone) if each.sent else None,
            attempts=each.attempts,
            error=each.error,
        )
        for each in entries
    ]
