"""Status thresholds for a machine, from its stored readings."""

import asyncio
import math
from typing import NamedTuple

import numpy as np

from calc.core.errors import InputError, LimitError, require_known, suggest
from calc.core.times import DAY, MINUTE, Floats, Ints, Span, describe_duration, iso
from calc.metering.account_table import AccountTable
from calc.metering.meters import Metering
from calc.metering.thresholds import propose_thresholds
from calc.plant.model import USE_KINDS, Layout, Meter
from ingest.config.plant_entries import inline
from service.features.thresholds.schemas import PowerHistory, StatusLevel, ThresholdReport
from service.ledger import raw_store, stream_store
from service.ledger.stream_store import MeterSpan
from service.queries.parameters import recent_window
from service.store import Store

DEFAULT_WINDOW = 7 * DAY
MAX_READINGS = 3_000_000
SAMPLES = 2000
_COARSE_STEP = 5 * MINUTE


class _Power(NamedTuple):
    """A meter's power: `kw[i]` lasts from `edges[i]` to the next, of which `lengths[i]` µs count."""

    layout: Layout
    meter: str
    edges: Ints
    kw: Floats
    lengths: Floats
    warnings: list[str]


async def threshold_report(
    store: Store, machine: str, since: str | None, until: str | None, meter: str | None
) -> ThresholdReport:
    """`since` and `until` are times as a user types them."""
    power = await _load_power(store, machine, await _window(store, machine, since, until), meter)
    proposal = await asyncio.to_thread(propose_thresholds, power.kw, power.lengths)
    keys = {status: f"{kw:g} kW" for status, kw in proposal.thresholds_kw.items()}
    is_named = meter or ((spec := power.layout.spec.machines[machine].thresholds) and spec.meter)
    entry = f"thresholds: {inline({'meter': power.meter, **keys} if is_named else keys)}"
    levels = [StatusLevel(status=status, kw=kw, share=share) for status, kw, share in proposal.levels]
    return ThresholdReport(
        meter=power.meter, thresholds=proposal.thresholds_kw, levels=levels, entry=entry, warnings=power.warnings
    )


async def power_history(
    store: Store, machine: str, since: str | None, until: str | None, meter: str | None
) -> PowerHistory:
    """Samples, not means, which would blur the levels. By default, of the week up to the meter's last reading."""
    start, end = await _window(store, machine, since, until)
    plant_version = await store.plant_version()
    if since is None and until is None:
        name = _meter_of(plant_version.plant.at(end - 1), machine, meter).name
        async with store.connect() as db:
            ((last, _),) = await stream_store.neighbours(db, plant_version, [MeterSpan(name, end, end)])
        start, end = (last - DEFAULT_WINDOW, last) if last and last < end - DAY else (start, end)
    power = await _load_power(store, machine, (start, end), meter)
    if len(known := np.flatnonzero(np.isfinite(power.kw) & (power.lengths > 0))):
        start, end = max(start, int(power.edges[known[0]])), min(end, int(power.edges[known[-1] + 1]))
    times = start + ((np.arange(SAMPLES) + 0.5) * (end - start) / SAMPLES).astype(np.int64)
    kw = np.concatenate([[np.nan], np.where(power.lengths > 0, power.kw, np.nan), [np.nan]])
    proposed, warnings = None, power.warnings
    try:
        proposed = (await asyncio.to_thread(propose_thresholds, power.kw, power.lengths)).thresholds_kw
    except InputError as error:
        warnings = [*warnings, f"No thresholds can be proposed: {error}."]
    spec, timezone = plant_version.plant.at(store.now()).spec.machines[machine].thresholds, plant_version.plant.timezone
    return {
        "meter": power.meter,
        "from": iso(start, timezone),
        "to": iso(end, timezone),
        "kw": [None if math.isnan(each) else each for each in kw[power.edges.searchsorted(times, "right")].tolist()],
        "current": spec.model_dump(include={"standby", "idle", "working"}, exclude_none=True) if spec else None,
        "proposed": proposed,
        "warnings": warnings,
    }


async def _window(store: Store, machine: str, since: str | None, until: str | None) -> Span:
    require_known("machine", machine, (await store.plant_version()).plant.machines)
    start, end = await recent_window(store, since, until, DEFAULT_WINDOW)
    return start, max(start + 1, min(end, store.now()))


async def _load_power(store: Store, machine: str, window: Span, meter: str | None) -> _Power:
    plant_version, (start, end) = await store.plant_version(), window
    layout = plant_version.plant.at(end - 1)
    chosen = _meter_of(layout, machine, meter)
    if not (kwh_per_unit := layout.carriers[chosen.carrier].kwh_per_unit):
        raise InputError(f"'{chosen.name}' doesn't measure energy; choose a meter that does")
    async with store.connect() as db:
        if await stream_store.more_than(db, plant_version, [chosen.name], start, end, MAX_READINGS):
            raise LimitError(f"'{chosen.name}' has over {MAX_READINGS:,} readings in this window; shorten it")
        readings = await raw_store.load(db, plant_version, start, end, meters=[chosen.name], machines=())
    curve = Metering(plant_version.plant, layout, readings, np.array([start, end]), end, AccountTable()).curve(chosen)
    lengths = np.diff(np.clip(curve.edges, start, end)).astype(np.float64)
    if curve.estimated is not None:  # the mean across a gap is not a power level of the machine
        lengths[curve.estimated] = 0
    warnings = []
    steps = lengths[curve.known & (lengths > 0)]
    if not chosen.on_change and len(steps) and (step := np.median(steps)) > _COARSE_STEP:
        warnings.append(f"'{chosen.name}' is read every {describe_duration(step)}, so shorter stops won't be seen")
    return _Power(layout, chosen.name, curve.edges, curve.rates() * kwh_per_unit, lengths, warnings)


def _meter_of(layout: Layout, machine: str, name: str | None) -> Meter:
    """The meter called `name`, or else the one that the machine's `thresholds` would read."""
    require_known("machine", machine, layout.machines, InputError)
    meters = {key: meter for key, meter in layout.meters.items() if meter.measures != "rated"}
    if name and name not in meters:
        raise InputError(f"there is no meter {name[:100]!r}; {suggest(name, meters)}")
    if name := name or ((rule := layout.machines[machine].thresholds) and rule.meter) or None:
        return meters[name]
    carrier = layout.spec.machines[machine].carrier
    own = {key: m for key, m in meters.items() if m.machine == machine and m.carrier == carrier and m.kind in USE_KINDS}
    mains = [meter for meter in own.values() if meter.parent not in own]
    if len(mains) != 1:
        raise InputError(f"{machine} has {len(mains)} meters of its own; name the `meter` that shows its status")
    return meters[mains[0].shaped_by or mains[0].name]
