"""Finds the messages for which a batch can never be stored, so that they do not hold up all that come after them."""

import asyncpg

from calc.core.errors import InputError
from ingest.batch import Reject
from ingest.mqtt import Message
from ingest.mqtt.inbox import StoreCallback
from service import metrics
from service.db.pool import UNAVAILABLE
from service.ingestion import reject_store
from service.roles import log
from service.store import Store

# After so many with none stored in between, the fault is hardly theirs. The rest wait at the broker, which keeps far
# more than the list of rejects does.
MAX_REFUSED_IN_A_ROW = 1000

# What the values of one message can cause, in the database or on the way there. A missing right or table is not.
_OF_A_MESSAGE = (
    asyncpg.DataError,
    asyncpg.IntegrityConstraintViolationError,
    asyncpg.ProgramLimitExceededError,
    asyncpg.CardinalityViolationError,
    asyncpg.RaiseError,
    ArithmeticError,
    LookupError,
    TypeError,
    ValueError,
)


def is_refusal(error: Exception) -> bool:
    """Whether the same values would fail again."""
    return isinstance(error, _OF_A_MESSAGE) and not isinstance(error, (*UNAVAILABLE, InputError))


class Isolator:
    """Halves a refused batch until the refused messages are alone, and lists those as rejected."""

    def __init__(self, store: Store, write: StoreCallback) -> None:
        self._store, self._write = store, write
        self._done_until = 0  # a batch that an outage interrupts comes again, and goes on after this `received`
        self._in_a_row = 0

    async def store(self, messages: list[Message]) -> None:
        if self._done_until:
            messages = [message for message in messages if message.received > self._done_until]
        parts = [messages] if messages else []
        while parts:
            part = parts.pop()
            try:
                await self._write(part)
            except Exception as error:
                if not is_refusal(error) or (len(part) == 1 and self._in_a_row >= MAX_REFUSED_IN_A_ROW):
                    raise
                if len(part) > 1:
                    parts += [part[len(part) // 2 :], part[: len(part) // 2]]
                    continue
                await self._reject(part[0], error)
            else:
                self._in_a_row = 0
            self._done_until = part[-1].received
        self._done_until = 0

    async def _reject(self, message: Message, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}"
        detail = f"it could not be stored ({cause[:500]}); remove the cause, or report it, and then replay it"
        async with self._store.connect() as db:
            await reject_store.add(
                db, [Reject(message.received, message.topic, message.payload, "refused", detail, message.retained)]
            )
        if not self._in_a_row:
            log.error("A message cannot be stored, and is listed as rejected: %s", type(error).__name__)
        self._in_a_row += 1
        metrics.RECEIVED.labels("mqtt").inc()
        metrics.REJECTED.labels("refused").inc()
