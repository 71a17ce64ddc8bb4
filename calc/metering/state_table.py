"""The states of many machines over one span, as arrays. It follows the rules of `states.state_timeline`."""

from collections.abc import Mapping, Sequence

import numpy as np

from calc.core.times import Bools, Ints, Span
from calc.metering.accounts import distinct
from calc.metering.event_table import NO_EVENTS, EventTable, FieldEvents, TextCodes
from calc.metering.idle import IdleSpans, may_be_long
from calc.metering.states import InferredStatuses, MachineState
from calc.plant.model import UNKNOWN, Machine


class StateTable:
    """Each machine's time, cut at `edges` and wherever its state changes.

    From `cuts[i]` on, the machine numbered `owners[i]` has the status and function of `states[codes[i]]`, the order
    `texts[orders[i]]` and the product `texts[products[i]]`. Machine m has the cuts from `bounds[m]` to `bounds[m + 1]`,
    of which the last is the last edge. An extra machine with no states stands for none.
    """

    def __init__(
        self, machines: Sequence[Machine], events: EventTable, inferred: Mapping[str, InferredStatuses], edges: Ints
    ) -> None:
        self.machines, self._events = machines, events
        self.places = {machine.name: place for place, machine in enumerate(machines)}
        self._start, self._end = int(edges[0]), int(edges[-1])
        self._width = self._end - self._start + 1
        self._own_places = np.array([self.places.get(name, -1) for name in events.machines], np.int64)

        texts = TextCodes(events.texts)
        columns = [self._with_statuses(self.events("status"), texts), self._inferred(inferred, texts)]
        columns += [self.events(field) for field in ("function", "order", "product")]
        times = [self.key(own.machines, own.ts) for own in columns]
        at_edges = self.key(np.arange(len(machines) + 1)[:, None], edges).ravel()
        keys = np.sort(np.concatenate([at_edges, *times]), kind="stable")
        keys = keys[np.diff(keys, prepend=-1) > 0]
        owners = keys // self._width
        sent, guessed, function, orders, products = (
            _held(own, at, keys, owners) for own, at in zip(columns, times, strict=True)
        )
        status = np.where(sent > 0, sent, np.where(guessed > 0, guessed, texts[UNKNOWN]))
        codes, firsts = _combinations([status, function], len(texts))
        self.texts = np.array(list(texts), object)
        self.states = list(map(MachineState, *(self.texts[each[firsts]].tolist() for each in (status, function))))

        kept = np.asarray(np.diff([codes, orders, products], prepend=-1).any(axis=0))
        kept[keys.searchsorted(at_edges)] = True
        self.keys, self.owners, self.codes, self.orders, self.products = (
            each[kept] for each in (keys, owners, codes, orders, products)
        )
        self.cuts = self.keys - self.owners * self._width + self._start
        self.bounds = self.owners.searchsorted(np.arange(len(machines) + 2))

    def key(self, owners: Ints, ts: Ints) -> Ints:
        """One number that sorts by machine and then by time. All times before the span count as its start."""
        return np.asarray(owners * self._width + (np.maximum(ts, self._start) - self._start))

    def events(self, field: str, source: FieldEvents | None = None) -> FieldEvents:
        """These machines' events up to the span's end, with this table's numbers for the machines."""
        found = self._events.fields.get(field, NO_EVENTS) if source is None else source
        found = found._replace(machines=self._own_places[found.machines])
        if not (kept := (found.machines >= 0) & (found.ts <= self._end)).all():
            found = found.select(kept)
        is_sorted = (found.machines[1:] >= found.machines[:-1]).all()
        return found if is_sorted else found.select(found.machines.argsort(kind="stable"))

    def within(self, spans: IdleSpans) -> Bools:
        """Which cuts lie in one of their machine's spans."""
        found = [(place, *span) for name, place in self.places.items() for span in spans.get(name, ())]
        table = np.array(found, np.int64).reshape(-1, 3)
        turns = self.key(table[:, :1], np.minimum(table[:, 1:], self._end)).ravel()
        return np.asarray(turns.searchsorted(self.keys, side="right") % 2 == 1)

    def idle_spans(self, modes: Mapping[str, str], end: int) -> dict[str, list[Span]]:
        """For each machine that has any, what `idle.idle_spans` gives up to `end`."""
        is_idle = np.array([modes.get(state.status or "") == "idle" for state in self.states])[self.codes]
        is_idle &= (self.cuts < end) & (self.owners < len(self.machines))
        turns = np.flatnonzero(np.diff(is_idle, prepend=False))
        owners, firsts, lasts = self.owners[turns[::2]], self.cuts[turns[::2]], self.cuts[turns[1::2]].clip(max=end)
        kept = may_be_long(firsts, lasts, self._start, end)
        found: dict[str, list[Span]] = {}
        for owner, first, last in np.column_stack([owners, firsts, lasts])[kept].tolist():
            found.setdefault(self.machines[owner].name, []).append((first, last))
        return found

    def _with_statuses(self, sent: FieldEvents, texts: TextCodes) -> FieldEvents:
        """With what each machine means by the text that it sent. An unknown status is None."""
        names, codes = list(texts), sent.values.astype(np.int64)
        # All machines that have no names of their own mean the same.
        has_names = np.array([bool(machine.status_names) for machine in self.machines], bool)
        pairs, firsts = _combinations([(sent.machines + 1) * has_names[sent.machines], codes], len(names))
        meant = [
            self.machines[owner].status(names[code])
            for owner, code in zip(sent.machines[firsts].tolist(), codes[firsts].tolist(), strict=True)
        ]
        return sent._replace(
            values=texts.of([None if each == UNKNOWN else each for each in meant])[pairs].astype(np.float64)
        )

    def _inferred(self, inferred: Mapping[str, InferredStatuses], texts: TextCodes) -> FieldEvents:
        found = [NO_EVENTS] + [
            FieldEvents(np.full(len(own.ts), place), own.ts, texts.of(own.names)[own.codes].astype(np.float64))
            for name, place in self.places.items()
            if (own := inferred.get(name))
        ]
        joined = FieldEvents.join(found)
        return joined.select(joined.ts <= self._end)


def _held(events: FieldEvents, times: Ints, keys: Ints, owners: Ints) -> Ints:
    """At each key, the value of its machine's latest event, or 0 if it has had none."""
    if not len(times):
        return np.zeros(len(keys), np.int64)
    latest = np.bincount(keys.searchsorted(times), minlength=len(keys)).cumsum() - 1
    return np.asarray(events.values.astype(np.int64)[latest] * ((latest >= 0) & (events.machines[latest] == owners)))


def _combinations(columns: Sequence[Ints], size: int) -> tuple[Ints, Ints]:
    """A number for each different row of the columns, and one row that has it. All but the first are below `size`."""
    codes = columns[0]
    for column in columns[1:]:
        codes = distinct(codes * size + column)[1]
    examples = np.zeros(codes.max(initial=-1) + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    return codes, examples
