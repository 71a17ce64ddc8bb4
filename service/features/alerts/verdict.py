"""What a check is given, and what it finds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from calc.core.times import to_datetime
from calc.plant.model import Layout, Plant
from service.features.alerts.rule import Rule
from service.store import Store


class Condition(NamedTuple):
    """Something that is wrong now."""

    title: str
    detail: str
    subjects: Sequence[str] = ()
    is_event: bool = False  # it has happened and cannot be put right, so it gets no all-clear


class Ongoing(NamedTuple):
    since: int
    subjects: Sequence[str]


@dataclass(frozen=True)
class Case:
    """Names in `rule` and `ongoing` are today's."""

    store: Store
    plant: Plant
    now: int
    rule: Rule
    ongoing: Mapping[str, Ongoing]  # the rule's conditions at its last check

    @property
    def layout(self) -> Layout:
        return self.plant.at(self.now)

    def chosen(self, names: Collection[str]) -> list[str]:
        """Those of `names` that the rule watches."""
        return [name for name in self.rule.subjects if name in names] if self.rule.subjects else list(names)

    def local(self, instant: int) -> str:
        return f"{to_datetime(instant, self.plant.timezone):%Y-%m-%d %H:%M}"


@dataclass
class Verdict:
    """By key. What is neither found nor unknown is sound, and its alert is cleared."""

    found: dict[str, Condition] = field(default_factory=dict)
    unknown: set[str] = field(default_factory=set)
    note: str | None = None  # what could not be judged, and why
    gone: set[str] = field(default_factory=set)  # no longer watched, which is no all-clear
    is_postponed: bool = False  # nothing could be judged, so it is tried again soon


def no_verdict(case: Case, why: str) -> Verdict:
    return Verdict(unknown=set(case.ongoing), note=why, is_postponed=True)


def figure(number: float) -> str:
    """Three digits, or all that are before the point."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
