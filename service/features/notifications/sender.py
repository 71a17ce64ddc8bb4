"""Sends the queued messages. It runs beside each API process, and only one of them sends at a time."""

import asyncio
import logging

from calc.core.times import DAY, MINUTE, SECOND
from service.db.pool import Lock, try_lock
from service.features.notifications import store as queue
from service.features.notifications.delivery import DeliveryError, deliver
from service.roles import Role
from service.store import Db

POLL_S = 2
FIRST_RETRY = 10 * SECOND
LONGEST_RETRY = 5 * MINUTE
GIVE_UP_AFTER = 7 * DAY
KEEP_FOR = 400 * DAY

log = logging.getLogger("wattprint")


class NotificationSender(Role):
    role = "notifier"

    async def work(self) -> None:
        await self.catch_up()
        await asyncio.sleep(POLL_S)

    async def catch_up(self) -> None:
        """Tries each message that is due."""
        while True:
            sending = asyncio.create_task(self._send_next())
            try:
                if not await asyncio.shield(sending):
                    return
            except asyncio.CancelledError:
                await asyncio.wait([sending])  # a message that is on its way must be noted, or it would be repeated
                raise

    async def _send_next(self) -> bool:
        async with self.store.transaction() as db:
            if not await try_lock(db, Lock.NOTIFICATIONS) or not (queued := await queue.next_due(db, self.store.now())):
                return False
            if not (channel := (await queue.channels(db)).get(queued.channel_id)):
                return True  # removed just now, with its messages
            try:
                await asyncio.to_thread(deliver, channel, self.store.encryption, queued.recipient, queued.message)
            except DeliveryError as error:
                await self._note_failure(db, channel, queued, error)
            else:
                await queue.mark_sent(db, queued.id, self.store.now())
                await queue.forget(db, self.store.now() - KEEP_FOR)
            return True

    async def _note_failure(self, db: Db, channel: queue.Channel, queued: queue.Queued, error: DeliveryError) -> None:
        now = self.store.now()
        is_given_up = now - queued.created >= GIVE_UP_AFTER
        retry_at = None if is_given_up else now + min(FIRST_RETRY << queued.attempts, LONGEST_RETRY)
        await queue.mark_failed(db, queued.id, str(error), retry_at, blocks=error.blocks)
        if is_given_up or not queued.attempts:
            outcome = "is given up" if is_given_up else "will be tried again"
            log.warning("A message to the channel %s failed, and %s: %s", channel.name, outcome, error)
