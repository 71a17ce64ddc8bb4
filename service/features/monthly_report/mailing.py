"""The schedule, and the job that puts each month's report into the queue of notifications once."""

import asyncio
from datetime import date, datetime, timedelta, tzinfo

from calc.accounting.closing.months import months
from calc.core.errors import InputError, at
from calc.core.times import DAY, from_datetime, iso, to_datetime
from service.db import audit_store, work_store
from service.exports.pdf_file import to_pdf
from service.features.monthly_report import store as schedule_store
from service.features.monthly_report.pdf import report_document
from service.features.monthly_report.schemas import ReportSchedule, ScheduleRequest
from service.features.monthly_report.service import monthly_report
from service.features.monthly_report.store import MailingSchedule
from service.features.monthly_report.wording import month_name
from service.features.notifications import store as queue
from service.features.notifications.message import Attachment, Notification
from service.roles import Role
from service.store import Store

HOUR_OF_DAY = 7
CHECK_EVERY_S = 60
MAX_WAIT_FOR_CALCULATOR = DAY


def _following(month: str) -> date:
    return (date.fromisoformat(f"{month}-01") + timedelta(days=31)).replace(day=1)


def _due(month: str, day: int, timezone: tzinfo) -> int:
    first = _following(month)
    return from_datetime(datetime(first.year, first.month, day, HOUR_OF_DAY, tzinfo=timezone))


def _latest_due(day: int, timezone: tzinfo, now: int) -> str:
    """Return the latest month whose time to be mailed has come."""
    first = to_datetime(now, timezone).date().replace(day=1)
    while _due(f"{first:%Y-%m}", day, timezone) > now:
        first = (first - timedelta(days=1)).replace(day=1)
    return f"{first:%Y-%m}"


async def get_schedule(store: Store) -> ReportSchedule:
    async with store.connect() as db:
        found, timezone = await schedule_store.schedule(db), (await store.plants.current(db)).plant.timezone
    if not (found and found.channel_ids):
        day = found.day if found else ScheduleRequest(channels=[]).day
        return ReportSchedule(channels=[], day=day, next_month=None, next_time=None)
    month = max(f"{_following(found.last_month):%Y-%m}", _latest_due(found.day, timezone, store.now()))
    time = iso(_due(month, found.day, timezone), timezone)
    return ReportSchedule(channels=found.channel_ids, day=found.day, next_month=month, next_time=time)


async def set_schedule(store: Store, wanted: ScheduleRequest, author: str) -> ReportSchedule:
    """A schedule that is switched on starts with the next time that comes. One that is changed skips no month."""
    async with store.transaction() as db:
        mail = {channel.id for channel in (await queue.channels(db)).values() if channel.kind == "email"}
        with at("channels"):
            if unknown := set(wanted.channels) - mail:
                raise InputError(f"there is no email channel {min(unknown)}; the page Channels lists them")
        old, timezone = await schedule_store.schedule(db), (await store.plants.current(db)).plant.timezone
        last_month = old.last_month if old and old.channel_ids else _latest_due(wanted.day, timezone, store.now())
        await schedule_store.set_schedule(db, MailingSchedule(sorted(set(wanted.channels)), wanted.day, last_month))
        await audit_store.record(db, author, "report.scheduled", "monthly report", **wanted.model_dump())
    return await get_schedule(store)


class ReportMailer(Role):
    """Any number can run. The month is claimed in the transaction that queues its message."""

    role = "report_mailer"

    async def work(self) -> None:
        try:
            await self.catch_up()
        except Exception:
            await asyncio.sleep(CHECK_EVERY_S)  # a report is too much work to try each second
            raise
        await asyncio.sleep(CHECK_EVERY_S)

    async def catch_up(self) -> None:
        if not (month := await self._owed_month()):
            return
        report = await monthly_report(self.store, month)
        attachment = Attachment(f"energy-report-{month}.pdf", await to_pdf(report_document(report)))
        body = "\n\n".join([*report["summary"], "The whole report is attached."])
        message = Notification(f"{report['site']}: energy report, {month_name(month)}", body, attachment=attachment)
        async with self.store.transaction() as db:
            if channels := await schedule_store.claim(db, month):
                await queue.enqueue(db, f"monthly report {month}", channels, message, self.store.now())

    async def _owed_month(self) -> str | None:
        """After a long stop, only the latest month is mailed."""
        now = self.store.now()
        async with self.store.connect() as db:
            if not ((schedule := await schedule_store.schedule(db)) and schedule.channel_ids):
                return None
            timezone = (await self.store.plants.current(db)).plant.timezone
            if (name := _latest_due(schedule.day, timezone, now)) <= schedule.last_month:
                return None
            [month] = months(name, timezone)
            waiting, _ = await work_store.waiting_since(db, month.start, month.end)
        is_late = now > _due(name, schedule.day, timezone) + MAX_WAIT_FOR_CALCULATOR
        return name if waiting is None or is_late else None
