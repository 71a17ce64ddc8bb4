"""A report's warnings: silent meters, negative remainders, faulty meters, and missing factors or prices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from calc.core import periods
from calc.core.times import MINUTE, SECOND, Bools, Floats, Ints, Span, to_datetime
from calc.kpis.backlogs import DelayedValues, backlog_warnings
from calc.kpis.flow_warnings import made_here_warning, negative_energy_warnings, undeclared_supply_warnings
from calc.kpis.sums import Balances, add_up, carbon, cost, split, totals_by
from calc.metering.account_table import AccountTable
from calc.metering.accounts import MACHINE_KINDS, Account, Ledger, Measure
from calc.metering.counters import CounterDoubts
from calc.metering.health import RepeatedFault
from calc.plant.model import USE_KINDS, Plant
from calc.plant.rates import Schedule

MAX_METERS_NAMED = 10
REPEATED_BREAKS = 2
_NEXT_READING_WITHIN = 20 * MINUTE  # time this close to now is not yet counted as silent
_FAULTS = {
    "frozen": "seems to have been frozen",
    "reversed": "seems to be reversed",
    "scale": "may be in the wrong unit",
}
WARNING_KEYS = ("kind", "meter", "machine", "carrier")  # sums by these get the same warnings as the accounts do
_Source = tuple[str | None, str | None]  # a meter, or a machine that has none


@dataclass(frozen=True)
class DataChecks:
    """Finds the warnings of any part of a report. Those by meter, machine and carrier are of the whole window."""

    plant: Plant
    now: int
    by_meter: Mapping[str, Sequence[str]] = field(default_factory=dict)
    by_machine: Mapping[str, Sequence[str]] = field(default_factory=dict)  # about its parts
    imply_parts: bool = True  # for steps that count none; months that an earlier method closed had no figure there
    delayed: Sequence[DelayedValues] = ()
    by_carrier: Mapping[str, Sequence[str]] = field(default_factory=dict)  # about the mix that all its users draw
    about_site: Sequence[str] = ()
    files_until: Mapping[str, int] = field(default_factory=dict)  # by meter that gets only files

    def about_parts(self, process: str) -> list[str]:
        machines = self.plant.machines
        return [text for name, own in self.by_machine.items() if machines[name].process == process for text in own]

    def warnings(self, balances: Balances, span: Span) -> list[str]:
        metered = {account: values for account, values in balances.items() if account.kind not in MACHINE_KINDS}
        about_meters = list(self._about_meters(metered, span))
        if (more := len(about_meters) - MAX_METERS_NAMED) > 1:
            about_meters[MAX_METERS_NAMED:] = [f"There are {more} more warnings about meters."]
        about_backlogs = backlog_warnings(self.plant, self.delayed, balances)
        return list(
            dict.fromkeys([*about_meters, *about_backlogs, *self.about_site, *self._about_carriers(metered, span)])
        )

    def without_healthy_names(self, entries: Ledger, edges: Ints, keys: Sequence[str]) -> Ledger:
        """The same sums in far fewer accounts: only the meters and machines that a warning could be about keep names.

        In each period and in all together, any weighted sum of the parts by `keys` gets the same `warnings` as before,
        since `_is_sound` is linear.
        """
        table, rows = AccountTable.of(entries)
        parts = table.groups(["meter", "machine", *keys])
        is_unsound = np.zeros(len(table), bool)
        for own in [edges, edges[[0, -1]]] if len(edges) > 2 else [edges]:
            starts, numbers, values = rows._replace(accounts=parts[rows.accounts]).summed(own)
            pending = np.array([_pending_share(span, self.now) for span in periods.spans(own)])
            is_unsound[numbers[~_is_sound(values.T, pending[own.searchsorted(starts)])]] = True
        named = {*self.by_meter, *(values.name for values in self.delayed)}
        is_suspect = is_unsound[parts] & table.by_place(lambda place: place.kind not in MACHINE_KINDS, bool)
        is_suspect |= table.by_place(lambda place: place.meter in named or place.machine in named, bool)
        suspects = set(table.by_place(lambda place: place.meter or place.machine, object)[is_suspect].tolist())
        if None in suspects:  # what has no name already would be mixed with the rest
            return entries
        fewer, numbers = table.with_places(
            lambda a: a if (a.meter or a.machine) in suspects else a._replace(meter=None, machine=None)
        )
        return Ledger(fewer, rows._replace(accounts=numbers[rows.accounts]))

    def _about_meters(self, balances: Balances, span: Span) -> Iterator[str]:
        pending_share = _pending_share(span, self.now)
        kinds: dict[_Source, str] = {}
        sources, sums = totals_by(balances, _source)
        is_sound = _is_sound(sums, pending_share)  # most are, and a report of many products has each many times
        for place, ((meter, machine), sound) in enumerate(zip(sources, is_sound.tolist(), strict=True)):
            if sound and meter not in self.by_meter:
                continue
            values, found = sums[place].tolist(), self.by_meter.get(meter or "", ())
            if unknown := _silent_share(values, span, self.now):
                kinds = kinds or {_source(account): account.kind for account in reversed([*balances])}
                yield _files_warning(self.plant, self.files_until, meter, unknown) or _silence_warning(
                    meter, machine, kinds[meter, machine], unknown
                )
            is_incomplete = values[Measure.SILENT_SECONDS] > (pending_share + 1e-6) * values[Measure.SECONDS]
            if is_incomplete and any(meter in layout.children for layout in self.plant.layouts):
                share = _percent(_share(values, Measure.SILENT_SECONDS))
                from_files = any(self.plant.meters[name].parent == meter for name in self.files_until)
                lacking = "has no data" if from_files else "was silent"
                yield f"The remainder of '{meter}' includes a sub-meter that {lacking} for {share} of the time."
            if values[Measure.METERED_AMOUNT] < -1e-9 and (real := self.plant.meters.get(meter or "")):
                yield from negative_energy_warnings(real, values)
                found = [text for text in found if _FAULTS["reversed"] not in text]  # which would say it twice
            yield from found

    def _about_carriers(self, balances: Balances, span: Span) -> Iterator[str]:
        used = {account: values for account, values in balances.items() if account.kind in USE_KINDS}
        layout = self.plant.at(span[1] - 1)
        for name, values in zip(*totals_by(used, lambda account: account.carrier or ""), strict=True):
            if carbon(values) is None:
                yield f"There is no emission factor for {name} {self._gaps(self.plant.factor(name), span)}."
            if values[Measure.AMOUNT]:
                if question := made_here_warning(layout, name, has_factor=name in self.plant.factors):
                    yield question
                yield from self.by_carrier.get(name, ())
            if cost(values) is None and (self.plant.spec.prices or self.plant.tariffs):
                yield f"There is no price for {name} {self._gaps(self.plant.price(name), span)}."
            if name in layout.carriers and layout.carriers[name].kwh_per_unit is None and values[Measure.AMOUNT]:
                yield f"The kWh leave out {name}, because the plant file gives it no `energy_content`."

    def _gaps(self, schedule: Schedule, span: Span) -> str:
        gaps = schedule.gaps(*span) or [span]
        start, end = (
            f"{to_datetime(instant, self.plant.timezone):%Y-%m-%d %H:%M}" for instant in (gaps[0][0], gaps[-1][1])
        )
        return f"from {start} to {end}" if len(gaps) == 1 else f"in {len(gaps)} time spans from {start} to {end}"


def data_checks(
    plant: Plant,
    now: int,
    span: Span,
    days: Sequence[tuple[int, Balances]],
    breaks: Mapping[str, int],
    doubts: Sequence[CounterDoubts],
    faults: Sequence[RepeatedFault],
    others: Iterable[tuple[str, str]],
    delayed: Sequence[DelayedValues],
    supply: Balances,
    files_until: Mapping[str, int],
) -> DataChecks:
    """Warn of negative remainders, from each day's balances by meter, and of what is known about single meters.

    `others` are more warnings, each with its meter. `supply` are the window's sums of the `supply_meters`, by meter.
    """
    negative: dict[str, list[int]] = {}
    for day, balances in days:
        for meter, own in split(balances, lambda account: account.meter).items():
            values = add_up(own.values())
            if meter and values[Measure.AMOUNT] < -1e-6 * abs(values[Measure.METERED_AMOUNT]) - 1e-9:
                negative.setdefault(meter, []).append(day)
    by_meter: dict[str, list[str]] = {}
    for meter, found in negative.items():
        fix = "its sub-meters show more than it does, so check their units, scales and `parent`"
        by_meter[meter] = [f"The remainder of '{meter}' is negative on {_days(plant, found[0], len(found))}: {fix}."]
    # A meter that was wrongly declared a counter keeps its stored anomalies after the plant file is corrected.
    counters = {name for name, meter in plant.meters.items() if meter.measures == "counter"}
    for meter, count in breaks.items():
        if count >= REPEATED_BREAKS and meter in counters:
            fix = "check its `max_power`, its `rollover`, its `resets` and that only one device sends to it"
            by_meter.setdefault(meter, []).append(f"The counter '{meter}' has {count} breaks; {fix}.")
    for fault, count in faults:
        warning = f"The meter '{fault.meter}' {_FAULTS[fault.rule]} on {_days(plant, fault.start, count)}."
        by_meter.setdefault(fault.meter, []).append(f"{warning} {fault.message}")
    for meter, warning in others:
        by_meter.setdefault(meter, []).append(warning)
    by_machine: dict[str, list[str]] = {}
    for doubt in doubts:
        if doubt.field or doubt.name in counters:
            (by_machine if doubt.field else by_meter).setdefault(doubt.name, []).append(_doubt_warning(plant, doubt))
    by_carrier: dict[str, list[str]] = {}
    for carrier, warning in undeclared_supply_warnings(plant.at(span[1] - 1), negative):
        by_carrier.setdefault(carrier, []).append(warning)
    for name, own in split(supply, lambda account: account.meter or "").items():
        if unknown := _silent_share(add_up(own.values()).tolist(), span, now):
            silent = plant.meters[name]
            about_files = _files_warning(plant, files_until, name, unknown)
            by_carrier.setdefault(silent.carrier, []).append(
                about_files or _silence_warning(name, None, silent.kind, unknown)
            )
    return DataChecks(plant, now, by_meter, by_machine, delayed=delayed, by_carrier=by_carrier, files_until=files_until)


def _is_sound(sums: Floats, pending_share: float | Floats) -> Bools:
    """For each row of measures, whether they give no cause for a warning about their meter."""
    seconds, known = sums[:, Measure.SECONDS], sums[:, Measure.KNOWN_SECONDS]
    is_known = (seconds >= 0) & (seconds - known <= np.minimum(pending_share, 0.999) * seconds)
    is_complete = sums[:, Measure.SILENT_SECONDS] <= pending_share * seconds
    return np.asarray(is_known & is_complete & (sums[:, Measure.METERED_AMOUNT] >= 0))


def _source(account: Account) -> _Source:
    return account.meter, None if account.meter else account.machine


def _pending_share(span: Span, now: int) -> float:
    """The share of the window's time up to now whose readings may still be on their way."""
    end = min(span[1], now)
    return max(0, end - (now - _NEXT_READING_WITHIN)) / max(1, end - span[0])


