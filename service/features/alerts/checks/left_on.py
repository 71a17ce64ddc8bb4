"""Machines that draw power while they do no work.

It reads the live figures that the SQL views have stored, since calculating them takes a second for a large plant.
"""

from calc.core.errors import first_names
from calc.core.times import MINUTE, parse_instant
from calc.kpis.machine_meters import supply_meters
from calc.plant import time_steps
from calc.plant.model import UNKNOWN
from service.features.alerts import store as alert_store
from service.features.alerts.verdict import Case, Condition, Verdict, figure, no_verdict

MAX_AGE = 5 * MINUTE


async def check(case: Case) -> Verdict:
    if case.rule.outside_shifts and time_steps.shift_at(case.plant, case.now):
        return Verdict()
    async with case.store.connect() as db:
        time, machines = await alert_store.machines_now(db)
    if not time or case.now - parse_instant(time, case.plant.timezone) > MAX_AGE:
        return no_verdict(case, "There are no live figures at the moment.")
    # With only a rated power, the last status of an imported file would count as the present.
    own = supply_meters(case.layout)
    metered = {name for name, meters in own.items() if any(meter.measures != "rated" for meter in meters)}
    verdict = Verdict()
    for name in case.chosen(case.layout.machines):
        status, mode, kw = machines.get(name, (UNKNOWN, None, None))
        if kw is None or status == UNKNOWN or name not in metered:
            verdict.unknown.add(name)
        elif mode == "idle" and kw >= (case.rule.kw or 0):
            since = case.ongoing[name].since if name in case.ongoing else case.now
            detail = f"It draws {figure(kw)} kW with the status {status}, and has not worked since {case.local(since)}."
            verdict.found[name] = Condition(f"{name} is left on", detail, [name])
    if verdict.unknown:
        verdict.note = f"No status or no measured power: {first_names(sorted(verdict.unknown))}."
    return verdict
