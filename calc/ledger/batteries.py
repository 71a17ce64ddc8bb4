"""Bought and solar energy on its way through batteries: those who draw the discharge carry its carbon and cost.

A battery's own rows show its charge as positive and its discharge as negative. The site's total in any window is
therefore what it bought then.
"""

from collections.abc import Sequence

import numpy as np

from calc.core.times import Floats
from calc.ledger.pools import CarrierPool
from calc.ledger.row_sums import MeteredRows, fraction
from calc.ledger.stores import Battery, solve_releases
from calc.ledger.valuation import unit_values
from calc.metering.accounts import VALUES, LedgerRows, Measure, meter_account
from calc.plant.model import Plant

_ENERGIES = [Measure.KWH, Measure.ESTIMATED_KWH, Measure.SOLAR_KWH]
_IS_CARRIED = np.isin(np.arange(len(Measure)), [*_ENERGIES, Measure.BOUGHT, *VALUES])


def pass_through_batteries(
    plant: Plant, metered: MeteredRows, pool: CarrierPool, batteries: Sequence[Battery]
) -> tuple[list[LedgerRows], list[Floats]]:
    """Changes the rows of one pool in place. Returns the rows of the surplus, and each battery's stock over time."""
    values, bucket, used_share = metered.rows.values, metered.bucket, pool.discharged.used_share
    own_rows = [metered.of([battery.meter]) for battery in batteries]
    charges = np.array([[metered.by_bucket(numbers, own) for numbers in values] for own in own_rows])
    inflows = charges.transpose(0, 2, 1) * _IS_CARRIED
    unknown = [_unknown_stock(plant, metered, battery) for battery in batteries]
    charge_shares = fraction(np.array([battery.flows.clip(min=0) for battery in batteries]), pool.drawn) * used_share
    feedback = np.repeat(charge_shares.T[:, None, :], len(batteries), axis=1)

    stocks: dict[int, Floats] = {}  # of the last round

    def release(number: int, inflow: Floats) -> Floats:
        content, stocks[number] = batteries[number].release(inflow, batteries[number].opening.own, _ENERGIES)
        return content + unknown[number]

    released = solve_releases(release, inflows, feedback)
    drawn = (released.sum(axis=0).T * used_share)[:, bucket] * pool.draw_shares(metered)
    drawn[Measure.ESTIMATED_KWH] += (drawn[Measure.KWH] - drawn[Measure.ESTIMATED_KWH]) * pool.estimated
    values += drawn
    surplus = []
    for battery, own, content in zip(batteries, own_rows, released, strict=True):
        taken = content.T[:, bucket[own]] * fraction(values[Measure.AMOUNT, own], battery.flows[bucket[own]])
        taken[Measure.ESTIMATED_KWH] = 0  # or the site's total would hide the estimate
        values[:, own] -= taken
        account = meter_account(metered.layout, battery.meter)
        kinds = metered.accounts.numbers([account._replace(kind="overhead"), account._replace(kind="for_export")])
        rows = LedgerRows(metered.bucket_starts, kinds[pool.is_exporting.astype(int)], content.T * (1 - used_share))
        surplus.append(rows.without_empty())
    return surplus, list(stocks.values())


def _unknown_stock(plant: Plant, metered: MeteredRows, battery: Battery) -> Floats:
    """Discharge of which no charge is known counts as if it were bought at that time, and is labelled estimated."""
    carrier = metered.layout.carriers[battery.carrier]
    unit = unit_values(plant, metered.layout, carrier.name, metered.bucket_starts)
    unit[Measure.BOUGHT] = 1
    unit[[Measure.KWH, Measure.ESTIMATED_KWH]] = carrier.kwh_per_unit or 0.0
    return np.asarray((unit * battery.unknown * (not carrier.is_made)).T)