def _silent_share(values: Sequence[float], span: Span, now: int) -> float:
    """The share of a meter's time that is unknown, or 0 if readings that are still to come explain it."""
    unknown = 1 - _share(values, Measure.KNOWN_SECONDS) if values[Measure.SECONDS] else 0.0
    # A product that has only just been set has no time but that since the last reading.
    has_just_begun = span[1] >= now and values[Measure.SECONDS] * SECOND < min(MINUTE, max(1, now - span[0]) / 2)
    return unknown if unknown > min(_pending_share(span, now), 0.999) + 1e-6 and not has_just_begun else 0.0


def _days(plant: Plant, first: int, count: int) -> str:
    more = f" and {count - 1} more day{'s' * (count > 2)}" if count > 1 else ""
    return f"{to_datetime(first, plant.timezone):%Y-%m-%d}{more}"


def _doubt_warning(plant: Plant, doubts: CounterDoubts) -> str:
    if doubts.field:
        subject, factor, unit, owner = f"The `{doubts.field}` of '{doubts.name}'", 1.0, "parts", "the machine"
    else:
        layout = plant.at(doubts.first)
        meter = layout.meters.get(doubts.name, plant.meters[doubts.name])
        carrier = layout.carriers.get(meter.carrier) or plant.layouts[-1].carriers[meter.carrier]
        subject, owner = f"The counter '{doubts.name}'", "it"
        factor, unit = abs(meter.factor) * (carrier.kwh_per_unit or 1), "kWh" if carrier.kwh_per_unit else carrier.unit
    when = f"{to_datetime(doubts.first, plant.timezone):%Y-%m-%d %H:%M}"
    how_often = f"{doubts.times} times from {when} on" if doubts.times > 1 else f"after {when}"
    effects = (("restarted", doubts.more, "are missing"), ("sent wrong values", doubts.less, "too many are counted"))
    stakes = [
        f"If it {cause}, {float(f'{amount * factor:.4g}'):,.10g} {unit} {effect}."
        for cause, amount, effect in effects
        if amount
    ]
    fix = f"If it does start again from zero, give {owner} `resets: any` or `resets: daily`."
    return " ".join([f"{subject} fell and came back {how_often}, which fits a glitch and a restart.", *stakes, fix])


def _share(values: Sequence[float], measure: Measure) -> float:
    return values[measure] / values[Measure.SECONDS]


def _percent(share: float) -> str:
    if 0.999 < share < 1 - 1e-9:
        return "over 99.9 %"
    return "under 0.1 %" if share < 0.001 else f"{share * 100:.3g} %"


def _files_warning(plant: Plant, files_until: Mapping[str, int], meter: str | None, unknown: float) -> str | None:
    if meter is None or meter not in files_until:
        return None
    until = f"{to_datetime(files_until[meter], plant.timezone):%Y-%m-%d %H:%M}"
    return f"The meter '{meter}' has no data for {_percent(unknown)} of the time. Its files reach up to {until}."


def _silence_warning(meter: str | None, machine: str | None, kind: str, unknown: float) -> str:
    time = f"for {_percent(unknown)} of the time"
    if machine:
        return f"'{machine}' has no meter, and {time} no status with a rated power, so that energy is missing."
    if not meter:
        return f"Meters were silent {time}, so energy is missing."
    effect = ", in which solar power is not counted" if kind == "generated" else ""
    return f"The meter '{meter}' was silent {time}{effect}."
