"""The five reports, each with the table that its CSV file holds."""

from collections.abc import Sequence

from calc.core.times import Span
from calc.kpis.energy import EnergyRow, time_step_keys
from calc.kpis.idle import IdleRow
from calc.kpis.machines import MachineRow
from calc.kpis.processes import ProcessRow
from calc.kpis.products import ProductRow
from calc.kpis.sums import Filters
from service.exports.tables import Report, ReportTable
from service.queries import open_figures
from service.queries.sharing import SharedAnswers
from service.store import Store

_ROW_TYPES = {
    "energy": EnergyRow,
    "processes": ProcessRow,
    "products": ProductRow,
    "machines": MachineRow,
    "idle": IdleRow,
}


async def build_report(
    store: Store,
    kind: str,
    window: Span,
    step: str | None = None,
    by: Sequence[str] = (),
    filters: Filters | None = None,
    wait_s: float | None = None,
) -> tuple[Report, ReportTable]:
    report: Report
    async with open_figures(store, *window, wait_s=wait_s) as figures:
        match kind:
            case "energy":
                report = await figures.energy(by, filters, step)
            case "processes":
                report = await figures.processes(step)
            case "products":
                report = await figures.products(step)
            case "machines":
                report = await figures.machines()
            case _:
                report = await figures.idle(by, step)
    return report, ReportTable(kind, report["rows"], _ROW_TYPES[kind], [*time_step_keys(step), *by])


async def shared_report(
    shared: SharedAnswers,
    store: Store,
    kind: str,
    window: Span,
    step: str | None = None,
    by: Sequence[str] = (),
    filters: Filters | None = None,
) -> tuple[Report, ReportTable]:
    """Like `build_report`, but all who ask for the same at about the same time get one answer."""
    key = kind, window, step, tuple(by), tuple((name, *wanted) for name, wanted in (filters or {}).items())
    return await shared.get(key, lambda: build_report(store, kind, window, step, by, filters))
