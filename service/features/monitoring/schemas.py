"""The answers of the status route and the health checks."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.core.fields import Time, described
from calc.kpis.broker_losses import LossCause
from service.db.worker_store import Worker


class CalculatorBacklog(TypedDict):
    lag_s: Annotated[float, described("The age in seconds of the oldest change that the ledger still lacks.")]
    days_to_post: Annotated[int, described("The number of days that are waiting to be calculated.")]


class PossibleLoss(TypedDict):
    """A period in which the broker may have lost messages that it had accepted."""

    since: Time
    until: Time
    cause: LossCause
    detail: Annotated[str, described("The same in a sentence.")]


class ServiceStatus(TypedDict):
    version: str
    plant_version: Annotated[int, described("The number of the plant version in force.")]
    postgresql: str
    timescaledb: str | None
    final_before: Annotated[str | None, described("The retention horizon. Null if no raw data has been removed.")]
    calculator: CalculatorBacklog
    workers: list[Worker]
    rejected: Annotated[dict[str, int], described("The number of rejected items so far, by reason.")]
    broker_losses: Annotated[list[PossibleLoss], described("Those of the last 30 days, the latest first.")]


class ProbeStatus(TypedDict):
    status: str
