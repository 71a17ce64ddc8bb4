"""What the ledger has of each meter in each quarter-hour. For a summed day, that is stored by meter."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from calc.core.times import BUCKET, Floats, Span, ceil_to, floor_to, without
from calc.ledger.labels import LabelledLedger
from calc.metering.accounts import Measure
from calc.metering.health import MeterEvidence
from calc.plant.model import Plant
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger.account_store import with_names
from service.ledger.block_store import QUARTER_HOURS, Block
from service.ledger.grouping import grouping

SQL = Queries(__name__, "meter_sum_queries.sql")
# The layout of the stored bytes, so a change needs a migration. No factor or price bears on these.
MEASURES = [Measure.METERED_AMOUNT, Measure.KNOWN_SECONDS, Measure.METERED_KWH, Measure.ESTIMATED_KWH, Measure.AMOUNT]
EVIDENCE = MEASURES[:2]  # what the health checks need


class QuarterHourSums:
    """Adds up what the ledger has of each meter in the quarter-hours that a span touches."""

    def __init__(self, plant: Plant, span: Span, measures: Sequence[Measure] = MEASURES) -> None:
        self._measures = measures
        self._first, self._columns = floor_to(span[0]), {name: column for column, name in enumerate(plant.meters)}
        self._count = (ceil_to(span[1]) - self._first) // BUCKET
        # The last row is the known time in a productive status. What belongs to no meter goes to a row's end.
        self._sums = np.zeros((len(measures) + 1, (len(self._columns) + 1) * self._count))

    def add(self, part: LabelledLedger) -> None:
        (accounts, _, (starts, numbers, values), _), columns = part, self._columns
        meters = np.array([columns.get(account.meter or "", len(columns)) for account in accounts], np.int64)[numbers]
        is_productive = np.array([account.mode == "productive" for account in accounts], bool)[numbers]
        cells = meters * self._count + (starts - self._first) // BUCKET
        measures = *(values[measure] for measure in self._measures), values[Measure.KNOWN_SECONDS] * is_productive
        for total, own in zip(self._sums, measures, strict=True):
            total += np.bincount(cells, own, len(total))

    async def read(self, db: Db, blocks: Sequence[Block]) -> None:
        async for stored in QUARTER_HOURS.read(db, blocks, self._measures, labels=False):
            self.add(await with_names(db, stored))

    def copy(self) -> "QuarterHourSums":
        other = copy(self)
        other._sums = self._sums.copy()
        return other

    def by_meter(self) -> dict[str, Floats]:
        """For each meter, a row for each measure."""
        sums = self._sums[:-1].reshape(len(self._measures), -1, self._count)
        return {name: sums[:, column] for name, column in self._columns.items()}

    def evidence(self) -> dict[str, MeterEvidence]:
        """The measures must begin with `EVIDENCE`."""
        amounts, known, *_, productive = self._sums.reshape(len(self._sums), -1, self._count)
        return {name: MeterEvidence(amounts[at], known[at], productive[at]) for name, at in self._columns.items()}


async def replace_day(db: Db, day: int, sums: QuarterHourSums) -> None:
    found = {name: own.astype("<f8").tobytes() for name, own in sums.by_meter().items() if own.any()}
    await db.execute(SQL.replace_day, day, list(found), list(found.values()))


async def series(
    db: Db, span: Span, meters: Sequence[str], measures: Sequence[Measure], former_names: Mapping[str, str]
) -> Floats:
    """The sums by meter, measure and quarter-hour. The measures must be among `MEASURES`."""
    count, places = (span[1] - span[0]) // BUCKET, {name: place for place, name in enumerate(meters)}
    places |= {former: places[name] for former, name in former_names.items() if name in places}  # of final time
    found, rows, days = np.zeros((len(meters), len(measures), count)), list(map(MEASURES.index, measures)), []
    for day, end, names, sums in await db.fetch(SQL.read, *span, list(places)):
        days.append((day, end))
        first = (floor_to(day) - span[0]) // BUCKET
        for name, packed in zip(names or (), sums or (), strict=True):
            own = np.frombuffer(packed, "<f8").reshape(len(MEASURES), -1)[rows, max(0, -first) : count - first]
            found[places[name], :, max(0, first) : max(0, first) + own.shape[1]] += own
    for rest in without([span], days):
        async for stored in QUARTER_HOURS.read_span(db, rest, measures):
            accounts, (starts, numbers, values) = await grouping(["meter"], {}).without_labels(db, stored)
            meter = np.array([places.get(account.meter or "", -1) for account in accounts])[numbers]
            own = np.flatnonzero(meter >= 0)
            cells = meter[own] * count + (starts[own] - span[0]) // BUCKET
            for place, measure in enumerate(measures):
                found[:, place] += np.bincount(cells, values[measure, own], len(meters) * count).reshape(-1, count)
    return found
