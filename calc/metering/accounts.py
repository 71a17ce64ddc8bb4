"""The ledger's structure: an account says what an amount belongs to, and the measures say how much it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calc.core.times import Bools, Floats, Ints
from calc.metering.states import UNKNOWN_STATE, MachineState
from calc.plant.model import USER_KINDS, Layout, Meter

# Beside the kinds of meter: a machine's time and parts, as `output` if its parts are its process's.
MACHINE_KINDS = ("output", "activity")
MAX_COUNTS_AHEAD = 4  # keeps the accounts few if a batch machine counts often


class Account(NamedTuple):
    kind: str
    meter: str | None = None
    machine: str | None = None
    process: str | None = None
    zone: str | None = None
    carrier: str | None = None
    role: str | None = None
    top: bool = False  # whether the site's coverage rests on it
    function: str | None = None
    status: str | None = None
    mode: str | None = None  # productive, idle or neither
    order: str | None = None
    product: str | None = None
    shift: str | None = None
    via: str | None = None  # for a converter's input: the meter that measured the draw of the converter's output
    counts_ahead: str | None = None  # on a batch machine: how many of its counts follow within the quarter-hour


class Measure(IntEnum):
    """The measures, which all add up. Their names in lower case are the ledger's columns."""

    KWH = 0
    ESTIMATED_KWH = auto()
    METERED_KWH = auto()  # before the children's share is taken off
    SOLAR_KWH = auto()
    AMOUNT = auto()  # in the carrier's own unit
    METERED_AMOUNT = auto()
    KG_CO2E = auto()  # of what has a factor; in a recovered account, the credit
    UNFACTORED = auto()  # the size of the amount that has none
    COST = auto()
    UNPRICED = auto()
    GOOD = auto()
    SCRAP = auto()
    SECONDS = auto()
    KNOWN_SECONDS = auto()
    SILENT_SECONDS = auto()  # for which a remainder's child, or the input behind a converter's output, was unknown
    BOUGHT = auto()  # the amount that was bought for it, in the carrier's unit; a battery's losses included
    UPSTREAM_KG_CO2E = auto()  # of fuel supply and grid losses, as far as the plant's factors give them
    REWORK = auto()  # parts that were sent back


COLUMNS = tuple(measure.name.lower() for measure in Measure)
TIMES = slice(Measure.SECONDS, Measure.SILENT_SECONDS + 1)
PARTS = [Measure.GOOD, Measure.SCRAP, Measure.REWORK]
VALUES = [Measure.KG_CO2E, Measure.UPSTREAM_KG_CO2E, Measure.UNFACTORED, Measure.COST, Measure.UNPRICED]


@dataclass(eq=False)
class AccountIndex:
    """Numbers the accounts, so that rows can be summed as arrays."""

    accounts: list[Account] = field(default_factory=list)
    _numbers: dict[Account, int] = field(default_factory=dict)

    @classmethod
    def of(cls, accounts: Sequence[Account]) -> "tuple[AccountIndex, Ints]":
        """An index of these accounts, and their numbers in it."""
        numbers = dict(zip(accounts, range(len(accounts)), strict=True))
        if len(numbers) == len(accounts):
            return cls(list(accounts), numbers), np.arange(len(accounts))
        index = cls()
        return index, index.numbers(accounts)

    def number(self, account: Account) -> int:
        number = self._numbers.setdefault(account, len(self.accounts))
        if number == len(self.accounts):
            self.accounts.append(account)
        return number

    def numbers(self, accounts: Iterable[Account]) -> Ints:
        known, before = self._numbers, len(self._numbers)
        numbers = np.array([known.setdefault(account, len(known)) for account in accounts], np.int64)
        self.accounts += reversed(list(islice(reversed(known), len(known) - before)))
        return numbers


