"""Checks the rules, raises and clears their alerts, and queues the messages.

The service's own faults are checked beside the API, which outlives a calculator that hangs. All other rules are checked
beside the calculator, where they cannot delay a reading. Any number of checkers can run.
"""

import asyncio
import logging
import time

from calc.core.errors import InputError, first_names
from calc.core.times import MINUTE, to_datetime
from service.db.pool import UNAVAILABLE
from service.features.alerts import store as alert_store
from service.features.alerts.checks.silent_meters import silences
from service.features.alerts.kinds import KINDS, todays_name, with_todays_names
from service.features.alerts.news import News
from service.features.alerts.rule import Rule
from service.features.alerts.store import Alert
from service.features.alerts.verdict import Case, Condition, Ongoing, Verdict, no_verdict
from service.features.notifications import store as notification_store
from service.plants.store import NoPlantError
from service.roles import Role
from service.store import Db, PlantVersion, Store

POLL_S = 5
WATCH_EVERY_S = 60
RETRY_AFTER = 5 * MINUTE  # for a check that failed, or whose process ended

log = logging.getLogger("wattprint")


class AlertChecker(Role):
    role = "alert_checker"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._watch_at = 0.0

    def takes(self, rule: Rule) -> bool:
        return rule.kind != "service"

    async def work(self) -> None:
        await asyncio.sleep(POLL_S)
        await self.catch_up()

    async def catch_up(self) -> None:
        async with self.store.connect() as db:
            try:
                version = await self.store.plants.current(db)
            except NoPlantError:
                return
            await self._watch_meters(db, version)
            rules = [each for each in await alert_store.rules(db) if each.rule.enabled and self.takes(each.rule)]
        for stored in rules:
            if (stored.due or 0) <= self.store.now():
                await self._check(stored.id, stored.rule, version)
            await self._notify(stored.id, version)

    async def _watch_meters(self, db: Db, version: PlantVersion) -> None:
        """Also with no rule, so that a new rule knows of the meters that stopped before it."""
        if time.monotonic() >= self._watch_at:
            await silences(db, version, self.store.now())
            self._watch_at = time.monotonic() + WATCH_EVERY_S

    async def _check(self, id: int, seen: Rule, version: PlantVersion) -> None:
        now, kind = self.store.now(), KINDS[seen.kind]
        claimed_until = now + min(kind.every, RETRY_AFTER)
        async with self.store.connect() as db:
            if not (rule := await alert_store.claim(db, id, now, claimed_until)):
                return
            alerts = {
                todays_name(version, rule, each.key): each
                for each in await alert_store.current(db, id)
                if not each.cleared
            }
        ongoing = {
            key: Ongoing(alert.since, [todays_name(version, rule, name) for name in alert.subjects])
            for key, alert in alerts.items()
        }
        verdict, failed = await _judge(Case(self.store, version.plant, now, with_todays_names(version, rule), ongoing))
        async with self.store.transaction() as db:
            stored = await alert_store.lock_rule(db, id)
            if not stored or stored.due != claimed_until:
                return  # the rule was changed meanwhile, or a later check has begun
            delay = (rule.delay_minutes or 0) * MINUTE
            await _apply(db, id, rule, alerts, verdict, now)
            await alert_store.raise_due(db, id, verdict.found, delay, now)
            starts = (alerts[key].since if key in alerts else now for key in verdict.found)
            ends_of_delays = [start + delay for start in starts if start + delay > now]
            due = claimed_until if verdict.is_postponed else min([now + kind.every, *ends_of_delays])
            await alert_store.note_check(db, id, now, due, verdict.note, failed=failed)

    async def _notify(self, id: int, version: PlantVersion) -> None:
        now = self.store.now()
        async with self.store.transaction() as db:
            stored = await alert_store.lock_rule(db, id)
            if not stored or stored.rule.is_quiet(to_datetime(now, version.plant.timezone)):
                return
            rule, news = stored.rule, News.of(stored.rule, await alert_store.current(db, id), now)
            queued = 0
            if news.alerts and rule.channels:
                key = f"alert/{news.alerts[0].id}/{len(news.raised)}/{now}"
                message = news.message(rule, version.plant)
                queued = await notification_store.enqueue(db, key, rule.channels, message, now)
            # With no channel, or only removed ones, what is still open is sent once the rule gets one.
            if done := [*(news.alerts if queued else news.cleared), *news.passed_over]:
                await alert_store.note_notified(db, [alert.id for alert in done], now)


class FaultChecker(AlertChecker):
    role = "fault_checker"

    def takes(self, rule: Rule) -> bool:
        return rule.kind == "service"

    async def _watch_meters(self, db: Db, version: PlantVersion) -> None:
        pass


async def _judge(case: Case) -> tuple[Verdict, bool]:
    """Return the verdict, and whether the check failed. One rule's failure must not stop the others."""
    kind = KINDS[case.rule.kind]
    names = kind.names(case.plant, case.now)
    try:
        if (missing := [name for name in case.rule.subjects if name not in names]) and not case.chosen(names):
            raise InputError(f"the plant no longer has {first_names(missing)}; change the rule")
        rule = case.rule.model_copy(update={"subjects": [name for name in case.rule.subjects if name in names]})
        verdict = await kind.check(Case(case.store, case.plant, case.now, rule, case.ongoing))
    except InputError as error:
        return no_verdict(case, f"It cannot be checked: {error}."), True
    except UNAVAILABLE as error:
        return no_verdict(case, f"The database did not answer in time ({type(error).__name__})."), True
    except Exception:
        log.exception("The alert rule %s cannot be checked", case.rule.name)
        return no_verdict(case, "Its check failed. The log has the cause."), True
    if kind.section:
        watched = set(case.chosen(names))
        verdict.gone |= {key for key, each in case.ongoing.items() if watched.isdisjoint(each.subjects)}
    return verdict, False


async def _apply(db: Db, id: int, rule: Rule, alerts: dict[str, Alert], verdict: Verdict, now: int) -> None:
    def differs(alert: Alert, key: str, found: Condition) -> bool:
        return (alert.key, alert.latest, alert.subjects) != (key, found.detail, list(found.subjects))

    found = verdict.found
    await alert_store.add(db, id, rule, {key: each for key, each in found.items() if key not in alerts}, now)
    await alert_store.update(
        db,
        [(each.id, key, found[key]) for key, each in alerts.items() if key in found and differs(each, key, found[key])],
    )
    await alert_store.end(db, [alerts[key].id for key in verdict.gone], now, withdrawn=True)
    await alert_store.end(
        db, [alerts[key].id for key in alerts.keys() - {*found, *verdict.unknown, *verdict.gone}], now
    )
