"""The energy of many products' shares as arrays, since a report has one for each step of each routing."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from calc.core.times import Bools, Floats, Ints
from calc.kpis.product_shares import NO_ENERGY, ProductShare
from calc.kpis.sums import Balances
from calc.metering.account_table import Numbering
from calc.metering.accounts import Account, Measure


@dataclass(frozen=True)
class ShareEnergy:
    """Of `count` owners, `owners[i]` has `values[:, i]` in the account `accounts[numbers[i]]`."""

    count: int
    accounts: Sequence[Account]
    owners: Ints
    numbers: Ints
    values: Floats

    @classmethod
    def of(cls, shares: Sequence[ProductShare]) -> "ShareEnergy":
        """The shares must come from one call of `product_shares`. Each is an owner."""
        accounts, values = next((share.source for share in shares if share.fractions), NO_ENERGY)
        parts = [(owner, *part) for owner, share in enumerate(shares) for part in share.fractions]
        owners, rows, fractions = zip(*parts, strict=True) if parts else ((), (), ())
        sizes, numbers = np.fromiter(map(len, rows), np.int64), np.fromiter(chain.from_iterable(rows), np.int64)
        own = values.T.take(numbers, axis=1) * np.repeat(fractions, sizes)
        return cls(len(shares), accounts, np.repeat(np.array(owners, np.int64), sizes), numbers, own)

    def where(self, test: Callable[[Account], bool]) -> Bools:
        return np.fromiter(map(test, self.accounts), bool, len(self.accounts))[self.numbers]

    @cached_property
    def totals(self) -> Floats:
        """A row for each measure, and a column for each owner. Leave it unchanged."""
        return sums_by(self.owners, self.values, self.count)

    def totals_of(self, chosen: Bools) -> Floats:
        return sums_by(self.owners, self.values * chosen, self.count)

    def has_any(self, chosen: Bools) -> Bools:
        """For each owner, whether any of its entries is chosen."""
        return np.bincount(self.owners[chosen], minlength=self.count) > 0

    def grouped(self, key: Callable[[Account], Hashable]) -> "ShareEnergy":
        """One entry for each owner and value of `key`, with the first such account. They are in the owners' order."""
        groups = self._groups(key)
        _, firsts, group = np.unique(groups, return_index=True, return_inverse=True)
        order = np.lexsort((firsts, self.owners[firsts]))
        values, firsts = sums_by(group, self.values, len(firsts))[:, order], firsts[order]
        return replace(self, owners=self.owners[firsts], numbers=self.numbers[firsts], values=values)

    def balances(self) -> list[Balances]:
        """Each owner's. Call it on the result of `grouped`."""
        entries = list(zip(map(self.accounts.__getitem__, self.numbers.tolist()), self.values.T.copy(), strict=True))
        bounds = pairwise(self.owners.searchsorted(np.arange(self.count + 1)).tolist())
        return [dict(entries[first:after]) for first, after in bounds]

    def updated(self, other: "ShareEnergy") -> "ShareEnergy":
        """With the other's values for each owner and account that has any meter time there.

        A batch's figure per unit rests on meter time from before the period, so its coverage and warnings must too.
        """
        both = ShareEnergy(
            self.count,
            [*self.accounts, *other.accounts],
            np.append(self.owners, other.owners),
            np.append(self.numbers, other.numbers + len(self.accounts)),
            np.hstack([self.values, other.values]),
        )
        groups, is_other = both._groups(lambda account: account), np.arange(len(both.owners)) >= len(self.owners)
        is_updated = np.isin(groups, groups[is_other & (both.values[Measure.SECONDS] > 0)])
        kept = np.flatnonzero(is_updated | ~is_other)
        values = both.values * (is_other | ~is_updated)  # a replaced entry keeps its place in the order
        return replace(both, owners=both.owners[kept], numbers=both.numbers[kept], values=values[:, kept])

    def _groups(self, key: Callable[[Account], Hashable]) -> Ints:
        return self.owners * len(self.accounts) + Numbering[Hashable]().of(map(key, self.accounts))[self.numbers]


def sums_by(groups: Ints, values: Floats, count: int) -> Floats:
    """The sums of the columns in each of `count` groups."""
    return np.array([np.bincount(groups, own, count) for own in values], np.float64)
