"""Finding out whether messages are waiting at the broker. MQTT does not say how old a message is.

A broker sends each message at once, unless a certain number are unacknowledged: its window. Its answer to a ping
comes after all that it has sent. So if fewer than that number were unacknowledged when it answered, nothing was
waiting. Brokers don't name their window, but it is at least the most that were ever unacknowledged.
"""

import time
from collections import deque

from calc.core.times import MINUTE
from ingest.mqtt.packets import SessionState

MAX_DELAY = MINUTE  # a message that cannot have waited longer counts as live


def now() -> int:
    return time.time_ns() // 1000


class BacklogProbe:
    """Follows one connection, and advances the session's `caught_up_at`."""

    def __init__(self, session: SessionState) -> None:
        self._session = session
        self._delivered = self._acknowledged = self._least_window = 0
        self._pings: deque[tuple[int, int]] = deque()  # when each was sent, and the acknowledgements before it
        self._answered: tuple[int, int] | None = None  # when the last was sent, and what was unacknowledged then

    @property
    def is_behind(self) -> bool:
        return now() - (self._session.caught_up_at or 0) > MAX_DELAY / 3

    def connected(self, *, has_session: bool) -> None:
        if not has_session:
            self._session.lost_since, self._session.caught_up_at = self._session.caught_up_at, now()

    def delivered(self, count: int) -> None:
        self._delivered += count
        self._least_window = max(self._least_window, self._delivered - self._acknowledged)
        self._conclude()

    def acknowledged(self, count: int) -> None:
        self._acknowledged += count

    def pinged(self) -> None:
        self._pings.append((now(), self._acknowledged))

    def ping_answered(self) -> None:
        if self._pings:
            sent, acknowledged = self._pings.popleft()
            self._answered = sent, self._delivered - acknowledged
            self._conclude()

    def _conclude(self) -> None:
        if self._answered and self._answered[1] < max(self._least_window, 1):
            self._session.caught_up_at, self._answered = self._answered[0], None
