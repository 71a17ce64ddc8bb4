"""Setting up rules, and listing and acknowledging alerts."""

from datetime import tzinfo
from typing import cast

from calc.core.errors import ConflictError, InputError, LimitError, NotFoundError, require_known
from calc.core.times import iso
from calc.plant.model import Plant
from service.db import audit_store
from service.features.alerts import store as alert_store
from service.features.alerts.kinds import KINDS, with_todays_names
from service.features.alerts.rule import Rule
from service.features.alerts.schemas import AlertList, AlertRow, RuleRow
from service.features.alerts.store import Alert, StoredRule
from service.features.load.service import load_meter
from service.features.notifications import store as notification_store
from service.features.notifications.message import Notification
from service.features.notifications.schemas import TestOutcome
from service.features.notifications.service import send_test
from service.store import Db, Store

MAX_RULES = 100
MAX_LOAD_METERS = 20  # of one rule on peaks or base load


async def list_alerts(store: Store, is_open: bool | None, limit: int, offset: int) -> AlertList:
    async with store.connect() as db:
        timezone = (await store.plants.current(db)).plant.timezone
        alerts = await alert_store.raised(db, limit + 1, offset, is_open=is_open)
    return AlertList(rows=[_alert_row(alert, timezone) for alert in alerts[:limit]], more=len(alerts) > limit)


async def acknowledge(store: Store, id: int, author: str, comment: str | None) -> AlertRow:
    async with store.transaction() as db:
        is_first = await alert_store.acknowledge(db, id, store.now(), author, comment)
        if not (found := await alert_store.raised(db, 1, id=id)):
            raise NotFoundError(f"there is no alert {id}")
        if not is_first:
            raise ConflictError(f"{found[0].acknowledged_by} has acknowledged this alert already")
        await audit_store.record(db, author, "alert.acknowledged", found[0].title, comment, id=id)
        return _alert_row(found[0], (await store.plants.current(db)).plant.timezone)


def _alert_row(alert: Alert, timezone: tzinfo) -> AlertRow:
    def local(instant: int | None) -> str | None:
        return iso(instant, timezone) if instant else None

    row = AlertRow(
        id=alert.id,
        state="acknowledged" if alert.acknowledged else "open",
        rule=alert.rule,
        kind=alert.kind,
        title=alert.title,
        detail=alert.detail if alert.cleared else alert.latest,
        subjects=alert.subjects,
        since=iso(alert.since, timezone),
        raised=local(alert.raised),
        acknowledged=local(alert.acknowledged),
        acknowledged_by=alert.acknowledged_by,
        comment=alert.comment,
        cleared=local(alert.cleared),
    )
    if alert.cleared:
        row["state"] = "withdrawn" if alert.withdrawn else "cleared"
    return row


async def list_rules(store: Store) -> list[RuleRow]:
    async with store.connect() as db:
        version, channels = await store.plants.current(db), await notification_store.channels(db)
        rules = await alert_store.rules(db)
    rows = [
        with_todays_names(version, each.rule).model_dump()
        | {
            "id": each.id,
            "channels": [id for id in each.rule.channels if id in channels],
            "checked": each.checked and iso(each.checked, version.plant.timezone),
            "note": each.note,
        }
        for each in rules
    ]
    return cast(list[RuleRow], rows)


async def save_rule(store: Store, sent: Rule, author: str, id: int | None = None) -> RuleRow:
    async with store.transaction() as db:
        rule = _checked(sent, (await store.plants.current(db)).plant, store.now())
        await notification_store.require_channels(db, rule.channels)
        action = "alert_rule.added" if id is None else "alert_rule.changed"
        if id is None:
            if len(await alert_store.rules(db)) >= MAX_RULES:
                raise LimitError(f"there can be {MAX_RULES} alert rules; remove one first")
            id = await alert_store.add_rule(db, rule)
        else:
            if (await _lock(db, id)).rule.kind != rule.kind:
                raise InputError("a rule's kind cannot change; add a new rule")
            await alert_store.change_rule(db, id, rule)
            if not rule.enabled:
                await _withdraw(db, id, store.now())
        await audit_store.record(db, author, action, rule.name, rule=rule.model_dump(exclude_defaults=True))
    return cast(RuleRow, rule.model_dump() | {"id": id, "checked": None, "note": None})


def _checked(rule: Rule, plant: Plant, now: int) -> Rule:
    """Return the rule with its kind's defaults."""
    kind = KINDS[rule.kind]
    for key in ("kw", "percent", "outside_shifts", "subjects"):
        if getattr(rule, key) and not (kind.section if key == "subjects" else key in kind.settings):
            raise InputError(f"a rule of the kind {rule.kind} takes no `{key}`; remove it")
    names = kind.names(plant, now)
    for name in rule.subjects:
        require_known(str(kind.section).removesuffix("s"), name, names, InputError)
    if rule.kind in ("peak", "base_load"):
        if len(rule.subjects) > MAX_LOAD_METERS:
            raise LimitError(f"a rule of this kind can watch {MAX_LOAD_METERS} meters; add another rule for the rest")
        for meter in rule.subjects or [""]:
            load_meter(plant, meter)
    if rule.outside_shifts and not plant.at(now).shifts:
        raise InputError("the plant has no shifts; add them on the page Site and shifts, or watch at all times")
    defaults = {"delay_minutes": kind.delay_minutes, **kind.settings}
    return rule.model_copy(update={key: value for key, value in defaults.items() if getattr(rule, key) is None})


async def remove_rule(store: Store, id: int, author: str) -> None:
    async with store.transaction() as db:
        stored = await _lock(db, id)
        await _withdraw(db, id, store.now())
        await alert_store.remove_rule(db, id)
        await audit_store.record(db, author, "alert_rule.removed", stored.rule.name)


async def test_rule(store: Store, id: int, author: str) -> list[TestOutcome]:
    async with store.transaction() as db:
        rule, plant = (await _lock(db, id)).rule, (await store.plants.current(db)).plant
        existing = await notification_store.channels(db)
    if not (channels := [each for each in rule.channels if each in existing]):
        raise InputError("this rule has no channel, so its alerts appear only on the page; choose one first")
    body = f"{author} sent this test from Wattprint. Alerts of the rule {rule.name} will arrive here."
    return await send_test(store, channels, Notification(f"{plant.name}: test of the rule {rule.name}", body))


async def _lock(db: Db, id: int) -> StoredRule:
    if not (stored := await alert_store.lock_rule(db, id)):
        raise NotFoundError(f"there is no alert rule {id}")
    return stored


async def _withdraw(db: Db, rule_id: int, now: int) -> None:
    await alert_store.end(db, [alert.id for alert in await alert_store.current(db, rule_id)], now, withdrawn=True)
