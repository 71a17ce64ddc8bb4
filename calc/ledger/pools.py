"""Each carrier's pool: what flowed in and what was drawn, in each quarter-hour.

    bought + solar + produced + discharged = drawn + exported

All are amounts in the carrier's unit. Users, converters and charging all draw at the same mix. Source:
docs/methods/energy-flows.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from calc.core.times import Bools, Floats
from calc.ledger.row_sums import MeteredRows, fraction
from calc.metering.accounts import LedgerRows, Measure, meter_account
from calc.plant.model import Meter

AMOUNT, METERED, KNOWN = Measure.AMOUNT, Measure.METERED_AMOUNT, Measure.KNOWN_SECONDS


@dataclass(frozen=True)
class Supply:
    """One kind of the site's own supply, by quarter-hour."""

    total: Floats
    used: Floats  # on site; the rest is surplus

    @property
    def used_share(self) -> Floats:
        return fraction(self.used, self.total)

    @property
    def surplus_share(self) -> Floats:
        return fraction(self.total - self.used, self.total)


@dataclass(frozen=True)
class CarrierPool:
    carrier: str
    draws: Floats  # by row: what it drew from the pool. A discharging store draws nothing
    estimated: Floats  # by row: the share of that which is estimated
    drawn: Floats  # this and the rest are by quarter-hour
    bought: Floats
    solar: Supply
    produced: Supply
    discharged: Supply
    is_exporting: Bools  # whether a meter shows that the surplus left the site
    # Export beyond all metered supply, as when a coarse meter puts generation at the wrong time.
    unexplained_export: Floats
    negative: Floats  # by row: a negative amount that is kept out of the mix, and lowers what was bought

    def share(self, amount: Floats, default: float = 0.0) -> Floats:
        """The share of the mix that this inflow makes up."""
        return fraction(amount, self.bought + self.solar.used + self.produced.used + self.discharged.used, default)

    @property
    def bought_share(self) -> Floats:
        """Where nothing flowed in, sub-meters and their parent's remainder cancel, and count as bought."""
        return np.where((self.bought == 0) & (self.unexplained_export > 0), 0.0, self.share(self.bought, 1.0))

    def draw_shares(self, metered: MeteredRows) -> Floats:
        """By row: its share of all that was drawn in its quarter-hour."""
        return fraction(self.draws, self.drawn[metered.bucket])


def with_corrected_remainders(metered: MeteredRows) -> MeteredRows:
    """Gives back to a parent's remainder what metering took from it for a sub-meter, where that was not right.

    An inverter's draw at night is use. Export lowers the site's use only by generation that a meter has counted.
    """
    added: list[LedgerRows] = []
    for carrier, meters in metered.layout.by_carrier.items():
        for meter in (*meters.solar, *meters.outputs):
            if meter.parent:
                added += _given_back(metered, meter, metered.sums(METERED, [meter])[:, 0] < 0, -1)
        for meter in meters.exports:
            if meter.parent and not metered.layout.carriers[carrier].is_made:
                added += _given_back(metered, meter, ~_supply_is_known(metered, carrier), 1)
    return metered.with_rows(added)


def _given_back(metered: MeteredRows, meter: Meter, when: Bools, sign: int) -> list[LedgerRows]:
    layout = metered.layout
    if not (chosen := metered.of([meter]) & (when & _parent_is_known(metered, meter))[metered.bucket]).any():
        return []
    rows = metered.rows.select(chosen)
    values = np.zeros_like(rows.values)
    values[AMOUNT] = sign * rows.values[METERED]
    values[Measure.KWH] = values[AMOUNT] * (layout.carriers[meter.carrier].kwh_per_unit or 0.0)
    parent = metered.accounts.number(meter_account(layout, layout.meters[meter.parent or ""]))
    return [LedgerRows(rows.starts, np.full(len(rows.starts), parent), values)]


def _parent_is_known(metered: MeteredRows, meter: Meter) -> Bools:
    if not meter.parent:
        return np.ones(metered.count, bool)
    return metered.sums(KNOWN, [metered.layout.meters[meter.parent]])[:, 0] > 0


def _supply_is_known(metered: MeteredRows, carrier: str) -> Bools:
    meters = metered.layout.by_carrier[carrier]
    return np.asarray(metered.sums(KNOWN, [*meters.solar, *meters.outputs, *meters.stores]).sum(axis=1) > 0)


