"""Reads what the warnings about missing keys need beyond the window. Each read is bounded, and most are seldom made."""

from collections.abc import Collection, Sequence

import numpy as np

from calc.core.times import DAY, HOUR, Ints, Span, ceil_to, floor_to
from calc.kpis import undeclared
from calc.kpis.batches import waiting_energy
from calc.kpis.product_shares import ProcessShares, product_shares
from calc.kpis.sums import Balances, by_period
from calc.plant.model import Layout
from service.ledger import booking_store
from service.queries.window import LedgerWindow

_STOCK_EVENS_OUT = 28 * DAY
_LONGEST_CHECKED = 100 * DAY  # a single load, or the stock at its start, hardly matters in a longer period
_MOST_CHECKED = 1000  # edges times machines
_OUTPUTS = {"kind": ["output"]}
_KEYS = ("process", "machine", "product", "mode", "status")


async def undeclared_warnings(
    window: LedgerWindow, periods: Sequence[tuple[Span, Balances]], whole: Balances
) -> list[dict[str, list[str]]]:
    """For each period, the warnings by product. All but that about `batch` hold for the whole window."""
    layout = window.plant.at(window.end - 1)
    outputs = {account: values for account, values in whole.items() if account.kind == "output"}
    if not (periods and undeclared.counting_machines(outputs)):
        return [{} for _ in periods]
    made = product_shares(layout, outputs)
    loads = await booking_store.shared_loads(window.db, (window.start, window.end))
    common = [
        *undeclared.takes_warnings(layout, made, await _lasting_mismatches(window, layout, made)),
        *undeclared.count_warnings(layout, made),
        *undeclared.shared_load_warnings(layout, loads),
    ]
    edges = {edge for (start, end), _ in periods if end - start <= _LONGEST_CHECKED for edge in (start, end)}
    waiting = {}
    if edges and len(edges) * len(layout.machines) <= _MOST_CHECKED:
        counting = await _counting_machines(window, window.edges())
        waiting = {edge: await _uncounted_at(window, edge, counting) for edge in edges}
    found = []
    for span, own in periods:
        warnings = list(common)
        if any(at_edges := [waiting.get(edge, {}) for edge in span]):
            then = window.plant.at(span[1] - 1)
            warnings += undeclared.batch_warnings(then, product_shares(then, own), at_edges)
        by_product: dict[str, list[str]] = {}
        for product, warning in dict.fromkeys(warnings):
            by_product.setdefault(product, []).append(warning)
        found.append(by_product)
    return found


async def _lasting_mismatches(
    window: LedgerWindow, layout: Layout, made: ProcessShares
) -> Collection[tuple[str, int, int]]:
    found = undeclared.mismatched_steps(layout, made)
    if not found or window.end - window.start > _LONGEST_CHECKED:
        return found
    edges = np.array([floor_to(window.start - _STOCK_EVENS_OUT), window.edges()[-1]])
    [outputs] = by_period(await window.recorded(edges, ["process", "product"], _OUTPUTS), edges)
    return undeclared.mismatched_steps(layout, product_shares(layout, outputs))


async def _counting_machines(window: LedgerWindow, edges: Ints) -> set[str]:
    """Those that counted any parts between the last two edges."""
    return undeclared.counting_machines(by_period(await window.recorded(edges, ["machine"], _OUTPUTS), edges)[-1])


async def _uncounted_at(window: LedgerWindow, edge: int, counting: Collection[str]) -> Balances:
    """Return, at the least, the energy that running machines used between their last count and the edge."""
    layout = window.plant.at(edge - 1)
    processes = {
        name: machine.process
        for name, machine in layout.machines.items()
        if name in counting and machine.process and not machine.batch
    }
    if not processes or edge > window.now + DAY:
        return {}
    # In a busy plant, the last hour has a count of each machine. Today's end is still to come.
    if processes.keys() <= await _counting_machines(
        window, _back_from(min(edge, ceil_to(window.now)), np.array([HOUR]))
    ):
        return {}
    edges = _back_from(edge, np.arange(1, 25) * HOUR)
    by_hour = by_period(await window.recorded(edges, _KEYS, _OUTPUTS | {"machine": list(processes)}), edges)
    if processes.keys() <= undeclared.counting_machines(by_hour[-1]):
        return {}
    if not (machines := undeclared.running_without_count(by_hour)):
        return {}
    edges = np.union1d(edges, _back_from(edge, np.arange(5, 29) * 6 * HOUR))
    suspected = {processes[machine] for machine in machines}
    entries = await window.recorded(edges, _KEYS, {"kind": ["output", "direct"], "process": suspected})
    return {
        account: values
        for process in suspected
        for account, values in waiting_energy(layout, process, entries).balances.items()
        if account.machine is None or (account.machine in machines and undeclared.is_running(account))
    }


def _back_from(edge: int, distances: Ints) -> Ints:
    return np.union1d(floor_to(edge) - distances, [edge])
