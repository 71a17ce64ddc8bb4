"""The metered rows of one layout, with their sums by quarter-hour and meter."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from calc.core.times import BUCKET, Bools, Floats, Ints, Span, floor_to
from calc.metering.account_table import AccountTable, Numbering
from calc.metering.accounts import MACHINE_KINDS, LedgerRows, Measure
from calc.plant.model import Layout, Meter


class MeteredRows:
    """`rows` lie within `span`, and `accounts` numbers their accounts. Arrays "by quarter-hour" have `count` items."""

    def __init__(self, layout: Layout, span: Span, accounts: AccountTable, rows: LedgerRows) -> None:
        self.layout, self.span, self.accounts, self.rows = layout, span, accounts, rows
        self.bucket_starts: Ints = np.arange(floor_to(span[0]), span[1], BUCKET).clip(min=span[0])
        self.count = len(self.bucket_starts)
        self.bucket = self.bucket_of(rows)
        self._columns = {name: column for column, name in enumerate(layout.meters)}
        self._sums: dict[Measure, Floats] = {}

    def bucket_of(self, rows: LedgerRows) -> Ints:
        return rows.starts // BUCKET - self.span[0] // BUCKET

    @cached_property
    def _column(self) -> Ints:
        """Of each row's meter. The last column takes the rows of machines."""
        return self.accounts.meter_columns(self._columns)[self.rows.accounts]

    @cached_property
    def run_seconds_by_process(self) -> dict[str | None, Floats]:
        is_machine = self.accounts.by_place(lambda account: account.kind in MACHINE_KINDS, bool)
        is_productive = self.accounts.by_state(lambda state: state.mode == "productive", bool)
        return self._by_process(Measure.SECONDS, is_machine & is_productive)

    @cached_property
    def direct_kwh_by_process(self) -> dict[str | None, Floats]:
        """As metered: it is first asked for before the mix changes the rows."""
        return self._by_process(Measure.KWH, self.accounts.by_place(lambda account: account.kind == "direct", bool))

    def _by_process(self, measure: Measure, counts: Bools) -> dict[str | None, Floats]:
        """By quarter-hour, the sums of the accounts that count."""
        places = Numbering[str | None]()
        processes = self.accounts.by_place(lambda account: places.number(account.process), np.int64)
        numbers = self.rows.values[measure] * counts[self.rows.accounts]
        sums = np.bincount(processes[self.rows.accounts] * self.count + self.bucket, numbers, len(places) * self.count)
        return dict(zip(places.items, sums.reshape(-1, self.count).astype(np.float64), strict=True))

    def with_rows(self, more: Sequence[LedgerRows]) -> "MeteredRows":
        return MeteredRows(self.layout, self.span, self.accounts, LedgerRows.join([self.rows, *more])) if more else self

    def of(self, meters: Sequence[Meter]) -> Bools:
        """Which rows belong to these meters."""
        chosen = np.zeros(len(self._columns) + 1, bool)
        chosen[[self._columns[meter.name] for meter in meters]] = True
        return chosen[self._column]

    def sums(self, measure: Measure, meters: Sequence[Meter]) -> Floats:
        """A row for each quarter-hour, and a column for each of these meters."""
        if measure not in self._sums:
            width = len(self._columns) + 1
            sums = np.bincount(self.bucket * width + self._column, self.rows.values[measure], self.count * width)
            self._sums[measure] = sums.reshape(self.count, width).astype(np.float64)
        return self._sums[measure][:, [self._columns[meter.name] for meter in meters]]

    def meter_sum_of_each_row(self, measure: Measure) -> Floats:
        """For each row, the sum of its meter in its quarter-hour."""
        self.sums(measure, [])
        return self._sums[measure][self.bucket, self._column]

    def by_bucket(self, numbers: Floats, chosen: Bools) -> Floats:
        """The sum of the chosen rows' `numbers` in each quarter-hour."""
        return np.bincount(self.bucket[chosen], numbers[chosen], self.count).astype(np.float64)


def fraction(part: Floats, whole: Floats, default: float = 0.0) -> Floats:
    """part / whole, and `default` where the whole is zero."""
    shape = np.broadcast_shapes(part.shape, whole.shape)
    return np.asarray(np.divide(part, whole, out=np.full(shape, default), where=np.abs(whole) > 1e-12))
