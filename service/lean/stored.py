"""Keeps the tables that dashboards add up in step with the ledger and the records. Only what changed is redone."""

import asyncio
import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from calc import periods
from calc.errors import InputError
from calc.factors.factor import Factor
from calc.logistics.live import Books
from calc.logistics.sharing import Carried, carbon
from calc.logistics.standing import open_legs
from calc.times import DAY, Span
from service.figures import Figures, open_figures
from service.lean.logistics import open_books, whole_months
from service.lean.streams import value_stream
from service.store import Store, factors
from service.store.database import Db
from service.store.logistics import SQL

MAP_DAYS = 7
MONTHS_AT_ONCE = 3  # so that a long history doesn't hold up the ledger

log = logging.getLogger("wattprint")
Rows = Mapping[str, Sequence[Sequence[object]]]  # by the query that takes them


async def refresh(store: Store) -> bool:
    """False if nothing is left to do."""
    site, now = await store.site(), store.now()
    async with store.connect() as db:
        stored, first = dict(map(tuple, await db.fetch(SQL.digests))), await db.fetchval(SQL.first_day)
        if first is None or not (stored or site.plant.spec.logistics.legs or site.plant.spec.value_streams):
            return False
        today = periods.local_day(now, site.plant.zone)
        week = periods.local_day(today[0] - MAP_DAYS * DAY + DAY // 2, site.plant.zone)[0], today[0]
        months = list(pairwise(whole_months(site.plant, min(first, now), now + 1)))
        spans = {"maps": week} | {f"month {start}": (start, min(end, today[1])) for start, end in reversed(months)}
        common = site.version, await factors.own(db), await db.fetchval(SQL.last_order_change)
        inputs = await db.fetch(SQL.inputs, *map(list, zip(*spans.values(), strict=True)))
    digests = {
        subject: hashlib.sha256(repr((span, common, row[0])).encode()).hexdigest()
        for (subject, span), row in zip(spans.items(), inputs, strict=True)
    }
    due = [subject for subject, digest in digests.items() if stored.get(subject) != digest]
    for subject in due[: 1 + MONTHS_AT_ONCE]:
        async with open_figures(store, *spans[subject], patience_s=0) as figures:
            rows = await (_maps(figures) if subject == "maps" else _month(figures))
        async with store.transaction() as db:
            await _replace(db, rows, subject, digests[subject])
    return len(due) > 1 + MONTHS_AT_ONCE


async def _replace(db: Db, rows: Rows, subject: str, digest: str) -> None:
    await db.execute(SQL.put_digest, subject, digest)  # first, since its row lock makes calculators take turns
    for query, arguments in rows.items():
        await db.executemany(query, arguments)


async def _month(figures: Figures) -> Rows:
    """No figures are better than old ones, so a month that cannot be calculated is left empty."""
    rows: dict[str, list[Sequence[object]]] = {SQL.forget_days: [(figures.start, figures.end)]}
    edges = figures.edges("day")
    try:
        books, library = await open_books(figures, edges.tolist()), await factors.library(figures.db)
        for query, row in await asyncio.to_thread(lambda: list(_days(books, periods.spans(edges), library))):
            rows.setdefault(query, []).append(row)
    except InputError as error:
        log.warning("The logistics dashboard lacks a month: %s", error)
    return rows


def _days(books: Books, days: Sequence[Span], library: Mapping[str, Factor]) -> Iterator[tuple[str, Sequence[object]]]:
    for name, leg in open_legs(books, library)[0].items():
        for day in days:
            found = leg.figures(day)
            if found.lines or found.goods:
                what = (day[0], name, leg.spec.type, leg.spec.is_outsourced, found.unit)
                yield SQL.add_day, (*what, found.goods or 0.0, found.kpi_goods, found.kg_co2e, found.coverage)
            customers: dict[str | None, list[Carried]] = defaultdict(list)
            for each in found.loads:
                customers[each.load.customer].append(each)
            for customer, loads in customers.items():
                kg_co2e = carbon(line for each in loads for line in each.lines) if all(e.lines for e in loads) else None
                yield SQL.add_customer_day, (day[0], name, customer, sum(each.quantity for each in loads), kg_co2e)


async def _maps(figures: Figures) -> Rows:
    lines = []
    for product in figures.plant.spec.value_streams:
        try:
            current = (await value_stream(figures, product)).figures
        except InputError as error:
            log.info("The value stream dashboard has no map of %s: %s", product, error)
            continue
        order = [step["step"] for step in current["steps"]]
        for state, found in (("current", current), ("future", current["future"])):
            for line in found["lines"] if found else ():
                values = (line[key] for key in ("step", "green_waste", "lean_waste", "item", "kg_co2e", "cost"))
                lines.append((product, figures.start, figures.end, state, order.index(line["step"]), *values))
    return {SQL.forget_maps: [()], SQL.add_line: lines}
