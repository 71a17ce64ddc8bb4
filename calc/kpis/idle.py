"""Energy that machines used while they were off, in standby or idle."""

from collections.abc import Sequence
from typing import Annotated, NotRequired, cast

from calc.core.fields import described
from calc.kpis.energy import TimeStep
from calc.kpis.sums import Balances, EnergyFigures, coverage, energy_figures, ratio, round_figure, split, total
from calc.metering.accounts import MACHINE_KINDS, Measure
from calc.plant.model import USE_KINDS

IDLE_KEYS = ("machine", "shift", "process")


class IdleRow(EnergyFigures, TimeStep):
    machine: NotRequired[str]
    process: NotRequired[str | None]
    hours: Annotated[float, described("Idle time in machine hours.")]
    share: Annotated[float | None, described("Idle energy over all energy of the same machines, from 0 to 1.")]


def idle_rows(balances: Balances, by: Sequence[str]) -> list[IdleRow]:
    """Return the idle energy of each group of machines, largest first.

    Of equal energies, the one with the higher idle power comes first, and then the one with the larger share.
    """
    groups = split(_of_machines(balances), lambda account: tuple(getattr(account, key) for key in by))
    rows = [cast(IdleRow, {**dict(zip(by, names, strict=True)), **idle_total(own)}) for names, own in groups.items()]
    return sorted(
        (row for row in rows if row["kwh"] or row["hours"]),
        key=lambda row: (-row["kwh"], row["hours"], -(row["share"] or 0)),
    )


def idle_total(balances: Balances) -> IdleRow:
    """Return the energy (kWh), carbon and cost that the machines used in an idle status.

    share = idle kWh / all kWh of the same machines.
    """
    own = _of_machines(balances)
    idle, used = total(own, USE_KINDS, mode="idle"), total(own, USE_KINDS)
    figures = energy_figures(idle)
    figures["coverage"] = coverage(used)  # a silent meter may have hidden idle time
    hours = round_figure(total(own, MACHINE_KINDS, mode="idle")[Measure.SECONDS] / 3600)
    return cast(IdleRow, {**figures, "hours": hours, "share": ratio(idle[Measure.KWH], used[Measure.KWH])})


def _of_machines(balances: Balances) -> Balances:
    """Fuel that waits in a store counts when it is drawn, or a converter's idle energy could be negative."""
    return {account: values for account, values in balances.items() if account.machine and account.kind != "stored"}
