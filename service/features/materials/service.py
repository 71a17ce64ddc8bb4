"""Storing and listing the material lines of orders."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import cast

from calc.accounting.orders.bookings import Reversal
from calc.accounting.orders.materials import MaterialLine, OrderMaterials
from calc.core.errors import first_names, unknown_filter_warnings
from calc.plant.sections.products import ProductSpec
from calc.studies.footprint.order_amounts import order_amounts, takes_line
from ingest.records.materials import read_materials
from ingest.records.parsing import Upload
from service.db.record_store import upload_result
from service.features.materials import store as material_store
from service.features.materials.schemas import MaterialCounts, MaterialPage, MaterialRow
from service.features.orders import store as order_store
from service.store import Store

MAX_PROBLEMS = 20


async def add_materials(store: Store, upload: Upload, author: str) -> MaterialCounts:
    plant_version = await store.plant_version()
    plant = plant_version.plant
    sent = await asyncio.to_thread(read_materials, upload, plant.timezone)
    lines = [
        replace(each, product=each.product and plant_version.todays_name("products", each.product))
        for each in sent
        if isinstance(each, MaterialLine)
    ]
    async with store.transaction(dry_run=upload.dry_run) as db:
        changes = await material_store.LINES.put(db, lines, author, upload.name)
        stay_reversed = await material_store.reversed_among(db, [line.id for line in changes.affected])
        reversed_ids = await material_store.reverse(db, [e.id for e in sent if isinstance(e, Reversal)], author)
        taken_back = await material_store.LINES.find(db, [(id_,) for id_ in reversed_ids])
        duplicates = await material_store.duplicates(db, changes.affected)
        orders = {line.order for line in (*lines, *taken_back)}
        stored, made = await material_store.of_orders(db, orders), await material_store.products_of(db, orders)
    notices = {
        "No booking or machine has named these orders yet, so their materials wait": sorted(orders - set(made)),
        "These lines differ only in their ids, and both count; reverse one if it is a copy": duplicates,
        "These lines were reversed and stay so; send them under new ids": stay_reversed,
        "These reversals name no line yet, and will apply when it comes": sorted(
            set(reversed_ids) - {line.id for line in taken_back}
        ),
    }
    products = {name: product for layout in plant.layouts for name, product in layout.spec.products.items()}
    warnings = await asyncio.to_thread(lambda: list(_plant_warnings(stored, made, products)))
    warnings += [f"{words}: {first_names(names)}." for words, names in notices.items() if names]
    return {**upload_result(changes.counts(), upload, sent.summary, warnings), "reversed": len(reversed_ids)}


def _plant_warnings(
    lines: Sequence[MaterialLine], made: Mapping[str, set[str]], products: Mapping[str, ProductSpec]
) -> Iterator[str]:
    """Yield what a footprint could not use. Until an order's products are known, only the names are checked."""
    problems = defaultdict[str, dict[str, None]](dict)
    for order, group in groupby(lines, lambda line: line.order):
        own = list(group)
        names = made.get(order, set()) & set(products)
        if names:
            materials = OrderMaterials(order, own, {name: {} for name in sorted(names)})
            found = [problem for name in sorted(names) for problem in order_amounts(materials, name, products).problems]
        elif made.get(order):
            found = [f"no product in the plant file is called {first_names(sorted(made[order]))}, so no line is used"]
        else:
            unknown = [line for line in own if not any(takes_line(product, line) for product in products.values())]
            found = [f"no product in the plant file takes {line.material}, so it is left out" for line in unknown]
        for problem in found:
            problems[problem][order] = None
    for problem, orders in list(problems.items())[:MAX_PROBLEMS]:
        yield f"In the actual materials, {problem}. Orders: {first_names(list(orders))}."
    if len(problems) > MAX_PROBLEMS:
        yield f"The actual materials have {len(problems) - MAX_PROBLEMS:,} more such problems."


async def material_page(store: Store, order: str | None, material: str | None, cursor: str, limit: int) -> MaterialPage:
    async with store.connect() as db:
        found, warnings = await material_store.page(db, cursor, order, material, limit + 1), []
        if not found:
            orders, materials = await material_store.names(db)
            is_booked = order is not None and await order_store.order_exists(db, order)
            warnings = [] if is_booked else unknown_filter_warnings("order", [order], orders)
            warnings += unknown_filter_warnings("material", [material], materials)
    rows = [cast(MaterialRow, vars(line) | {"reversed": reversed_}) for line, reversed_ in found[:limit]]
    return {
        "rows": rows,
        "cursor": rows[-1]["id"] if rows else cursor,
        "more": len(found) > limit,
        "warnings": warnings,
    }
