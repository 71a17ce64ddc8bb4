"""Fitting a baseline to the ledger, and comparing later periods with it."""

import asyncio
import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import cast

from calc.accounting.baselines.fit import fit
from calc.accounting.baselines.periods import (
    BaselinePeriod,
    DailyValues,
    Driver,
    compare,
    left_out_reasons,
    looks_like_fahrenheit,
    periods,
)
from calc.core.errors import ConflictError, InputError, NotFoundError, require_known, suggest
from calc.core.periods import spans, window
from calc.core.times import Span, iso, to_datetime
from calc.kpis.machine_meters import converter_inputs, supply_meters, with_converter_meters
from calc.kpis.sums import Filters, by_period, coverage, split, total
from calc.metering.accounts import Measure
from calc.plant.model import USE_KINDS
from ingest.records.drivers import read_driver
from ingest.records.parsing import Upload
from service.db.record_store import UploadResult, upload_result
from service.features.baselines import store as baseline_store
from service.features.baselines.schemas import (
    BaselineDefinition,
    BaselineList,
    BaselineSavings,
    DriverList,
    FrozenBaseline,
    StoredDefinition,
)
from service.queries import Figures, open_figures
from service.store import Db, Store

SELECTORS = ("meter", "machine", "process", "zone", "carrier")


async def create(store: Store, definition: BaselineDefinition, author: str, *, dry_run: bool) -> FrozenBaseline:
    async with open_figures(store, *await _days(store, definition.start, definition.end)) as figures:
        if figures.warnings and not dry_run:
            raise ConflictError("new data for this time is still being calculated; try again when that is done")
        document = await _fitted(figures, definition, author)
    async with store.transaction() as db:
        if not dry_run and not await baseline_store.add(db, definition.name, document, author):
            raise ConflictError(f"there is a baseline '{definition.name}', and it is frozen; choose another name")
    return document


async def savings(store: Store, name: str, start: date | None, end: date | None) -> BaselineSavings:
    """By default, from the baseline's end until today."""
    async with store.connect() as db:
        known, timezone = await baseline_store.listed(db), (await store.plants.current(db)).plant.timezone
    require_known("baseline", name, known)
    baseline, definition = known[name], BaselineDefinition.model_validate(known[name]["definition"])
    start = start or definition.end
    end = end or max(to_datetime(store.now(), timezone).date(), start + timedelta(start < date.max))
    async with open_figures(store, *await _days(store, start, end)) as figures:
        found = compare(baseline["fit"], await _periods(figures, definition))
    warnings = figures.warnings + baseline["warnings"]
    return {"definition": baseline["definition"], "fit": baseline["fit"], **found, "warnings": warnings}


async def list_baselines(store: Store) -> BaselineList:
    async with store.connect() as db:
        return {"rows": list((await baseline_store.listed(db)).values())}


async def add_driver(store: Store, series: str, upload: Upload, author: str) -> UploadResult:
    if not (0 < len(series) <= 100 and series.isprintable() and series == series.strip()):
        raise InputError("a series' name has 1 to 100 printable characters, and no space at its ends")
    plant = (await store.plant_version()).plant
    async with store.connect() as db:
        keep_fahrenheit = await _is_in_fahrenheit(db, series)
    values = await asyncio.to_thread(
        read_driver, upload.content, upload.name, series, plant, keep_fahrenheit=keep_fahrenheit, **upload.options
    )
    async with store.transaction(dry_run=upload.dry_run) as db:
        counts = await baseline_store.put_driver(db, series, values, author)
    return upload_result(counts, upload, values.summary)


async def _is_in_fahrenheit(db: Db, series: str) -> bool:
    """A series has no unit, so one that was stored in °F shows it only by its values, or by a baseline's base."""
    if series not in (row["series"] for row in await baseline_store.series(db)):
        return False
    frozen = (await baseline_store.listed(db)).values()
    drivers = [Driver.parse(text) for baseline in frozen for text in baseline["definition"]["drivers"]]
    stored = await baseline_store.driver(db, series, date(1900, 1, 1), date(9000, 1, 1))
    return looks_like_fahrenheit([*stored.values()]) or any(
        driver.name == series and looks_like_fahrenheit([driver.base]) for driver in drivers
    )


async def list_drivers(store: Store) -> DriverList:
    async with store.connect() as db:
        return {"rows": await baseline_store.series(db)}


async def remove(store: Store, name: str, author: str, reason: str | None) -> None:
    async with store.transaction() as db:
        if not await baseline_store.remove(db, name, author, reason):
            raise NotFoundError(
                f"there is no baseline '{name[:100]}'; {suggest(name, await baseline_store.listed(db))}"
            )


async def _days(store: Store, start: date, end: date) -> Span:
    return window(start.isoformat(), end.isoformat(), (await store.plant_version()).plant.timezone, store.now())


