"""Allocation of indirect energy to processes, with one set of shares for each quarter-hour."""

from collections.abc import Iterable, Mapping

import numpy as np

from calc.core.times import Bools, Floats
from calc.ledger.row_sums import MeteredRows
from calc.metering.accounts import TIMES, Account, LedgerRows, allocated, distinct, meter_name
from calc.plant.model import AllocationRule, Layout


def allocation_shares(metered: MeteredRows) -> dict[str, Floats]:
    """For each rule, a row for each quarter-hour with the share of each recipient p: w_p / Σ w.

    The weights w are areas, fixed shares, run times in seconds or metered direct energies in kWh. While all are zero,
    the rule's fixed weights hold. Source: docs/methods/energy.md.
    """
    shares: dict[str, Floats] = {}
    for key, rule in metered.layout.allocation_rules.items():
        weights, _ = allocation_weights(metered, rule)
        if rule.as_zone:
            zone_recipients = metered.layout.allocation_rules[rule.as_zone].recipients
            weights[:] = 0
            weights[:, [rule.recipients.index(process) for process in zone_recipients]] = shares[rule.as_zone]
        shares[key] = weights / weights.sum(axis=1, keepdims=True)
    return shares


def allocation_weights(metered: MeteredRows, rule: AllocationRule) -> tuple[Floats, Bools]:
    """For each quarter-hour, the recipients' weights, and whether they are measured ones."""
    fixed = np.tile(rule.weights, (metered.count, 1)).astype(np.float64)
    measured = np.zeros_like(fixed) if rule.by == "fixed" else _measured_weights(metered, rule)
    is_measured = measured.sum(axis=1) > 0
    return np.where(is_measured[:, None], measured, fixed), is_measured


def _measured_weights(metered: MeteredRows, rule: AllocationRule) -> Floats:
    by_process = metered.run_seconds_by_process if rule.by == "run_time" else metered.direct_kwh_by_process
    none = np.zeros(metered.count)
    return (
        np.array([by_process.get(process, none) for process in rule.recipients])
        .reshape(-1, metered.count)
        .T.clip(min=0)
    )


def allocate(metered: MeteredRows, rows: Iterable[LedgerRows], shares: Mapping[str, Floats]) -> LedgerRows:
    """Replaces each row of indirect energy by one row for each process p: E_p = E · share_p.

    Meter time is shared equally, whatever the energy, so a silent meter lowers the coverage of all its users.
    """
    parts = list(rows)  # making them may add accounts
    table, layout, places = metered.accounts, metered.layout, {key: place for place, key in enumerate(shares)}
    indirect, rule_of = np.flatnonzero(table.by_place(lambda a: a.kind == "indirect", bool)), np.full(len(table), -1)
    rule_of[indirect] = [places.get(allocation_rule(layout, account) or "", -1) for account in table.select(indirect)]
    is_shared = [rule_of[own.accounts] >= 0 for own in parts]
    if not any(chosen.any() for chosen in is_shared):
        return LedgerRows.join(parts)
    all_shared = LedgerRows.join([own.select(chosen) for own, chosen in zip(parts, is_shared, strict=True)])
    parts = [own.select(~chosen) if chosen.any() else own for own, chosen in zip(parts, is_shared, strict=True)]
    for key, place in places.items():
        shared = all_shared.select(rule_of[all_shared.accounts] == place)
        members, member = distinct(shared.accounts)
        accounts = table.select(members)
        recipients, bucket = layout.allocation_rules[key].recipients, metered.bucket_of(shared)
        for column, process in enumerate(recipients):
            values = shared.values * shares[key][bucket, column]
            values[TIMES] = shared.values[TIMES] / len(recipients)
            numbers = np.array([table.number(allocated(account, process)) for account in accounts], np.int64)
            parts.append(LedgerRows(shared.starts, numbers[member], values))
    return LedgerRows.join(parts)


def allocation_rule(layout: Layout, account: Account) -> str | None:
    """The rule of the meter that measured it. For a transferred input, that is the meter of the draw."""
    meter = layout.meters.get(account.via or meter_name(account) or "") if account.kind == "indirect" else None
    return meter.allocation_rule if meter else None
