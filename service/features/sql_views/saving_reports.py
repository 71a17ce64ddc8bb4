"""The main meter's load and the findings, of the latest months with readings."""

from service.features.costs.load import billed_meters
from service.features.costs.period import period_with_data
from service.features.findings.service import findings_report
from service.features.load.service import load_report
from service.features.sql_views.store import Rows
from service.queries import open_figures
from service.store import Store


async def snapshot(store: Store) -> dict[str, Rows]:
    async with open_figures(store, *await period_with_data(store), wait_s=0) as figures:
        if not billed_meters(figures.plant):
            return {"load_by_month": [], "findings": []}
        load, found = await load_report(figures), await findings_report(figures)
    return {
        "load_by_month": [{**row, "meter": load["meter"], "drawn_by": None} for row in load["rows"]],
        "findings": [{**row, "evidence": None} for row in found["rows"]],
    }
