"""Simulated certificates, which cover only a part of the plant's electricity."""

from calc.closing.months import months
from calc.inventory.records import Certificate
from calc.times import to_datetime
from service.store import Store
from service.store.registers import CERTIFICATES

_KWH_A_MONTH = 8000.0


async def add(store: Store, start: int, end: int) -> None:
    zone = (await store.site()).plant.zone
    period = "..".join(f"{to_datetime(instant, zone):%Y-%m}" for instant in (start, end))
    certificates = [
        Certificate(f"GO-{month.name}", month.start, month.end, _KWH_A_MONTH, source="Simulated wind farm")
        for month in months(period, zone)
    ]
    async with store.transaction() as db:
        await CERTIFICATES.put(db, certificates, "demo", "the simulator")
