"""The periods in which the broker may have lost messages that it had accepted, and the warning about them."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Literal, NamedTuple

from calc.core.times import SECOND, ceil_to, to_datetime

LossCause = Literal["crash", "session_lost", "interrupted"]

_CAUSES: dict[LossCause, str] = {
    "crash": "The broker did not stop cleanly",
    "session_lost": "The broker came back without Wattprint's queue",
    "interrupted": "The connection to the broker broke while messages waited there, as it does in a crash",
}
_MAX_NAMED = 3


class BrokerLoss(NamedTuple):
    since: int
    until: int
    cause: LossCause

    def describe(self, timezone: tzinfo) -> str:
        since, until = (to_datetime(instant, timezone) for instant in (self.since, ceil_to(self.until, SECOND)))
        period = f"{since:%Y-%m-%d %H:%M:%S} and {until:%Y-%m-%d %H:%M:%S %Z}"
        return f"{_CAUSES[self.cause]}, so readings and parts that were sent between {period} may be missing."


def loss_warnings(losses: Sequence[BrokerLoss], timezone: tzinfo) -> list[str]:
    more = len(losses) - _MAX_NAMED
    rest = [f"Periods before these in which the broker may have lost messages: {more:,}."] if more > 0 else []
    return [loss.describe(timezone) for loss in losses[:_MAX_NAMED]] + rest
