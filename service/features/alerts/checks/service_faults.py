"""Wattprint's own faults. A new kind of fault is a function that yields keys and conditions, named in FAULTS."""

from collections.abc import AsyncIterator, Callable

from calc.core.times import DAY, LATEST, describe_duration
from service.calculator.progress import STUCK_AFTER
from service.db import broker_loss_store, work_store, worker_store
from service.features.alerts import store as alert_store
from service.features.alerts.verdict import Case, Condition, Verdict
from service.features.notifications import store as notification_store
from service.features.plant import store as plant_store
from service.features.system.checks import installation_checks, site_checks
from service.features.system.facts import installation_facts, site_facts
from service.store import Db

Faults = AsyncIterator[tuple[str, Condition]]


async def _system_checks(case: Case, db: Db) -> Faults:
    """What all sites share is raised at the first site only. A problem that another one explains is not raised."""
    store = case.store
    facts = await installation_facts(db, store.url, None if store.site else store.encryption.folder, case.now)
    facts.timezone = case.plant.timezone
    shared = [check for check in installation_checks(facts) if check.state == "problem"]
    own = [check for check in site_checks(await site_facts(db, case.plant, case.now)) if check.state == "problem"]
    for check in own if store.site else shared + own:
        # A stuck calculator is behind too, and takes that alert over. The roles have their own faults.
        key = "calculator" if check.topic == "lag" else f"{check.topic} {check.subject}".strip()
        is_explained = key not in case.ongoing and any(each.topic == check.cause for each in shared)
        if check.topic != "service" and not is_explained:
            yield key, Condition(check.title, f"{check.detail} {check.advice}")


async def _calculator_stuck(case: Case, db: Db) -> Faults:
    if (stalled := await work_store.time_without_progress(db)) > STUCK_AFTER:
        detail = f"It has finished no work for {describe_duration(stalled)}. No reading is lost. The log has the cause."
        yield "calculator", Condition("The calculator is stuck", detail)


async def _role_problems(case: Case, db: Db) -> Faults:
    for worker in await worker_store.running(db):
        if worker.problem and worker.role != "plant-file":  # which has its own fault
            yield worker.role, Condition(f"The {worker.role.replace('_', ' ')} cannot work", worker.problem)


async def _set_aside(case: Case, db: Db) -> Faults:
    if failed := await work_store.failures(db):
        detail = (
            f"Quarter-hours set aside: {len(failed):,}, the first from {case.local(min(failed).start)}. "
            "Figures that include them are incomplete. No reading is lost. The calculator's log has the cause."
        )
        yield "set-aside", Condition("Some quarter-hours could not be calculated", detail)


async def _broker_losses(case: Case, db: Db) -> Faults:
    if losses := await broker_loss_store.during(db, case.now - DAY, LATEST):
        detail = " ".join(loss.describe(case.plant.timezone) for loss in losses[:3])
        yield "broker-loss", Condition("The broker may have lost readings", detail, is_event=True)


async def _plant_file(case: Case, db: Db) -> Faults:
    if (followed := await plant_store.followed(db)) and followed.state != "applied":
        title = "The plant file was refused" if followed.state == "refused" else "The plant file is out of date"
        detail = "The last good plant stays in force. The page Plant file says what is wrong."
        yield "plant-file", Condition(title, detail)


async def _failing_channels(case: Case, db: Db) -> Faults:
    for channel in await notification_store.failing(db):
        detail = f"They have waited since {case.local(channel.since)}: {channel.error}."
        yield f"channel {channel.id}", Condition(f"Messages to the channel {channel.name} are not getting out", detail)


async def _failing_rules(case: Case, db: Db) -> Faults:
    for stored in await alert_store.rules(db):
        if stored.failed and stored.rule.enabled:
            yield f"rule {stored.id}", Condition(f"The rule {stored.rule.name} cannot be checked", stored.note or "")


# Of two with the same key, the later is kept.
FAULTS: list[Callable[[Case, Db], Faults]] = [
    _system_checks,
    _calculator_stuck,
    _role_problems,
    _set_aside,
    _broker_losses,
    _plant_file,
    _failing_channels,
    _failing_rules,
]


async def check(case: Case) -> Verdict:
    async with case.store.connect() as db:
        return Verdict({key: condition for fault in FAULTS async for key, condition in fault(case, db)})
