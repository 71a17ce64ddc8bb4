"""The inputs of converters, transferred to those who drew the outputs.

    a draw's part of an input = the input · the share of it that reaches the pool · draw / all draws from the pool

A transferred row keeps the input's meter and carrier, so totals by those don't change. It takes the place, order and
product of the draw, and names the draw's meter in `via`. What nobody drew stays with the converter.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from calc.core.times import Floats, Ints
from calc.ledger.network import EXPORT, FlowNetwork, Node
from calc.ledger.pools import CarrierPool
from calc.ledger.row_sums import MeteredRows, fraction
from calc.ledger.stores import Battery, Buffer, day_sums, solve_releases
from calc.metering.accounts import TIMES, Account, LedgerRows, Measure, meter_name


class PoolDraws(NamedTuple):
    """The final users of one pool, in time order. `shares` has two rows: all of a draw, and its estimated part."""

    buckets: Ints
    accounts: Ints
    shares: Floats


def final_draws(metered: MeteredRows, pool: CarrierPool) -> PoolDraws:
    users = [meter for meter in metered.layout.by_carrier[pool.carrier].users if not meter.input_of]
    chosen = metered.of(users) & (pool.draws != 0)
    rows, shares = metered.rows.select(chosen), pool.draw_shares(metered)[chosen]
    estimated = pool.estimated[chosen]
    by_bucket = LedgerRows(metered.bucket[chosen], rows.accounts, np.array([shares, shares * estimated]))
    return PoolDraws(*by_bucket.summed(np.arange(metered.count + 1)))


def mark_silent_inputs(metered: MeteredRows, pool: CarrierPool, days: Ints) -> None:
    """Notes on each draw of a converter's output for how long an input was unknown, since it then carries too little.

    A parent meter's silent time already stands for its sub-meters, so it stays as it is.
    """
    layout, values = metered.layout, metered.rows.values
    makers = [converter for converter in layout.converters.values() if pool.carrier in converter.weights]
    inputs = [layout.meters[name] for converter in makers for name in converter.inputs]
    users = layout.by_carrier[pool.carrier].users
    # Unknown time has no rows, so an input is compared with the time for which the draws are known.
    seconds = metered.sums(Measure.KNOWN_SECONDS, users).max(axis=1, initial=0)
    missing = (seconds[:, None] - metered.sums(Measure.KNOWN_SECONDS, inputs)).max(axis=1, initial=0)
    if layout.carriers[pool.carrier].buffered:
        seconds, missing = day_sums(seconds, days), day_sums(missing, days)
    unknown = fraction(missing, seconds) * (pool.produced.used > 0)
    own = metered.of([meter for meter in users if meter.name not in layout.children])
    values[Measure.SILENT_SECONDS, own] = values[Measure.SECONDS, own] * unknown[metered.bucket[own]]


class Transfers:
    def __init__(self, metered: MeteredRows, network: FlowNetwork, draws: Mapping[str, PoolDraws]) -> None:
        self._metered, self._network, self._draws, self._accounts = metered, network, draws, metered.accounts
        self.stocks: dict[str, dict[Account, Floats]] = {}  # for each battery, what it holds of each input over time

    def rows(self) -> Iterator[LedgerRows]:
        """All rows of the layout, with the converters' inputs transferred. Meter time stays where it is."""
        metered, layout = self._metered, self._metered.layout
        sources: dict[Node, LedgerRows] = {}
        is_input = np.zeros(len(metered.bucket), bool)
        for name, converter in layout.converters.items():
            is_input |= (own := metered.of([layout.meters[each] for each in converter.inputs]))
            rows = metered.rows.select(own)
            times = np.zeros_like(rows.values)
            times[TIMES], rows.values[TIMES] = rows.values[TIMES], 0
            sources["converter", name] = rows.without_empty()
            yield rows._replace(values=times).without_empty()
        yield metered.rows.select(~is_input)
        for number, rows in enumerate(self._releases(sources)):
            sources["release", number] = rows
            yield self._into_store(rows._replace(values=-rows.values), self._network.stores[number])
        for node, rows in sources.items():
            yield from self._passed_on(node, rows)

    def _releases(self, sources: Mapping[Node, LedgerRows]) -> Iterator[LedgerRows]:
        """For each store, what it gives back of the inputs, in the inputs' own accounts."""
        metered, network, stores = self._metered, self._network, self._network.stores
        if not stores:
            return
        held = [store.opening.inputs if isinstance(store, Battery) else {} for store in stores]
        earlier = self._accounts.numbers(account for inputs in held for account in inputs)
        origins = np.unique(np.concatenate([earlier, *(rows.accounts for rows in sources.values())]))
        accounts = self._accounts.select(origins)
        none = np.zeros(len(Measure))
        openings = [np.array([inputs.get(a, none) for a in accounts]).reshape(-1, len(Measure)) for inputs in held]

        numbers = range(len(stores))
        inflows = np.zeros((len(stores), metered.count, len(origins), len(Measure)))
        for node, rows in sources.items():
            content = np.zeros(inflows.shape[1:])
            np.add.at(content, (metered.bucket_of(rows), origins.searchsorted(rows.accounts)), rows.values.T)
            inflows += np.array([network.reach(node, ("fill", s)) for s in numbers])[:, :, None, None] * content
        feedback = np.array([[network.reach(("release", r), ("fill", s)) for s in numbers] for r in numbers])
        feedback = feedback.transpose(2, 0, 1)

        def release(number: int, inflow: Floats) -> Floats:
            store = stores[number]
            if isinstance(store, Buffer):
                return store.release(inflow)
            content, stock = store.release(inflow, openings[number])
            self.stocks[store.meter.name] = dict(zip(accounts, stock.transpose(1, 0, 2), strict=True))
            return content

        for content in solve_releases(release, inflows, feedback):
            buckets, places = np.nonzero(content.any(axis=2))
            yield LedgerRows(metered.bucket_starts[buckets], origins[places], content[buckets, places].T)

    def _passed_on(self, node: Node, rows: LedgerRows) -> Iterator[LedgerRows]:
        network, bucket = self._network, self._metered.bucket_of(rows)
        left = np.ones(self._metered.count)

        def part(share: Floats) -> LedgerRows:
            return rows._replace(values=rows.values * share[bucket]).select(share[bucket] != 0)

        for carrier, draws in self._draws.items():
            reach = network.reach(node, ("pool", carrier))
            left -= reach * np.bincount(draws.buckets, draws.shares[0], len(left))
            yield self._to_draws(part(reach), draws)
        for number, store in enumerate(network.stores):
            left -= (reach := network.reach(node, ("fill", number)))
            yield self._into_store(part(reach), store)
        left -= (reach := network.reach(node, EXPORT))
        yield self._relabelled(part(reach), "for_export", None)
        yield part(np.where(np.abs(left) > 1e-12, left, 0.0))

    def _to_draws(self, rows: LedgerRows, draws: PoolDraws) -> LedgerRows:
        """Each row once for each draw of its quarter-hour."""
        bucket = self._metered.bucket_of(rows)
        first = draws.buckets.searchsorted(bucket)
        counts = draws.buckets.searchsorted(bucket, side="right") - first
        row = np.repeat(np.arange(len(bucket)), counts)
        draw = np.arange(len(row)) - np.repeat(counts.cumsum() - counts - first, counts)
        share, estimated = draws.shares[:, draw]
        values = rows.values[:, row] * share
        measured = rows.values[Measure.KWH, row] - rows.values[Measure.ESTIMATED_KWH, row]
        values[Measure.ESTIMATED_KWH] += measured * estimated

        width = len(self._accounts)
        pairs, pair = np.unique(rows.accounts[row] * width + draws.accounts[draw], return_inverse=True)
        moved = map(transferred, self._accounts.select(pairs // width), self._accounts.select(pairs % width))
        return LedgerRows(rows.starts[row], self._accounts.numbers(moved)[pair], values)

    def _into_store(self, rows: LedgerRows, store: Battery | Buffer) -> LedgerRows:
        return self._relabelled(rows, "stored", store.meter.name if isinstance(store, Battery) else None)

    def _relabelled(self, rows: LedgerRows, kind: str, via: str | None) -> LedgerRows:
        numbers, place = np.unique(rows.accounts, return_inverse=True)
        accounts = self._accounts.select(numbers)
        moved = [each._replace(kind=kind, process=None, order=None, product=None, via=via) for each in accounts]
        return rows._replace(accounts=self._accounts.numbers(moved)[place])


def transferred(source: Account, draw: Account) -> Account:
    """The account of a converter's input that a draw carries.

    A machine's draw makes it that machine's own energy, in its status. Otherwise it stays the converter's machine.
    """
    place = {key: getattr(draw, key) for key in ("process", "zone", "order", "product")}
    if draw.machine and source.meter:
        return source._replace(
            **place,
            **{
                key: getattr(draw, key)
                for key in ("kind", "machine", "role", "function", "status", "mode", "counts_ahead")
            },
            via=meter_name(draw),
        )
    if draw.machine:  # a rated power is known only by its machine, so that stays
        return source._replace(**place, kind=draw.kind, via=meter_name(draw))
    return source._replace(**place, kind="overhead" if draw.kind == "overhead" else "indirect", via=draw.meter)