def balance_pool(metered: MeteredRows, carrier: str) -> CarrierPool:
    """What is bought is what is left of the draws after the site's own supply, which equals the import meter's amount.

    Surplus is solar power first, then converters' output, then discharge. A carrier that is made on site is never
    bought: its converters supply all that is drawn or exported.
    """
    layout = metered.layout
    meters, is_made = layout.by_carrier[carrier], layout.carriers[carrier].is_made

    def positive(measure: Measure, some: list[Meter], sign: int = 1) -> Floats:
        return np.asarray((sign * metered.sums(measure, some)).clip(min=0).sum(axis=1))

    is_drawing = metered.of(meters.users)
    if is_made or meters.stores:
        is_positive = metered.meter_sum_of_each_row(AMOUNT) > 0
        is_drawing = (is_drawing & (is_positive | (not is_made))) | (metered.of(meters.stores) & is_positive)
    draws = metered.rows.values[AMOUNT] * is_drawing
    drawn = metered.by_bucket(draws, is_drawing)
    solar, produced = positive(METERED, meters.solar), positive(METERED, meters.outputs)
    discharged = positive(AMOUNT, meters.stores, -1)
    export = np.zeros(metered.count)
    for meter in meters.exports:
        counts = is_made or _parent_is_known(metered, meter) & _supply_is_known(metered, carrier)
        export += metered.sums(METERED, [meter])[:, 0] * counts

    if is_made:
        bought, produced = np.zeros(metered.count), (drawn + export - solar - discharged).clip(min=0)
    else:
        # One connection's export does not offset another's import.
        export += positive(METERED, [meter for meter in meters.users if meter.is_main and meter.shows_export], -1)
        bought = drawn + export - solar - produced - discharged
        if carrier in layout.exportable or meters.stores:
            bought = np.where(bought > 1e-12 * np.abs(drawn), bought, 0.0)
    surplus, supplies = (bought + solar + produced + discharged - drawn).clip(min=0), []
    rounding = 1e-12 * (np.abs(bought) + solar + produced + discharged)
    for total in (solar, produced, discharged):
        surplus = np.where(surplus > rounding, surplus, 0.0)
        supplies.append(Supply(total, used := (total - surplus).clip(min=0)))
        surplus = surplus - (total - used)
    unexplained = np.where(surplus > rounding, surplus, 0.0)
    estimated = fraction(metered.rows.values[Measure.ESTIMATED_KWH], metered.rows.values[Measure.KWH]).clip(0, 1)
    none = np.zeros_like(draws)
    pool = CarrierPool(
        carrier, draws, estimated, drawn, bought, supplies[0], supplies[1], supplies[2], export > 0, unexplained, none
    )
    return _without_negative_draws(metered, pool)


def _without_negative_draws(metered: MeteredRows, pool: CarrierPool) -> CarrierPool:
    """A main meter that is read seldom can show less than its sub-meters, which makes its remainder negative.

    At the mix, the other users would then carry more of the site's own supply than there was. So they have bought
    the difference, and the remainder takes it back.
    """
    has_supply = pool.solar.used + pool.produced.used + pool.discharged.used > 0
    if not has_supply.any():
        return pool
    is_negative = (metered.meter_sum_of_each_row(AMOUNT) < 0) & has_supply[metered.bucket]
    negative, deficit = pool.draws * is_negative, -metered.by_bucket(pool.draws, is_negative)
    return replace(
        pool, draws=pool.draws - negative, drawn=pool.drawn + deficit, bought=pool.bought + deficit, negative=negative
    )


def apply_mix(metered: MeteredRows, pool: CarrierPool) -> list[LedgerRows]:
    """Splits each draw into bought and solar energy, in place. Returns the rows for purchases that no draw carries.

    A row's kWh keep only those two parts. The site counts a converter's fuel and a battery's charge, so their output
    would count twice; `transfers` and `batteries` bring the row its share of those instead.
    """
    meters, values = metered.layout.by_carrier[pool.carrier], metered.rows.values
    own = np.flatnonzero(metered.of([*meters.users, *meters.stores]))
    bucket, is_drawing = metered.bucket[own], pool.draws[own] != 0
    if not metered.layout.carriers[pool.carrier].is_made:
        values[Measure.BOUGHT, own] = pool.draws[own] * pool.bought_share[bucket] + pool.negative[own]
    if meters.solar:
        values[Measure.SOLAR_KWH, own] = values[Measure.KWH, own] * is_drawing * pool.share(pool.solar.used)[bucket]
    if meters.outputs or meters.stores:
        kept = is_drawing * (1 - pool.share(pool.produced.used + pool.discharged.used))[bucket] + (
            pool.negative[own] != 0
        )
        values[Measure.KWH, own] *= kept
        values[Measure.ESTIMATED_KWH, own] *= kept
    return _unexplained_export_rows(metered, pool)


def _unexplained_export_rows(metered: MeteredRows, pool: CarrierPool) -> list[LedgerRows]:
    """Such export lowers a remainder, but not what was bought. The exporting connection carries the difference."""
    layout, meters = metered.layout, metered.layout.by_carrier[pool.carrier]
    connections = [layout.meters[each.parent] for each in meters.exports if each.parent]
    mains = [meter for meter in meters.users if meter.is_main]
    if not (when := np.flatnonzero(pool.unexplained_export)).size or not (connections or mains):
        return []
    exporting = [each for each in meters.exports if each.parent]
    exports = np.hstack([metered.sums(METERED, exporting), -metered.sums(METERED, mains)])
    accounts = metered.accounts.numbers(meter_account(layout, meter) for meter in (*connections, *mains))
    values, amount = np.zeros((len(Measure), len(when))), pool.unexplained_export[when]
    values[Measure.BOUGHT] = amount * (pool.bought[when] != 0)
    has_solar = metered.sums(KNOWN, meters.solar).sum(axis=1)[when] > 0
    values[Measure.SOLAR_KWH] = -amount * has_solar * (layout.carriers[pool.carrier].kwh_per_unit or 0.0)
    rows = LedgerRows(metered.bucket_starts[when], accounts[exports[when].argmax(axis=1)], values)
    return [rows.without_empty()]


def net_import_of_rows(metered: MeteredRows, carrier: str) -> Floats:
    """By row: its part in the import meter's amount at its own time, which can differ within a quarter-hour."""
    meters, values = metered.layout.by_carrier[carrier], metered.rows.values
    is_feeding = metered.of([*meters.solar, *meters.outputs]) & (metered.meter_sum_of_each_row(METERED) > 0)
    draws = values[AMOUNT] * metered.of([*meters.users, *meters.stores])
    return np.asarray(draws + values[METERED] * metered.of(meters.exports) - values[METERED] * is_feeding)
