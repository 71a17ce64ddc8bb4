"""A product's value stream, from the ledger."""

import asyncio
from dataclasses import replace

import numpy as np

from calc.core.errors import require_known
from calc.core.periods import spans
from calc.core.times import DAY, Span, ceil_to, floor_to
from calc.kpis.processes import KPI_KEYS, METER_KEYS
from calc.kpis.sums import by_period, split, total
from calc.metering.accounts import Measure
from calc.plant import time_steps
from calc.plant.sections.value_streams import ValueStream
from calc.studies.frame.context import Context
from calc.studies.frame.result import Result
from calc.studies.kinds import run_study
from calc.studies.value_stream.live import (
    MeteredStream,
    PartCounts,
    days_with_data,
    excess_units,
    metered_stream,
    routing_of,
    stocktakes,
)
from calc.studies.value_stream.study import PlantStream, ValueStreamStudy
from ingest.records.order_quantities import read_order_quantities
from ingest.records.parsing import Upload
from service.db.record_store import UploadResult, upload_result
from service.features.factors import store as factors
from service.features.value_stream.store import order_quantities, put_order_quantities
from service.queries import Figures
from service.queries.undeclared import undeclared_warnings
from service.store import Store

ORDER_LOOKBACK = 366 * DAY  # an order's parts from before that are not counted against its quantity


async def read_metered_stream(request: PlantStream, figures: Figures) -> MeteredStream:
    product, edges = request.product, figures.edges()
    span = int(edges[0]), int(edges[1])
    routing = routing_of(figures.plant, product, span[1] - 1)
    keys = {*KPI_KEYS, *METER_KEYS, "status", "zone"}
    [used] = by_period(await figures.sums(edges, keys), edges)
    [balances] = await figures.carried([(span, used)], keys)
    [undeclared] = await undeclared_warnings(figures, [(span, used)], used)
    counts, excess = (
        await _part_counts(figures, product, span),
        await _overproduction(figures, product, routing[-1], span),
    )
    midnights = figures.edges("day")
    days = zip(spans(midnights), by_period(await figures.sums(midnights, ["process", "zone"]), midnights), strict=True)
    store = figures.plant.spec.value_streams.get(product, ValueStream()).store
    known = days_with_data(list(days), routing, store.zone, counts.span[1])
    metered = await asyncio.to_thread(
        metered_stream, product, await figures.checks(), balances, span, counts, excess, known
    )
    return replace(metered, warnings=[*figures.warnings, *metered.warnings, *undeclared.get(product, ())])


async def _part_counts(figures: Figures, product: str, span: Span) -> PartCounts:
    """Stock is sampled every hour, or every day in a long period."""
    end = max(span[0] + 1, min(span[1], ceil_to(figures.now)))
    steps = time_steps.edges(figures.plant, span[0], end, "1h" if end - span[0] <= 32 * DAY else "day")
    taken = [floor_to(instant) for instant, _ in stocktakes(figures.plant, product).values()]
    edges = np.union1d(steps, np.array(taken, np.int64))
    filters = {"product": [product], "kind": ["output"]}
    return PartCounts(edges, by_period(await figures.recorded(edges, ["process"], filters), edges), (span[0], end))


async def _overproduction(figures: Figures, product: str, last_step: str, span: Span) -> float:
    async def made(start: int, end: int, **more: list[str]) -> dict[str, float]:
        edges, filters = np.array([start, end]), {"product": [product], "process": [last_step], **more}
        [balances] = by_period(await figures.recorded(edges, ["order"], filters), edges)
        orders = split(balances, lambda account: account.order)
        return {order: float(total(own, ["output"])[Measure.GOOD]) for order, own in orders.items() if order}

    during = await made(*span)
    if not (ordered := await order_quantities(figures.db, during)):
        return 0.0
    return excess_units(ordered, await made(floor_to(span[0] - ORDER_LOOKBACK), span[0], order=list(ordered)), during)


async def value_stream_report(figures: Figures, product: str) -> Result:
    require_known("product", product, figures.plant.at(figures.end - 1).spec.products)
    request = PlantStream(product=product)
    context = Context(await factors.library(figures.db), live={request: await read_metered_stream(request, figures)})
    study = ValueStreamStudy(kind="value-stream", from_plant=request, description=figures.plant.name)
    return await asyncio.to_thread(run_study, study, context)


async def import_order_quantities(store: Store, upload: Upload, author: str) -> UploadResult:
    """Stores all of the file or nothing."""
    orders = await asyncio.to_thread(read_order_quantities, upload, (await store.plant_version()).plant.timezone)
    async with store.transaction(dry_run=upload.dry_run) as db:
        counts = await put_order_quantities(db, orders, author, upload.name)
    return upload_result(counts, upload, orders.summary)
