"""Energy, carbon and cost by any keys and steps."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, NotRequired, cast, get_args

import numpy as np
from typing_extensions import TypedDict

from calc.core import periods
from calc.core.errors import InputError, suggest
from calc.core.fields import Time, described
from calc.core.times import Ints, iso
from calc.kpis.missing_time import STATE_KEYS
from calc.kpis.sums import EnergyFigures, Filters, energy_figure_columns, energy_figures, matches_filters, round_figures
from calc.metering.accounts import MACHINE_KINDS, VALUES, Account, Ledger, LedgerRows, Measure
from calc.plant import time_steps
from calc.plant.model import STANDARD_STATUSES, UNKNOWN, USE_KINDS, Kind, Plant

KEYS = (
    "meter",
    "machine",
    "process",
    "zone",
    "function",
    "status",
    "order",
    "product",
    "carrier",
    "shift",
    "kind",
    "mode",
    "role",
    "via",
)
OPEN_KEYS = ("function", "status", "order", "product")  # machines can send names that the plant file lacks
_SITE_WIDE = {"carrier", "shift"}  # keys that don't divide a top meter's energy


class TimeStep(TypedDict, total=False):
    """Present in a row if the query has a `step`."""

    start: Time
    end: Time
    shift: str | None


class EnergyRow(EnergyFigures, TimeStep):
    meter: NotRequired[str | None]
    machine: NotRequired[str | None]
    process: NotRequired[str | None]
    zone: NotRequired[str | None]
    function: NotRequired[str | None]
    status: NotRequired[str | None]
    order: NotRequired[str | None]
    product: NotRequired[str | None]
    carrier: NotRequired[str | None]
    kind: NotRequired[str]
    mode: NotRequired[str | None]
    role: NotRequired[str | None]
    via: NotRequired[Annotated[str | None, described("For a converter's input: the meter that drew its output.")]]
    metered_kwh: NotRequired[
        Annotated[float, described("By meter or kind: the kWh that the meters measured, including their sub-meters.")]
    ]
    amount: NotRequired[Annotated[float, described("By meter or carrier: what was drawn, in the carrier's `unit`.")]]
    metered_amount: NotRequired[Annotated[float, described("By meter: `metered_kwh` in the carrier's own `unit`.")]]
    unit: NotRequired[str | None]
    bought: NotRequired[Annotated[float, described("By meter or carrier: what was bought for it, in `unit`.")]]


@dataclass(frozen=True)
class Selection:
    """The keys that an energy report is grouped by, and its filters."""

    by: Sequence[str] = ()
    filters: Filters = field(default_factory=dict)

    def check(self, plant: Plant) -> None:
        """Refuse unknown keys and names, since a misspelt one would give a zero that looks right."""
        for key in (*self.by, *self.filters):
            if key not in KEYS:
                raise InputError(f"'{key[:40]}' is not a key; {suggest(key, KEYS)}")
        for key, wanted in self.filters.items():
            known = known_names(plant, key)
            if (
                key not in OPEN_KEYS
                and (name := next((name for name in wanted if name not in known), None)) is not None
            ):
                raise InputError(f"there is no {key} '{name[:100]}'; {suggest(name, known)}")

    @property
    def keys(self) -> set[str]:
        """The keys by which the ledger's sums must be grouped."""
        keys = {"top", *self.by, *(key for key in self.filters if key in STATE_KEYS)}
        if keys & set(STATE_KEYS):
            keys.add("role")  # identifies the meters of machines, whose missing time has the status `unknown`
        if "function" in keys:
            keys.add("meter")  # a meter with a function of its own keeps it while it is silent
        return keys | {"carrier"} if {"meter", "carrier"} & {*self.by, *self.filters} else keys

    @property
    def shows_other_kinds(self) -> bool:
        """Whether solar, export, recovery and signals are listed, which are outside the site's use."""
        return bool({"meter", "kind"} & {*self.by, *self.filters})


def known_names(plant: Plant, key: str) -> Collection[str]:
    """Return the names that the plant file knows for a key."""
    sections = {"process": "processes", "zone": "zones", "shift": "shifts", "product": "products"}
    if key in sections:
        return {name for layout in plant.layouts for name in getattr(layout.spec, sections[key])}
    fixed: dict[str, Collection[str]] = {
        "meter": plant.meters,
        "via": plant.meters,
        "machine": plant.machines,
        "carrier": plant.layouts[-1].carriers,
        "kind": get_args(Kind),
        "function": {meter.function for meter in plant.meters.values() if meter.function},
        "status": {*STANDARD_STATUSES, UNKNOWN, *plant.layouts[-1].modes},
        "mode": ("productive", "idle"),
        "role": ("major", "auxiliary"),
    }
    return fixed.get(key, ())


def time_step_keys(step: str | None) -> tuple[str, ...]:
    """Return the keys that name a row's time step."""
    if step is None:
        return ()
    return ("start", "end", "shift") if step.strip().lower() == "shift" else ("start", "end")