def distinct(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct numbers in order, and each number's place among them. Small numbers need no sorting."""
    if not len(numbers) or numbers.min() < 0 or (size := int(numbers.max()) + 1) > 16 * len(numbers):
        order = numbers.argsort(kind="stable")  # they mostly come in sorted runs, which this merges
        in_order, places = numbers[order], np.empty(len(numbers), np.int64)
        is_new = np.append(True, in_order[1:] != in_order[:-1])[: len(numbers)]
        places[order] = is_new.cumsum() - 1
        return in_order[is_new], places
    is_present, places = np.zeros(size, bool), np.empty(size, np.int64)
    is_present[numbers] = True
    found = np.flatnonzero(is_present)
    places[found] = np.arange(len(found))
    return found, places[numbers]


class LedgerRows(NamedTuple):
    """Row i has `values[:, i]` for the time from `starts[i]`, in the account numbered `accounts[i]`."""

    starts: Ints
    accounts: Ints
    values: Floats

    @classmethod
    def join(cls, some: "list[LedgerRows]") -> "LedgerRows":
        some = some or [cls(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty((len(Measure), 0)))]
        starts, accounts, values = zip(*some, strict=True)
        return cls(np.concatenate(starts), np.concatenate(accounts), np.concatenate(values, axis=1))

    def select(self, chosen: Ints | Bools) -> "LedgerRows":
        # `values[:, chosen]` would lay the result out by row, which makes each later sum of a measure slow.
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64, copy=False)
        return LedgerRows(self.starts[places], self.accounts[places], self.values.take(places, axis=1))

    def without_empty(self) -> "LedgerRows":
        return self.select(np.flatnonzero(self.values.any(axis=0)))

    def summed(self, edges: Ints) -> "LedgerRows":
        """One row for each account and each period that starts at one of `edges`, in time order."""
        return self.sum_of([self], edges)

    @classmethod
    def sum_of(cls, some: "Sequence[LedgerRows]", edges: Ints) -> "LedgerRows":
        """Like `join` and `summed`, with no copy of all their values in between."""
        some = some or [cls.join([])]

        def column(parts: list[NDArray[Any]]) -> NDArray[Any]:
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        starts, accounts = column([each.starts for each in some]), column([each.accounts for each in some])
        width = int(accounts.max(initial=0)) + 1
        keys, group = distinct((edges.searchsorted(starts, side="right") - 1) * width + accounts)
        values = np.zeros((len(some[0].values), len(keys)))
        for measure in np.flatnonzero(np.any([each.values.any(axis=1) for each in some], axis=0)):  # many are unused
            values[measure] = np.bincount(group, column([each.values[measure] for each in some]), len(keys))
        return cls(edges[keys // width], keys % width, values)


class Ledger(NamedTuple):
    accounts: Sequence[Account]
    rows: LedgerRows

    @classmethod
    def join(cls, some: "Sequence[Ledger]") -> "Ledger":
        """All their rows, with one number for each account."""
        if len(some) == 1:
            return some[0]
        index, rows = AccountIndex(), list[LedgerRows]()
        for accounts, own in some:
            index, numbers = (index, index.numbers(accounts)) if rows else AccountIndex.of(accounts)
            rows.append(own._replace(accounts=numbers[own.accounts]))
        return cls(index.accounts, LedgerRows.join(rows))

    def during(self, start: int, end: int) -> "Ledger":
        kept = (self.rows.starts >= start) & (self.rows.starts < end)
        return self if kept.all() else self._replace(rows=self.rows.select(kept))


def meter_name(account: Account) -> str | None:
    """The key in `Layout.meters` of the meter, or the rated power, that a metered account belongs to."""
    return None if account.kind in MACHINE_KINDS else account.meter or f"{account.machine}/rated"


def meter_account(layout: Layout, meter: Meter, state: MachineState | None = None) -> Account:
    """The account of a meter before allocation; with no `state`, that of the time in which none is known."""
    state = state or (UNKNOWN_STATE if meter.machine else MachineState())
    return Account(
        meter.kind,
        None if meter.measures == "rated" else meter.name,
        meter.machine,
        meter.process,
        meter.zone,
        meter.carrier,
        meter.role,
        not meter.parent
        and meter.kind in USER_KINDS
        and not (meter.output_of or layout.carriers[meter.carrier].is_made),
        meter.function or state.function,
        state.status,
        layout.modes.get(state.status or ""),
        state.order,
        state.product,
        counts_ahead=state.counts_ahead,
    )


def allocated(account: Account, process: str | None) -> Account:
    return account._replace(kind="indirect" if process else "overhead", process=process)
