"""Many machines' events as arrays, without those that change nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calc.core.times import Bools, Floats, Ints
from calc.metering.raw import StateChange
from calc.plant.schema import MACHINE_FIELDS, MACHINE_STATES, MACHINE_TOTALS


class FieldEvents(NamedTuple):
    """The events of one field, by machine and then by time. A state's value is its place in the table's `texts`."""

    machines: Ints
    ts: Ints
    values: Floats

    @classmethod
    def join(cls, some: "Sequence[FieldEvents]") -> "FieldEvents":
        """Of different machines, in their order."""
        return cls(*map(np.concatenate, zip(*some, strict=True)))

    def select(self, chosen: Ints | Bools | slice) -> "FieldEvents":
        return FieldEvents(self.machines[chosen], self.ts[chosen], self.values[chosen])

    def without_repeats(self, field: str) -> "FieldEvents":
        """Without states that repeat the one before, and counts of no parts. A running total needs all its events."""
        if field in MACHINE_STATES:
            kept = np.ones(len(self.ts), bool)
            kept[1:] = (self.values[1:] != self.values[:-1]) | (self.machines[1:] != self.machines[:-1])
        else:
            kept = ~np.isnan(self.values) & ((self.values != 0) | (field in MACHINE_TOTALS))
        return self if kept.all() else self.select(np.flatnonzero(kept))


NO_EVENTS = FieldEvents(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class TextCodes(dict[str | None, int]):
    """Numbers texts as they come. None is 0."""

    def __init__(self, texts: Sequence[str | None] = (None,)) -> None:
        super().__init__({text: code for code, text in enumerate(texts)})

    def __missing__(self, text: str | None) -> int:
        self[text] = len(self)
        return len(self) - 1

    def of(self, texts: Sequence[str | None]) -> Ints:
        return np.fromiter(map(self.__getitem__, texts), np.int64, len(texts))


@dataclass(frozen=True, eq=False)
class EventTable(Mapping[str, Sequence[StateChange]]):
    """As a mapping, it gives one machine's events as objects, in time order."""

    machines: Sequence[str]
    texts: Sequence[str | None]
    fields: Mapping[str, FieldEvents]

    @classmethod
    def of(cls, changes: Mapping[str, Sequence[StateChange]]) -> "EventTable":
        if isinstance(changes, EventTable):
            return changes
        codes, rows = TextCodes(), dict[str, list[tuple[int, int, float | None]]]()
        for place, own in enumerate(changes.values()):
            for ts, field, text, number in own:
                rows.setdefault(field, []).append((place, ts, codes[text] if field in MACHINE_STATES else number))
        fields = {}
        for field, events in rows.items():
            places, times, values = zip(*events, strict=True)
            found = FieldEvents(np.array(places), np.array(times), np.array(values, np.float64))
            fields[field] = found.without_repeats(field)
        return cls(list(changes), list(codes), fields)

    @cached_property
    def places(self) -> Mapping[str, int]:
        return {machine: place for place, machine in enumerate(self.machines)}

    @cached_property
    def bounds(self) -> Mapping[str, list[int]]:
        """For each field that has events: where each machine's begin, and where the last one's end."""
        places = np.arange(len(self.machines) + 1)
        return {field: own.machines.searchsorted(places).tolist() for field, own in self.fields.items() if len(own.ts)}

    def machines_with(self, field: str) -> list[str]:
        return [self.machines[place] for place in np.flatnonzero(np.diff(self.bounds.get(field, [0]))).tolist()]

    def updated(self, since: Mapping[str, Ints], newer: "EventTable") -> "EventTable":
        """For each field in `since`, with `newer`'s events in place of each machine's own from that time on.

        `newer` has the same machines, and its texts begin with these.
        """
        fields = dict(self.fields)
        for field, times in since.items():
            old, new = fields.get(field, NO_EVENTS), newer.fields.get(field, NO_EVENTS)
            if not (kept := old.ts < times[old.machines]).all():
                old = old.select(kept)
            at = old.machines.searchsorted(new.machines, side="right")
            joined = FieldEvents(*(np.insert(column, at, added) for column, added in zip(old, new, strict=True)))
            fields[field] = joined.without_repeats(field) if field in MACHINE_STATES else joined
        return EventTable(self.machines, newer.texts, fields)

    def __getitem__(self, machine: str) -> list[StateChange]:
        place, found = self.places[machine], []
        for field in MACHINE_FIELDS:
            if (bounds := self.bounds.get(field)) and bounds[place] < bounds[place + 1]:
                _, ts, values = self.fields[field].select(slice(bounds[place], bounds[place + 1]))
                events = zip(ts.tolist(), values.tolist(), strict=True)
                if field in MACHINE_STATES:
                    found += [StateChange(at, field, self.texts[int(code)]) for at, code in events]
                else:
                    found += [StateChange(at, field, None, number) for at, number in events]
        return sorted(found, key=lambda change: change.ts)

    def __iter__(self) -> Iterator[str]:
        return iter(self.machines)

    def __len__(self) -> int:
        return len(self.machines)
