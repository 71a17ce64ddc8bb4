"""The monthly bills of the meters that have a tariff."""

from collections.abc import Mapping
from itertools import dropwhile

from calc.core.times import DAY
from service.features.costs.service import cost_report, whole_months
from service.features.sql_views import store as view_store
from service.features.sql_views.store import Rows
from service.queries import open_figures
from service.store import Store

REACH = 3 * 365 * DAY  # back from the latest data


async def snapshot(store: Store) -> dict[str, Rows]:
    months, lines = list[Mapping[str, object]](), list[Mapping[str, object]]()
    async with store.connect() as db:
        span = await view_store.ledger_days(db, store.now()) if (await store.plants.current(db)).plant.tariffs else None
    if span:
        window = await whole_months(store, (max(span[0], span[1] - REACH), span[1]))
        async with open_figures(store, *window, wait_s=0) as figures:
            for meter in figures.plant.tariffs:
                rows = (await cost_report(figures, meter))["rows"]
                for row in dropwhile(lambda row: row["status"] == "no data", rows):
                    months.append({**row, "meter": meter, "lines": None})
                    month = {"starts": row["start"], "meter": meter, "complete": row["complete"]}
                    lines += [{**line, **month} for line in row["lines"]]
    return {"costs_by_month": months, "cost_lines": lines}
