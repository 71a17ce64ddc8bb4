"""Sums of the stored ledger under today's names. Closed months and final time are not written again by a rename."""

from collections.abc import Awaitable, Callable

from calc.core.times import Ints
from calc.kpis.sums import Filters, regroup
from calc.metering.accounts import Account, Ledger
from calc.plant.former_names import names_by_key
from service.store import PlantVersion


async def under_todays_names(
    plant_version: PlantVersion, edges: Ints, filters: Filters, read: Callable[[Filters], Awaitable[Ledger]]
) -> Ledger:
    """`read` gives the stored sums that pass the filters which it is given."""
    renames = {key: names for key, names in names_by_key(plant_version.former_names).items() if names}
    if not renames:
        return await read(filters)
    found = await read(
        {
            key: [*wanted, *(former for former, name in renames.get(key, {}).items() if name in wanted)]
            for key, wanted in filters.items()
        }
    )

    def renamed(account: Account) -> Account:
        return Account._make(renames.get(key, {}).get(value, value) for key, value in account._asdict().items())

    if any(getattr(account, key) in names for key, names in renames.items() for account in found.accounts):
        return regroup([found], edges, renamed)
    return found
