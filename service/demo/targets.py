"""Two targets for a financial year that began last month: one that is at risk, and one that is on track."""

from calc.accounting.closing.months import Month
from calc.core.times import DAY
from service.features.targets import service as targets
from service.features.targets import store as target_store
from service.features.targets.schemas import TargetDefinition
from service.queries import open_figures
from service.store import Store


async def add(store: Store, month: Month, author: str) -> None:
    async with open_figures(store, month.start, month.end) as figures:
        if await target_store.listed(figures.db):
            return
        kwh_per_year = (await figures.energy())["total"]["kwh"] * 365 * DAY / (month.end - month.start)
        per_unit = {row["product"]: row["kg_co2e_per_unit"] for row in (await figures.products())["rows"]}
    wanted = [
        {"quantity": "energy", "value": round(0.95 * kwh_per_year, -3)},
        {"quantity": "carbon_per_unit", "product": "bracket", "value": round(1.15 * (per_unit.get("bracket") or 0), 3)},
    ]
    year = {"year": int(month.name[:4]), "first_month": int(month.name[5:])}
    for target in wanted:
        if target["value"]:
            await targets.set_target(store, None, TargetDefinition.model_validate(target | year), author)
