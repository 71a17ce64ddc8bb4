"""Which roles are running, and the problem that each reports."""

from dataclasses import dataclass
from datetime import datetime

from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "worker_queries.sql")


@dataclass(frozen=True)
class Worker:
    name: str
    role: str
    problem: str | None
    refused_topics: list[str]
    """The MQTT filters that the broker does not let an ingester subscribe to."""


async def report(db: Db, worker: Worker) -> None:
    await db.execute(SQL.report, worker.name, worker.role, worker.problem, worker.refused_topics)


async def running(db: Db) -> list[Worker]:
    """Those that have reported in the last 15 seconds."""
    return [Worker(*row) for row in await db.fetch(SQL.running)]


async def last_report(db: Db) -> datetime | None:
    """If there was one in the last 15 seconds. It can be read in a database of any version."""
    seen: datetime | None = await db.fetchval(SQL.last_report)
    return seen
