"""Reading the imports, arrivals and withdrawals of a stream in their order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from calc.core.times import Floats
from calc.metering.import_history import Found, Imported, Sent, Step, StreamKind, Values, Withdrawn
from calc.plant.schema import MACHINE_STATES
from service.db.pool import Db
from service.db.queries import Queries
from service.db.work_store import VALUE, StreamSpan
from service.plants.store import PlantVersion

SQL = Queries(__name__, "history_queries.sql")

Texts = Sequence[str | None]


@dataclass
class StreamHistory:
    """All that happened to a span of a stream, in order. Each text of a state is given a number."""

    span: StreamSpan
    todays_names: Mapping[str, str]
    steps: list[Step] = field(default_factory=list)
    undone: set[int] = field(default_factory=set)
    _codes: dict[str, float] = field(default_factory=dict)

    def encode(self, numbers: Floats, texts: Texts | None) -> Floats:
        if texts is None or self.span.field not in MACHINE_STATES:
            return numbers
        codes, names = self._codes, self.todays_names
        return np.array(
            [math.nan if t is None else codes.setdefault(names.get(t, t), len(codes)) for t in texts], float
        )

    def event_columns(self, values: Values) -> tuple[list[int], Texts, Sequence[float | None]]:
        numbers = [None if math.isnan(number) else number for number in values.numbers.tolist()]
        if self.span.field not in MACHINE_STATES:
            return values.ts.tolist(), [None] * len(numbers), numbers
        texts = list(self._codes)
        return values.ts.tolist(), [n if n is None else texts[int(n)] for n in numbers], [None] * len(numbers)


async def stream_history(
    db: Db, plant_version: PlantVersion, span: StreamSpan, before: float = math.inf
) -> StreamHistory:
    """Up to the withdrawal whose id is `before`."""
    history = StreamHistory(span, plant_version.former_names.get("products", {}) if span.field == "product" else {})
    placed: list[tuple[tuple[int, float], Step]] = []  # by the next correction, and then by import
    files: list[tuple[Imported, int | None]] = []  # each with the latest import at the time when it was undone
    for number, correction, replaces, undone_after, is_found, first, last, *arrays in await db.fetch(SQL.values, *span):
        ts, numbers = np.frombuffer(arrays[0], "<i8"), history.encode(np.frombuffer(arrays[1], "<f8"), arrays[3])
        values = Values(ts, numbers, np.frombuffer(arrays[2], "<i8") if arrays[2] else np.zeros_like(ts))
        if undone_after is not None:
            history.undone.add(number)
        if is_found:
            for file, until in files:
                if (until is None or until >= number) and file.first <= last and file.last >= first:
                    values = values.without(file.values)
            placed.append(((correction, number), Found(values)))
        else:
            files.append((Imported(number, values, replaces, first, last), undone_after))
            placed.append(((correction, number), files[-1][0]))
    for correction, number, times, sent, spans, texts in await db.fetch(SQL.sent, *span):
        values = Values(np.array(times), history.encode(np.array(sent, np.float64), texts), np.array(spans))
        placed.append(((correction, number + 0.5), Sent(values.part(np.unique(values.ts, return_index=True)[1]))))
    for correction, first, last in await db.fetch(SQL.withdrawals, *span):
        placed.append(((correction, math.inf), Withdrawn(first, last)))
    history.steps = [step for place, step in sorted(placed, key=itemgetter(0)) if place < (before, math.inf)]
    return history


def stream_kind(plant_version: PlantVersion, span: StreamSpan) -> StreamKind:
    """A series has no name."""
    if span.name and span.field != VALUE:
        return "events"
    meter = plant_version.plant.meters.get(span.name)
    return "instants" if meter and meter.measures != "interval" else "intervals"


async def undone_since(db: Db, correction_id: int) -> set[int]:
    """The imports that were made before this correction, and undone after it."""
    return {number for (number,) in await db.fetch(SQL.undone_since, correction_id)}
