"""The second half of a pass: balances and values metering's rows, and stores the ledger and its sums."""

import asyncio
from typing import NamedTuple

from calc.core.periods import local_month
from calc.core.times import Span
from calc.ledger.calculation import balance_and_value
from calc.metering.accounts import Account, Ledger
from calc.plant.model import Plant
from service.calculator.carry_over import store_stocks
from service.ledger import fault_store, metering_store
from service.ledger import store as ledger
from service.store import Db

_ACCOUNTS_REMEMBERED = 50_000


class WrittenSpan(NamedTuple):
    revision: int  # of its day
    left_to_value: list[Span]  # later spans that were calculated with other stocks in the batteries


class LedgerWriter:
    def __init__(self) -> None:
        self._stored_accounts: set[Account] = set()
        self._uncommitted_accounts: set[Account] = set()

    async def write(
        self, db: Db, plant: Plant, rows: Ledger, span: Span, day: Span, *, is_complete: bool
    ) -> WrittenSpan:
        """`rows` are all of metering's in `span`. A complete day has ended, and has no work left."""
        opening = await metering_store.stocks_at(db, plant, span[0])
        valued = await asyncio.to_thread(balance_and_value, plant, rows, span, opening)
        self._uncommitted_accounts = {*rows.accounts, *valued.ledger.accounts} - self._stored_accounts
        await ledger.add_accounts(db, self._uncommitted_accounts)
        await ledger.replace(db, *span, valued.ledger)
        revision = await ledger.revise(db, day, summed=is_complete)
        if is_complete:
            await fault_store.check_day(db, plant, day)
        later = await store_stocks(db, plant, span, opening, valued.stock_changes) if plant.batteries else []
        return WrittenSpan(revision, later)

    async def sum_month(self, db: Db, plant: Plant, day: int, now: int) -> None:
        """Call it when the work that is left has been queued again."""
        if (month := local_month(day, plant.timezone))[1] <= now:
            await ledger.sum_month(db, month)

    def committed(self) -> None:
        if len(self._stored_accounts) > _ACCOUNTS_REMEMBERED:
            self._stored_accounts.clear()
        self._stored_accounts |= self._uncommitted_accounts
