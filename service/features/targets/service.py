"""Setting targets, and their progress."""

from collections.abc import Sequence

from calc.core.errors import InputError, at, require_known
from calc.core.times import LATEST, to_datetime
from service.features.targets import store as target_store
from service.features.targets.progress import months_from, target_progress
from service.features.targets.schemas import StoredTarget, TargetDefinition, TargetList, TargetProgress
from service.features.targets.site_months import site_months
from service.queries import Figures, open_figures
from service.store import Store


async def list_targets(store: Store, *, current: bool = False, wait_s: float | None = None) -> TargetList:
    """Return each target's progress, the latest year first. With `current`, only of those whose year is running."""
    async with store.connect() as db:
        targets, timezone = await target_store.listed(db), (await store.plants.current(db)).plant.timezone
    today = to_datetime(store.now(), timezone)
    targets = [target for target in targets if not current or includes(target, today.year, today.month)]
    if not targets:
        return {"rows": [], "warnings": []}
    years = [months_from(target["year"], target["first_month"], 12, timezone) for target in targets]
    span = min(year[0].start for year in years), max(year[-1].end for year in years)
    async with open_figures(store, *span, wait_s=wait_s) as figures:
        return {"rows": await progress(figures, targets), "warnings": figures.warnings}


def includes(target: StoredTarget, year: int, month: int) -> bool:
    return 0 <= (year - target["year"]) * 12 + month - target["first_month"] < 12


async def progress(live: Figures, targets: Sequence[StoredTarget], until: int = LATEST) -> list[TargetProgress]:
    """Return the targets' progress as it stood after the months that start before `until`."""
    found = {}
    for year, month in {(target["year"], target["first_month"]) for target in targets}:
        own = [target for target in targets if (target["year"], target["first_month"]) == (year, month)]
        months = months_from(year - 1, month, 24, live.plant.timezone)
        both = await site_months(live, months, with_bills=any(target["quantity"] == "cost" for target in own))
        for target in own:
            found[target["id"]] = await target_progress(live.plant, target, both[12:], both[:12], min(until, live.now))
    return [found[target["id"]] for target in targets]


async def set_target(store: Store, number: int | None, target: TargetDefinition, author: str) -> StoredTarget:
    """With no number, it is a new one."""
    plant = (await store.plant_version()).plant
    with at("product"):
        if (target.quantity == "carbon_per_unit") != bool(target.product):
            raise InputError("name a product for a target of carbon per unit, and for no other")
        if target.product is not None:
            require_known("product", target.product, plant.layouts[-1].spec.products, InputError)
    async with store.transaction() as db:
        return await target_store.put(db, number, target, author)


async def remove_target(store: Store, number: int, author: str) -> None:
    async with store.transaction() as db:
        await target_store.remove(db, number, author)
