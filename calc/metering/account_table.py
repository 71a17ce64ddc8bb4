"""Accounts as arrays of numbers, so that metering and balancing need not make an object for each."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count, islice
from operator import add, itemgetter
from typing import Any, Generic, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from calc.core.times import Ints
from calc.metering.accounts import Account, Ledger, LedgerRows, distinct, meter_name

K = TypeVar("K", bound=Hashable)
Label = tuple[str | None, str | None]  # an order and a product
LABEL_KEYS = ("order", "product")
NO_LABEL: Label = (None, None)


class AccountState(NamedTuple):
    """The keys of an account after its place, but not its label."""

    function: str | None = None
    status: str | None = None
    mode: str | None = None
    shift: str | None = None
    via: str | None = None
    counts_ahead: str | None = None


_STATE, _LABEL = Account._fields.index("function"), Account._fields.index("order")
_place_of, _label_of = itemgetter(slice(_STATE)), itemgetter(slice(_LABEL, _LABEL + len(LABEL_KEYS)))
_state_of = itemgetter(*map(Account._fields.index, AccountState._fields))
account_from_keys = partial(tuple.__new__, Account)  # several times faster than the constructor
_NO_STATE = Account("")[_STATE:]
_BITS = 21  # for each of the three numbers in an account's key


class Numbering(Generic[K]):
    """Gives each new item the next number."""

    def __init__(self) -> None:
        self._numbers: dict[K, int] = defaultdict(count().__next__)
        self._items: list[K] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def of(self, items: Iterable[K]) -> Ints:
        return np.fromiter(map(self._numbers.__getitem__, items), np.int64)

    def number(self, item: K) -> int:
        return self._numbers[item]

    @property
    def items(self) -> list[K]:
        """In the order of their numbers."""
        self._items += reversed(list(islice(reversed(self._numbers), len(self._numbers) - len(self._items))))
        return self._items


class AccountParts(NamedTuple):
    """For each of some accounts, the numbers of its parts in a table."""

    places: Ints
    states: Ints
    labels: Ints

    def select(self, chosen: Ints) -> "AccountParts":
        return AccountParts(self.places[chosen], self.states[chosen], self.labels[chosen])


class AccountTable(Sequence[Account]):
    """Numbers accounts as they come. As a sequence, it gives them as objects.

    An account has three parts: its place (the keys from `kind` to `top`), its state and its label. A plant has a few
    places for each meter and a few states, but their combinations with each order are many. Label 0 is no label.
    """

    def __init__(self) -> None:
        self.places, self.states = Numbering[tuple[Any, ...]](), Numbering[tuple[str | None, ...]]()
        self.labels, self._keys = Numbering[Label](), Numbering[int]()
        self.labels.number(NO_LABEL)
        self._parts = AccountParts(*np.empty((3, 0), np.int64))
        self._place_accounts: list[Account] = []
        self._accounts: list[Account] = []

    @classmethod
    def of(cls, ledger: Ledger) -> "tuple[AccountTable, LedgerRows]":
        """The ledger's accounts as a table, and its rows with that table's numbers.

        If the ledger has a table, it is not copied. A table only grows, so the ledger stays right whatever is added.
        """
        if isinstance(ledger.accounts, AccountTable):
            return ledger.accounts, ledger.rows
        table = cls()
        return table, table.renumbered(ledger)

    @classmethod
    def join(cls, some: Sequence[Ledger]) -> Ledger:
        """Like `Ledger.join`. If the first one has a table, the others' accounts are added to that."""
        table, first = cls.of(some[0])
        return Ledger(table, LedgerRows.join([first, *map(table.renumbered, some[1:])]) if some[1:] else first)

    def renumbered(self, ledger: Ledger) -> LedgerRows:
        return ledger.rows._replace(accounts=self.numbers(ledger.accounts)[ledger.rows.accounts])

    def number(self, account: Account) -> int:
        place, state = self.places.number(_place_of(account)), self.states.number(_state_of(account))
        return self._keys.number(self._key(place, state, self.labels.number(_label_of(account))))

    def numbers(self, accounts: Iterable[Account]) -> Ints:
        return self.numbers_of_parts(self.parts_of(accounts))

    def numbers_of_parts(self, parts: AccountParts) -> Ints:
        return self._keys.of(self._key(*parts).tolist())

    def parts_of(self, accounts: Iterable[Account]) -> AccountParts:
        """It adds the parts that are new, but no account."""
        if isinstance(other := accounts, AccountTable):
            places, states, labels = other.parts
            return AccountParts(
                self.places.of(other.places.items)[places],
                self.states.of(other.states.items)[states],
                self.labels.of(other.labels.items)[labels],
            )
        own = list(accounts)
        return AccountParts(
            self.places.of(map(_place_of, own)),
            self.states.of(map(_state_of, own)),
            self.labels.of(map(_label_of, own)),
        )

    @property
    def parts(self) -> AccountParts:
        """Of all accounts so far."""
        if len(self._parts.places) < len(self):
            keys, mask = np.array(self._keys.items[len(self._parts.places) :], np.int64), (1 << _BITS) - 1
            new = keys >> 2 * _BITS, keys >> _BITS & mask, keys & mask
            self._parts = AccountParts(*map(np.concatenate, zip(self._parts, new, strict=True)))
        return self._parts

    def by_place(self, find: Callable[[Account], object], dtype: DTypeLike) -> NDArray[Any]:
        """`find` of each account, if that needs only its place."""
        known = self._place_accounts
        known += [account_from_keys(place + _NO_STATE) for place in self.places.items[len(known) :]]
        return np.fromiter(map(find, known), dtype, len(known))[self.parts.places]

    def meter_columns(self, columns: Mapping[str, int]) -> Ints:
        """The column of each account's meter. A machine's own accounts get the one after the last."""
        return self.by_place(lambda account: columns.get(meter_name(account) or "", len(columns)), np.int64)

    def by_state(self, find: Callable[[AccountState], object], dtype: DTypeLike) -> NDArray[Any]:
        return np.array([find(AccountState(*state)) for state in self.states.items], dtype)[self.parts.states]

    def groups(self, keys: Collection[str]) -> Ints:
        """For each account, a number from 0 on that it shares with those that have the same kind and `keys`."""
        groups = np.zeros(len(self), np.int64)
        fields = Account._fields[:_STATE], AccountState._fields, LABEL_KEYS
        numberings: list[Numbering[Any]] = [self.places, self.states, self.labels]
        for names, parts, numbers in zip(fields, numberings, self.parts, strict=True):
            if kept := [place for place, name in enumerate(names) if name == "kind" or name in keys]:
                own = (found := Numbering[object]()).of(map(itemgetter(*kept), parts.items))
                groups = distinct(groups * len(found) + own[numbers])[1]
        return groups

    def with_places(self, move: Callable[[Account], tuple[Any, ...]]) -> "tuple[AccountTable, Ints]":
        """A new table in which `move` has changed each account's place, and each account's number there."""
        other, (_, states, labels) = AccountTable(), self.parts
        places = self.by_place(lambda account: other.places.number(_place_of(move(account))), np.int64)
        parts = AccountParts(
            places, other.states.of(self.states.items)[states], other.labels.of(self.labels.items)[labels]
        )
        return other, other.numbers_of_parts(parts)

    def select(self, numbers: Ints) -> list[Account]:
        return self.from_parts(self.parts.select(numbers))

    def from_parts(self, parts: AccountParts) -> list[Account]:
        states, labels, middle = self.states.items, self.labels.items, _LABEL - _STATE
        pairs, pair = np.unique(parts.states << _BITS | parts.labels, return_inverse=True)
        ends = [
            states[state][:middle] + labels[label] + states[state][middle:]
            for state, label in zip((pairs >> _BITS).tolist(), (pairs % (1 << _BITS)).tolist(), strict=True)
        ]
        pieces = map(self.places.items.__getitem__, parts.places.tolist()), map(ends.__getitem__, pair.tolist())
        return list(map(account_from_keys, map(add, *pieces)))

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[Account]:
        return iter(self._all())

    @overload
    def __getitem__(self, number: int) -> Account: ...

    @overload
    def __getitem__(self, number: slice) -> list[Account]: ...

    def __getitem__(self, number: int | slice) -> Account | list[Account]:
        return self._all()[number]

    def _all(self) -> list[Account]:
        if len(self._accounts) < len(self):
            self._accounts += self.select(np.arange(len(self._accounts), len(self)))
        return self._accounts

    def _key(self, place: Any, state: Any, label: Any) -> Any:
        """Of single numbers or of arrays."""
        if max(len(self.places), len(self.states), len(self.labels)) > 1 << _BITS:
            raise OverflowError(f"one calculation can have at most {1 << _BITS:,} places, states or orders")
        return (place << _BITS | state) << _BITS | label


def accounts_of(accounts: Sequence[Account], numbers: Ints) -> list[Account]:
    """Of a table, it makes only those that are asked for."""
    if not isinstance(accounts, AccountTable):
        return list(map(accounts.__getitem__, numbers.tolist()))
    used, places = distinct(numbers)
    return list(map(accounts.select(used).__getitem__, places.tolist()))
