"""The kinds of rule."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from typing import Literal, NamedTuple

from calc.core.times import HOUR, MINUTE, SECOND
from calc.plant.model import Plant
from service.features.alerts.checks import above_usual, left_on, peak, service_faults, silent_meters, targets
from service.features.alerts.rule import Rule, RuleKind
from service.features.alerts.verdict import Case, Verdict
from service.store import PlantVersion


class Kind(NamedTuple):
    check: Callable[[Case], Awaitable[Verdict]]
    every: int
    delay_minutes: int
    section: Literal["meters", "machines", "products"] | None = None  # of the plant, which its subjects are from
    settings: Mapping[str, float | bool | None] = {}  # those that it takes, with their defaults

    def names(self, plant: Plant, now: int) -> Collection[str]:
        if self.section == "products":
            return plant.spec.products
        return getattr(plant.at(now), self.section) if self.section else ()


KINDS: dict[RuleKind, Kind] = {
    "silent_meter": Kind(silent_meters.check, MINUTE, 10, "meters"),
    "left_on": Kind(left_on.check, MINUTE, 30, "machines", {"kw": 1, "outside_shifts": False}),
    "peak": Kind(peak.check, 30 * SECOND, 0, "meters", {"kw": None}),
    "base_load": Kind(above_usual.base_load, HOUR, 0, "meters", {"percent": 20}),
    "energy_per_unit": Kind(above_usual.energy_per_unit, 3 * HOUR, 0, "products", {"percent": 20}),
    "target": Kind(targets.check, 3 * HOUR, 0),
    "service": Kind(service_faults.check, 30 * SECOND, 5),
}


def todays_name(version: PlantVersion, rule: Rule, name: str) -> str:
    return version.todays_name(KINDS[rule.kind].section or "", name)


def with_todays_names(version: PlantVersion, rule: Rule) -> Rule:
    return rule.model_copy(update={"subjects": [todays_name(version, rule, name) for name in rule.subjects]})
