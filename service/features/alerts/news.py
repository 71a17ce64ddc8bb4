"""What a rule's channels have yet to hear, as one message."""

from collections.abc import Sequence
from dataclasses import dataclass

from calc.core.times import HOUR, to_datetime
from calc.plant.model import Plant
from service.features.alerts.rule import Rule
from service.features.alerts.store import Alert
from service.features.notifications.message import Notification

MAX_BODY = 900  # characters; apprise's limit for Teams is 1,000


@dataclass(frozen=True)
class News:
    raised: list[Alert]
    reminders: list[Alert]
    cleared: list[Alert]
    passed_over: list[Alert]  # there is nothing to say about these

    @classmethod
    def of(cls, rule: Rule, alerts: Sequence[Alert], now: int) -> "News":
        news = cls([], [], [], [])
        for alert in alerts:
            if alert.cleared:  # one that came and went in quiet hours is reported even with no all-clear
                is_wanted = rule.all_clear or not (alert.notified or alert.acknowledged)
                (news.cleared if is_wanted else news.passed_over).append(alert)
            elif alert.raised and not alert.acknowledged:
                if not alert.notified:
                    news.raised.append(alert)
                elif rule.remind_hours and now - alert.notified >= rule.remind_hours * HOUR:
                    news.reminders.append(alert)
        return news

    @property
    def alerts(self) -> list[Alert]:
        return [*self.raised, *self.reminders, *self.cleared]

    def message(self, rule: Rule, plant: Plant) -> Notification:
        def local(instant: int | None) -> str:
            return f"{to_datetime(instant or 0, plant.timezone):%Y-%m-%d %H:%M}"

        def ended(alert: Alert) -> str:
            return f"It lasted from {local(alert.since)} to {local(alert.cleared)}."

        parts = [
            *((each.title, each.latest) for each in self.raised),
            *((f"Still open: {each.title}", each.latest) for each in self.reminders),
            *(
                (f"{'All clear' if each.notified else 'Over already'}: {each.title}", ended(each))
                for each in self.cleared
            ),
        ]
        is_open = bool(self.raised or self.reminders)
        subject = f"{plant.name}: {parts[0][0]}" + (f", and {len(parts) - 1:,} more" if parts[1:] else "")
        footer = f"Rule: {rule.name}." + " Acknowledge it on Wattprint's page Alerts." * is_open
        body = _within([f"{title}\n{text}" for title, text in parts], MAX_BODY - len(footer))
        return Notification(subject, f"{body}\n\n{footer}", "warning" if is_open else "success")


def _within(paragraphs: list[str], characters: int) -> str:
    count = 1
    while count < len(paragraphs) and len("\n\n".join(paragraphs[: count + 1])) <= characters:
        count += 1
    rest = [f"And {len(paragraphs) - count:,} more, which the page Alerts lists."] * (count < len(paragraphs))
    return "\n\n".join([*paragraphs[:count], *rest])