def time_step(plant: Plant, start: int, end: int, step: str | None) -> TimeStep:
    if step is None:
        return {}
    named = TimeStep(start=iso(start, plant.timezone), end=iso(end, plant.timezone))
    return TimeStep(**named, shift=time_steps.shift_at(plant, start)) if "shift" in time_step_keys(step) else named


def energy_rows(plant: Plant, entries: Ledger, edges: Ints, selection: Selection, step: str | None) -> list[EnergyRow]:
    """Return a row for each time step and group, sorted by time and then by keys."""
    labels = {start: time_step(plant, start, end, step) for start, end in periods.spans(edges)}
    groups, rows = _grouped(entries, edges, selection)
    keys = [dict(zip(selection.by, group.names, strict=True)) for group in groups]
    # Time with no data at all has no state to be listed under. It still lowers the total's coverage.
    states = [key for key in selection.by if key in STATE_KEYS]
    has_state = [not states or any(own[key] not in (None, UNKNOWN) for key in states) for own in keys]
    return [
        cast(EnergyRow, {**labels[start], **keys[number], **figures})
        for start, number, figures in zip(
            rows.starts.tolist(), rows.accounts.tolist(), _figures(plant, groups, rows, selection), strict=True
        )
        if figures["coverage"] or has_state[number]
    ]


def energy_total(plant: Plant, entries: Ledger, edges: Ints, selection: Selection) -> EnergyRow:
    whole = Selection((), selection.filters)
    found = next(_figures(plant, *_grouped(entries, edges[[0, -1]], whole), whole), None)
    return cast(EnergyRow, found or energy_figures(np.zeros(len(Measure))))


class _Group(NamedTuple):
    names: tuple[str | None, ...]  # of the selection's keys
    carriers: set[str | None]


def _grouped(entries: Ledger, edges: Ints, selection: Selection) -> tuple[list[_Group], LedgerRows]:
    """Return the groups in order, and the sums by period and group."""
    states = {key: wanted for key, wanted in selection.filters.items() if key in STATE_KEYS}
    by, shows_other_kinds = selection.by, selection.shows_other_kinds
    carriers: dict[tuple[str | None, ...], set[str | None]] = {}

    def names_of(account: Account) -> tuple[str | None, ...] | None:
        listed = account.kind in USE_KINDS or (shows_other_kinds and account.kind not in MACHINE_KINDS)
        if not listed or not matches_filters(account, states):
            return None
        names = tuple(getattr(account, key) for key in by)
        carriers.setdefault(names, set()).add(account.carrier)
        return names

    all_names = list(map(names_of, entries.accounts))
    groups = [_Group(own, carriers[own]) for own in sorted(carriers, key=lambda own: [(n is None, n) for n in own])]
    places = {group.names: place for place, group in enumerate(groups)}
    group_of = np.array([-1 if names is None else places[names] for names in all_names], np.int64)
    starts, numbers, values = entries.rows.select(group_of[entries.rows.accounts] >= 0)
    top = np.array([account.top for account in entries.accounts], bool)[numbers]
    times = [Measure.SECONDS, Measure.KNOWN_SECONDS]
    values[VALUES] *= np.array([account.kind in USE_KINDS for account in entries.accounts], bool)[numbers]
    rows = LedgerRows(starts, group_of[numbers], np.vstack([values, values[times] * top])).summed(edges)
    if {*by, *selection.filters} <= _SITE_WIDE:  # the coverage is that of the top meters, where there are any
        rows.values[times] = np.where(rows.values[-2] != 0, rows.values[-2:], rows.values[times])
    return groups, rows


def _figures(
    plant: Plant, groups: Sequence[_Group], rows: LedgerRows, selection: Selection
) -> Iterator[dict[str, Any]]:
    def rounded(measure: Measure) -> list[Any]:
        return list(round_figures(rows.values[measure]).tolist())

    columns, amounts = energy_figure_columns(rows.values), dict[str, list[Any]]()
    if selection.shows_other_kinds:
        columns["metered_kwh"] = rounded(Measure.METERED_KWH)
    numbers = rows.accounts.tolist()
    if {*selection.by, *selection.filters} & {"meter", "carrier"}:
        carriers = [plant.layouts[-1].carriers.get(next(iter(group.carriers)) or "") for group in groups]
        units = [carrier.unit if carrier else None for carrier in carriers]
        amounts["amount"] = rounded(Measure.AMOUNT)
        if selection.shows_other_kinds:
            amounts["metered_amount"] = rounded(Measure.METERED_AMOUNT)
        amounts |= {"unit": [units[number] for number in numbers], "bought": rounded(Measure.BOUGHT)}
    # Amounts of different carriers cannot be added, so such a group's row ends before them.
    keys = [[*columns, *(amounts if len(group.carriers) == 1 else ())] for group in groups]
    for number, row in zip(numbers, zip(*columns.values(), *amounts.values(), strict=True), strict=True):
        yield dict(zip(keys[number], row, strict=False))
