"""Sums of the ledger, and the figures that every report takes from them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import count, pairwise
from operator import add, attrgetter, itemgetter
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from typing_extensions import TypedDict

from calc.core.fields import Cost, Coverage, KgCo2e, KnownCost, KnownKgCo2e, Kwh, described
from calc.core.times import Floats, Ints
from calc.metering.account_table import accounts_of
from calc.metering.accounts import Account, AccountIndex, Ledger, LedgerRows, Measure

Balances = Mapping[Account, Floats]  # one period's measures, by account
Filters = Mapping[str, Collection[str]]
K = TypeVar("K", bound=Hashable)

_NOISE = 1e-12
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])  # all that a float holds exactly
_MEASURES, _NO_MEASURES = np.arange(len(Measure)), np.empty(0)


class EnergyFigures(TypedDict):
    kwh: Kwh
    kg_co2e: KgCo2e
    known_kg_co2e: KnownKgCo2e
    cost: Cost
    known_cost: KnownCost
    estimated_kwh: Annotated[float, described("The part of the energy that is estimated, in kWh.")]
    solar_kwh: Annotated[float, described("The part of the energy that the site's own solar power covered, in kWh.")]
    coverage: Coverage


def round_figure(number: float) -> float:
    """Round to 12 significant digits: more than any meter has, and few enough to hide floating-point error."""
    if not abs(number) > _NOISE:
        return 0.0
    number = float(number)
    return number if number.is_integer() and abs(number) < 1e12 else float(f"{number:.12g}")


def round_figures(numbers: Floats) -> Floats:
    """Return `round_figure` of each number, many times faster."""
    numbers = np.where(np.abs(numbers) > _NOISE, numbers, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        scales = _POWERS_OF_TEN[(11 - np.floor(np.log10(np.abs(numbers)))).clip(0, 22).astype(np.int64)]
        scaled = numbers * scales
        whole = np.rint(scaled)
        # The product is off by up to 1e-4, which could decide a near tie.
        is_sure = (np.abs(scaled) >= 1e11) & (np.abs(scaled) < 1e12) & (np.abs(scaled - whole) < 0.499)
    rounded, doubtful = whole / scales, ~is_sure & (numbers != 0)
    rounded[doubtful] = list(map(round_figure, numbers[doubtful].tolist()))
    return np.asarray(rounded)


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    """Return numerator / denominator, or None if either is unknown or the denominator is zero."""
    return None if numerator is None or not denominator else round_figure(numerator / denominator)


def difference(first: float | None, second: float | None) -> float | None:
    """Return first − second without the rounding error of two equal figures, or None if either is unknown."""
    if first is None or second is None:
        return None
    return 0.0 if abs(first - second) <= 1e-10 * abs(first) else round_figure(first - second)


def carbon(values: Floats | Sequence[float]) -> float | None:
    """Return the carbon in kg CO2e, or None if any of the energy has no emission factor."""
    return None if values[Measure.UNFACTORED] > _NOISE else round_figure(values[Measure.KG_CO2E])


def cost(values: Floats | Sequence[float]) -> float | None:
    """Return the cost in the site's currency, or None if any of the energy has no price."""
    return None if values[Measure.UNPRICED] > _NOISE else round_figure(values[Measure.COST])


def coverage(values: Floats | Sequence[float]) -> float:
    """Return known meter time / all meter time, from 0 to 1 (docs/methods/energy.md).

    What was transferred from a converter or a store brings no meter time, and is known.
    """
    if not values[Measure.SECONDS] and (values[Measure.AMOUNT] or values[Measure.KWH] or values[Measure.BOUGHT]):
        return 1.0
    return min(1.0, ratio(values[Measure.KNOWN_SECONDS], values[Measure.SECONDS]) or 0.0)


def is_known(values: Floats | Sequence[float]) -> bool:
    """Whether anything is known of this energy. If not, a figure per unit is null, since missing is not zero."""
    return bool(values[Measure.KNOWN_SECONDS] or values[Measure.KWH] or values[Measure.AMOUNT])


def energy_figures(values: Floats | Sequence[float]) -> EnergyFigures:
    values = values.tolist() if isinstance(values, np.ndarray) else values  # Python's own numbers are faster
    return EnergyFigures(
        kwh=round_figure(values[Measure.KWH]),
        kg_co2e=carbon(values),
        known_kg_co2e=round_figure(values[Measure.KG_CO2E]),
        cost=cost(values),
        known_cost=round_figure(values[Measure.COST]),
        estimated_kwh=round_figure(values[Measure.ESTIMATED_KWH]),
        solar_kwh=round_figure(values[Measure.SOLAR_KWH]),
        coverage=coverage(values),
    )