async def _fitted(figures: Figures, definition: BaselineDefinition, author: str) -> FrozenBaseline:
    """The document that is frozen: the line, its statistics, and the periods that it was fitted to."""
    fitted = await _periods(figures, definition)
    scale_warnings = await _scale_warnings(figures.db, definition)
    try:
        model = fit(definition.drivers, [period.observation for period in fitted if period.observation])
    except InputError as error:
        raise InputError(" ".join([f"{error}.", *scale_warnings, *left_out_reasons(fitted)])) from None
    warnings = figures.warnings + scale_warnings + model.warnings()
    if sum(period.observation.days for period in fitted if period.observation) < 350:
        warnings.append("It is based on less than a year, so it may miss the seasons.")
    return {
        "definition": cast(StoredDefinition, definition.model_dump(mode="json", by_alias=True)),
        "created": iso(figures.now, figures.plant.timezone),
        "author": author,
        "plant_version": figures.plant_version.version,
        "fit": model,
        "warnings": warnings,
        "rows": compare(model, fitted)["rows"],
    }


async def _scale_warnings(db: Db, definition: BaselineDefinition) -> list[str]:
    found = []
    for driver in map(Driver.parse, definition.drivers):
        if driver.kind in ("hdd", "cdd"):
            means = await baseline_store.driver(db, driver.name, definition.start, definition.end)
            found += driver.scale_warnings([*means.values()])
    return found


async def _periods(figures: Figures, definition: BaselineDefinition) -> list[BaselinePeriod]:
    """The figures' window must be of whole days."""
    edges = figures.edges("day")
    days = [to_datetime(edge, figures.plant.timezone).date() for edge in edges.tolist()]
    named = {key: [value] for key in SELECTORS if (value := getattr(definition, key))}
    layout = figures.plant.at(figures.end - 1)
    if not definition.meter and (made := layout.carriers.get(definition.carrier or "")) and made.is_made:
        fix = "name one of its meters as `meter`, or the machine that makes it as `machine`"
        raise InputError(f"{made.name} is made on site, so its energy is counted as fuel; {fix}")
    filters = with_converter_meters(layout, named)
    report = await figures.energy(filters=filters, step="day")
    rows = {date.fromisoformat(row["start"][:10]): row for row in report["rows"]}
    kwh = {day: row["metered_kwh"] if definition.meter else row["kwh"] for day, row in rows.items()}
    covered = await _least_coverage(figures, filters)
    drawn = (meter.carrier for meter in supply_meters(layout).get(definition.machine or "", ()))
    fuels = [meter.name for meter in converter_inputs(layout, drawn) if meter.measures != "rated"]
    if fuels and not (definition.meter or definition.carrier):  # a machine's energy includes the fuel of what it draws
        of_fuels = await _least_coverage(figures, {"meter": fuels})
        covered = {day: min(share, of_fuels[day]) for day, share in covered.items()}
    drivers = {text: await _daily(figures, Driver.parse(text), days) for text in definition.drivers}
    if len(drivers) < len(definition.drivers):
        raise InputError("a driver is named twice; remove one")
    return list(periods(days[0], days[-1], definition.step, kwh, covered, drivers))


async def _least_coverage(figures: Figures, filters: Filters) -> DailyValues:
    """Of the worst meter on each past day: in a mean, many small meters would hide a large one that is silent."""
    edges, plant = figures.edges("day"), figures.plant
    whole_site, found = filters.keys() <= {"carrier"}, {}
    entries = await figures.sums(edges, ["top", "meter", "carrier"], filters)
    for (start, end), balances in zip(spans(edges), by_period(entries, edges), strict=True):
        carriers = plant.at(start).carriers
        counted = {
            account: values
            for account, values in balances.items()
            if (account.top or not whole_site) and (account.kind in USE_KINDS or "meter" in filters)
            if (carrier := carriers.get(account.carrier or "")) and carrier.energy_content
        }
        if end <= figures.now:
            meters = split(counted, lambda account: account.meter).values()
            found[to_datetime(start, plant.timezone).date()] = min(
                (coverage(total(own)) for own in meters), default=0.0
            )
    return found


async def _daily(figures: Figures, driver: Driver, days: Sequence[date]) -> DailyValues:
    if driver.kind not in ("product", "process"):
        return driver.of(await baseline_store.driver(figures.db, driver.name, days[0], days[-1] - timedelta(1)))
    spec = figures.plant.at(figures.end - 1).spec
    routed = {name: product.routing[-1].process for name, product in spec.products.items() if product.routing}
    known = routed if driver.kind == "product" else spec.processes
    if driver.name not in known:
        raise InputError(f"there is no {driver.kind} '{driver.name}' to count; {suggest(driver.name, known)}")
    filters, counts = {"kind": ["output"], "process": [driver.name]}, {}
    if driver.kind == "product":
        sets = {name: joint.makes.get(driver.name) for name, joint in spec.joint_products.items()}
        counts = {driver.name: 1.0} | {name: output.count for name, output in sets.items() if output}
        filters |= {"process": [routed[driver.name]], "product": list(counts)}
    edges = figures.edges("day")
    made = by_period(await figures.recorded(edges, ["product"], filters), edges)
    return {
        day: math.fsum(
            values[Measure.GOOD] * counts.get(account.product or "", 1.0) for account, values in balances.items()
        )
        for day, balances in zip(days, made, strict=False)
    }
