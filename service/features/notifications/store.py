"""The channels, and the queue of messages to them."""

from collections.abc import Collection
from typing import Any, NamedTuple

from calc.core.errors import InputError
from service.db.pool import Db
from service.db.queries import Queries
from service.features.notifications.message import Attachment, Notification

SQL = Queries(__name__)


class Channel(NamedTuple):
    id: int
    name: str
    kind: str
    settings: dict[str, Any]
    secret: str | None  # encrypted

    @property
    def recipients(self) -> list[str]:
        return list(self.settings.get("recipients", [""]))


class Queued(NamedTuple):
    id: int
    channel_id: int
    recipient: str
    created: int
    attempts: int
    message: Notification


class LogEntry(NamedTuple):
    id: int
    channel: str
    recipient: str
    subject: str
    created: int
    sent: int | None
    due: int | None  # None once it is sent or given up
    attempts: int
    error: str | None


class FailingChannel(NamedTuple):
    id: int
    name: str
    since: int
    error: str


async def channels(db: Db) -> dict[int, Channel]:
    return {row["id"]: Channel(*row) for row in await db.fetch(SQL.channels)}


async def require_channels(db: Db, ids: Collection[int]) -> None:
    if unknown := set(ids) - set(await channels(db)):
        raise InputError(f"there is no channel {min(unknown)}; the page Channels lists them")


async def add_channel(db: Db, channel: Channel) -> int:
    return int(await db.fetchval(SQL.add_channel, *channel[1:]))


async def change_channel(db: Db, channel: Channel, now: int) -> None:
    """The messages that wait for it are tried again at once."""
    await db.execute(SQL.change_channel, *channel)
    await db.execute(SQL.retry_now, channel.id, channel.recipients, now)


async def remove_channel(db: Db, id: int) -> None:
    await db.execute(SQL.remove_channel, id)


async def enqueue(db: Db, key: str, channel_ids: Collection[int], message: Notification, now: int) -> int:
    """Queue `message` for each recipient of these channels, and return how many that are.

    Call it in the transaction that decides to send it. A channel that has had a message with this `key` gets no other,
    and one that no longer exists is passed over.
    """
    name, content = message.attachment or (None, None)
    return len(await db.fetch(SQL.enqueue, key, list(channel_ids), *message[:3], name, content, now))


async def next_due(db: Db, now: int) -> Queued | None:
    """First tries go before repeated ones, so a server that is down delays the others little."""
    if not (row := await db.fetchrow(SQL.next, now)):
        return None
    id, channel_id, recipient, created, attempts, subject, body, tone, name, content = row
    attachment = None if content is None else Attachment(name, content)
    return Queued(id, channel_id, recipient, created, attempts, Notification(subject, body, tone, attachment))


async def mark_sent(db: Db, id: int, now: int) -> None:
    await db.execute(SQL.sent, id, now)


async def mark_failed(db: Db, id: int, error: str, retry_at: int | None, *, blocks: bool) -> None:
    await db.execute(SQL.failed, id, retry_at, error, blocks)


async def forget(db: Db, before: int) -> None:
    await db.execute(SQL.forget, before)


async def log(db: Db, limit: int, key: str | None = None) -> list[LogEntry]:
    """Newest first."""
    return [LogEntry(*row) for row in await db.fetch(SQL.log, limit, key)]


async def failing(db: Db) -> list[FailingChannel]:
    return [FailingChannel(*row) for row in await db.fetch(SQL.failing)]