def energy_figure_columns(values: Floats) -> dict[str, list[float | None]]:
    """Return `energy_figures` of many sums at once, as a list for each figure. `values` has a row for each measure."""
    seconds = values[Measure.SECONDS]
    known = np.divide(values[Measure.KNOWN_SECONDS], seconds, out=np.zeros(len(seconds)), where=seconds != 0)
    known[(seconds == 0) & values[[Measure.AMOUNT, Measure.KWH, Measure.BOUGHT]].any(axis=0)] = 1
    measures = [Measure.KWH, Measure.KG_CO2E, Measure.COST, Measure.ESTIMATED_KWH, Measure.SOLAR_KWH]
    kwh, kg_co2e, money, estimated, solar, covered = round_figures(
        np.vstack([values[measures], known.clip(max=1)])
    ).tolist()

    def unless(figures: list[float], unknown: Measure) -> list[float | None]:
        is_unknown = (values[unknown] > _NOISE).tolist()
        return [None if lacks else figure for figure, lacks in zip(figures, is_unknown, strict=True)]

    return {
        "kwh": kwh,
        "kg_co2e": unless(kg_co2e, Measure.UNFACTORED),
        "known_kg_co2e": kg_co2e,
        "cost": unless(money, Measure.UNPRICED),
        "known_cost": money,
        "estimated_kwh": estimated,
        "solar_kwh": solar,
        "coverage": covered,
    }


def energy_figure_rows(values: Floats) -> list[EnergyFigures]:
    """The same, with one dict for each sum."""
    columns = energy_figure_columns(values)
    return [cast(EnergyFigures, dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def total(balances: Balances, kinds: Collection[str] | None = None, **equal: str | None) -> Floats:
    """Return the sum of the measures of the accounts that have one of `kinds` and the given values of keys."""
    if not equal:
        return add_up(balances.values() if kinds is None else [v for a, v in balances.items() if a.kind in kinds])
    chosen = balances.items() if kinds is None else [entry for entry in balances.items() if entry[0].kind in kinds]
    for key, wanted in equal.items():
        chosen = [entry for entry in chosen if getattr(entry[0], key) == wanted]
    return add_up([values for _, values in chosen])


def add_up(measures: Iterable[Floats]) -> Floats:
    rows = list(measures)
    if len(rows) < 2:  # the usual case, and several times faster
        return np.array(rows[0], np.float64) if rows else np.zeros(len(_MEASURES))
    if len(rows) < 6:
        return reduce(add, rows)
    return np.asarray(np.add.reduce(as_rows(rows)))


def as_rows(measures: Iterable[Floats]) -> Floats:
    return np.concatenate([*measures, _NO_MEASURES]).reshape(-1, len(_MEASURES))


def totals_by(balances: Balances, key: Callable[[Account], K]) -> tuple[list[K], Floats]:
    """Return the values of `key` in the order in which they occur, and a row with the sum of each one's accounts."""
    places: dict[K, int] = defaultdict(count().__next__)
    numbers = list(map(places.__getitem__, map(key, balances)))
    if len(places) == len(numbers):
        return list(places), as_rows(balances.values())
    if len(places) == 1:
        return list(places), add_up(balances.values())[None]
    cells = np.array(numbers)[:, None] * len(_MEASURES) + _MEASURES
    sums = np.bincount(cells.ravel(), as_rows(balances.values()).ravel())
    return list(places), np.asarray(sums, np.float64).reshape(-1, len(_MEASURES))


def split(balances: Balances, key: Callable[[Account], K]) -> dict[K, dict[Account, Floats]]:
    """Group the accounts by `key`."""
    parts: dict[K, dict[Account, Floats]] = {}
    for account, values in balances.items():
        parts.setdefault(key(account), {})[account] = values
    return parts


def by_period(entries: Ledger, edges: Ints) -> list[dict[Account, Floats]]:
    """Return the balances of each period between `edges`."""
    starts, numbers, values = entries.rows.summed(edges)
    accounts, rows = accounts_of(entries.accounts, numbers), list(values.T.copy())
    bounds = pairwise(starts.searchsorted(edges).tolist())
    return [dict(zip(accounts[first:after], rows[first:after], strict=True)) for first, after in bounds]


def key_values(keys: Collection[str]) -> Callable[[Account], Hashable]:
    """Return a function that is equal for two accounts if `keep_keys` is, and several times faster."""
    return attrgetter("kind", *keys)


def keep_keys(account: Account, keys: Collection[str]) -> Account:
    """Return the account with every key blank except `keys` and its kind."""
    return tuple.__new__(Account, _key_getter(tuple(keys))((*account, None, False)))


@lru_cache(maxsize=256)
def _key_getter(keys: tuple[str, ...]) -> Callable[[tuple[object, ...]], tuple[Any, ...]]:
    """Takes these keys and the kind from an account, and the others from the two blanks that follow it."""
    kept = {"kind", *keys}
    return itemgetter(
        *(place if key in kept else -1 if key == "top" else -2 for place, key in enumerate(Account._fields))
    )


def matches_filters(account: Account, filters: Filters) -> bool:
    return not filters or all(getattr(account, key) in wanted for key, wanted in filters.items())


def regroup(ledgers: Iterable[Ledger], edges: Ints, into: Callable[[Account], Account | None]) -> Ledger:
    """Sum the ledgers for each period between `edges`. `into` maps an account to another, or to None to drop it."""
    index, parts = AccountIndex(), []
    for accounts, (starts, numbers, values) in ledgers:
        moved, renumbered = list(map(into, accounts)), np.full(len(accounts), -1)
        renumbered[np.fromiter(map(bool, moved), bool, len(moved))] = index.numbers(filter(None, moved))
        new = renumbered[numbers]
        kept = (new >= 0) & (starts >= edges[0]) & (starts < edges[-1])
        parts.append(LedgerRows(starts, new, values).select(kept))
    return Ledger(index.accounts, LedgerRows.sum_of(parts, edges))
