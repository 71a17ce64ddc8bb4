"""Bills and certificates."""

from calc.accounting.inventory.records import Certificate
from calc.core.errors import InputError
from service.db.pool import Db
from service.db.queries import Queries
from service.db.record_store import RecordTable

SQL = Queries(__name__)

CERTIFICATES = RecordTable(
    "certificate", "certificates", ("id", "starts", "ends", "kwh", "kg_per_kwh", "source"), Certificate
)


async def refuse_overlapping_bills(db: Db) -> None:
    if found := await db.fetchrow(SQL.overlapping_bills):
        meter, one, other = found
        raise InputError(
            f"the bills '{one}' and '{other}' both cover a day of the meter '{meter}'; a bill includes its last day, "
            f"so the next one starts a day later. If each bill ends on the day on which the next starts, set "
            "`end_date` to 'exclusive'. Nothing was stored"
        )
