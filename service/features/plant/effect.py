"""What a new plant would do to the figures."""

import asyncio
from dataclasses import replace
from itertools import pairwise

import numpy as np

from calc.core.times import BUCKET, DAY, EARLIEST, LATEST, Span, ceil_to, floor_to, iso, merge_spans
from calc.kpis.sums import Balances, by_period, carbon, round_figure, split, total
from calc.metering.accounts import Measure
from calc.plant import diff
from calc.plant.build import build
from calc.plant.former_names import names_in, planned_renames
from calc.plant.model import USE_KINDS, Plant
from calc.plant.renames import with_names
from calc.plant.tariffs import PRICED_UNTIL
from service.features.plant.file import PlantFile
from service.features.plant.schemas import AffectedPeriod, BeforeAndAfter, EffectSample, PlantEffect
from service.ledger import closing_store
from service.ledger.calculation import ledger_from_raw_data
from service.plants import store as plants
from service.store import Db, PlantVersion

MAX_PERIODS = 20
SAMPLE_METER_TIME = 50 * DAY  # a plant of more than 50 meters is sampled for less than a day
NO_METER_ID = -1  # a new meter has no readings


async def effect_of(db: Db, old: PlantVersion, file: PlantFile, now: int, *, with_sample: bool) -> PlantEffect:
    """Raises what applying the plant would raise. Stores nothing."""
    series = {**old.series, **file.series}
    plant = await asyncio.to_thread(build, file.document, series)
    renames = planned_renames(old.plant, plant, old.former_names)
    # The data is still stored under the old names, and a new name alone changes no figure.
    old_names = {
        section: {new: name for name, new in names.items() if name in names_in(old.plant.layouts, section)}
        for section, names in renames.items()
    }
    brings_data_back = any(len(old_names[section]) < len(names) for section, names in renames.items())
    if any(old_names.values()):
        plant = await asyncio.to_thread(build, with_names(file.document, old_names), series)
    await plants.stale_spans(db, old, plant, now)
    if not (data := await plants.data_span(db)):
        return PlantEffect(has_data=False, periods=[], closed_months=[], sample=None)
    in_ledger = diff.changed_spans(old.plant, plant)
    changed = [(EARLIEST, LATEST)] if brings_data_back else in_ledger + _spans_of_products(old.plant, plant)
    spans = [(max(start, floor_to(data[0])), end) for start, end in merge_spans(changed) if end > data[0]]
    closed = [
        month
        for month, closing in sorted((await closing_store.latest(db)).items())
        if any(start < closing.end and end > closing.start for start, end in spans)
    ]
    if len(spans) > MAX_PERIODS:
        spans = [(spans[0][0], spans[-1][1])]
    periods = [
        AffectedPeriod(
            {"from": iso(start, plant.timezone), "to": None if end >= PRICED_UNTIL else iso(end, plant.timezone)}
        )
        for start, end in spans
    ]
    sample = None
    if with_sample and (span := await _sample_span(db, old, in_ledger, now)):
        new = replace(old, plant=plant, meter_ids=dict.fromkeys(plant.meters, NO_METER_ID) | dict(old.meter_ids))
        sample = await _sample(db, old, new, span, now)
    return PlantEffect(has_data=True, periods=periods, closed_months=closed, sample=sample)


def _spans_of_products(old: Plant, new: Plant) -> list[Span]:
    """Routings and materials are not in the ledger, but the figures per unit rest on them."""

    def products(plant: Plant, instant: int) -> object:
        spec = plant.at(instant).spec
        named = {name: product.model_copy(update={"formerly": ()}) for name, product in spec.products.items()}
        return named, spec.joint_products

    edges = sorted({layout.start for layout in old.layouts + new.layouts} | {LATEST})
    return [(start, end) for start, end in pairwise(edges) if products(old, start) != products(new, start)]


async def _sample_span(db: Db, old: PlantVersion, changed: list[Span], now: int) -> Span | None:
    """The end of the affected time that has readings."""
    if not (readings := await plants.readings_span(db)):
        return None
    first, last = max(floor_to(readings[0]), ceil_to(old.horizon)), ceil_to(min(readings[1], now))
    length = max(BUCKET, min(DAY, floor_to(SAMPLE_METER_TIME // max(1, len(old.plant.meters)))))
    for start, end in reversed(changed):
        start, end = max(floor_to(start), first), min(ceil_to(end), last)
        if start < end:
            return max(start, end - length), end
    return None


async def _sample(db: Db, old: PlantVersion, new: PlantVersion, span: Span, now: int) -> EffectSample:
    before, after = [
        by_period(await ledger_from_raw_data(db, version, span, now), np.array(span))[0] for version in (old, new)
    ]
    was, will_be = (split(balances, lambda account: account.process) for balances in (before, after))
    rows = [_compare(name, was.get(name, {}), will_be.get(name, {})) for name in {**was, **will_be}]
    changed = [r for r in rows if (r["kwh_before"], r["kg_co2e_before"]) != (r["kwh_after"], r["kg_co2e_after"])]
    start, end = (iso(instant, new.plant.timezone) for instant in span)
    changed.sort(key=lambda row: (row["process"] is None, row["process"]))
    return {"from": start, "to": end, "rows": changed, "total": _compare(None, before, after)}


def _compare(process: str | None, before: Balances, after: Balances) -> BeforeAndAfter:
    was, will_be = total(before, USE_KINDS), total(after, USE_KINDS)
    return BeforeAndAfter(
        process=process,
        kwh_before=round_figure(was[Measure.KWH]),
        kwh_after=round_figure(will_be[Measure.KWH]),
        kg_co2e_before=carbon(was),
        kg_co2e_after=carbon(will_be),
    )
