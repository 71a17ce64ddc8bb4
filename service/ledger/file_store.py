"""What the rest of the service needs to know about imported files."""

from collections.abc import Iterable

from calc.plant.model import Plant
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "file_queries.sql")

SentValue = tuple[str, str, int, float | None, int, str | None]  # name, field, time, number, span and text


async def files_only(db: Db, plant: Plant) -> dict[str, int]:
    """The meters that get only files, each with the time that its data reach. None has `source` or `modbus`."""
    names = [name for name, meter in plant.layouts[-1].spec.meters.items() if not (meter.source or meter.modbus)]
    return dict(map(tuple, await db.fetch(SQL.files_only, names)))


async def note_sent(db: Db, values: Iterable[SentValue]) -> None:
    """Keeps those that an import may have kept from being stored, since they count if it is undone."""
    await db.execute(SQL.note_sent, *zip(*values, strict=True))
