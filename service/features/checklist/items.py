"""The items of the checklist, and their order."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import get_args

from calc.core.errors import Problem
from calc.core.times import DAY, Span
from calc.kpis.energy import EnergyRow
from calc.kpis.products import ProductRow
from calc.plant.model import USE_KINDS, Layout, Plant
from service.features.checklist.schemas import ChecklistItem, Effect

MIN_SHARE = 0.05  # of the energy or the time: less is not worth an item
_MAX_NAMED = 5
_LEFT_OUT_KEY = re.compile(r"no `(\w+)`")
_NOUNS = {"meters": "meter", "machines": "machine", "carriers": "carrier", "products": "product", "factors": "factor"}


@dataclass(frozen=True)
class RecentFigures:
    """The figures of the latest days with energy. All are empty for a site that has none."""

    span: Span
    kwh: float = 0.0
    meters: Mapping[str, EnergyRow] = field(default_factory=dict)
    carriers: Mapping[str, EnergyRow] = field(default_factory=dict)
    statuses: Sequence[EnergyRow] = ()  # by machine and status
    products: Sequence[ProductRow] = ()
    overhead_kwh: float = 0.0
    unassigned_kwh: float = 0.0

    def share(self, kwh: float) -> float | None:
        return min(1.0, abs(kwh) / self.kwh) if self.kwh > 0 and kwh else None


def ranked_items(plant: Plant, notes: Iterable[Problem], evidence: RecentFigures) -> list[ChecklistItem]:
    """By effect, and then by the share of the energy. `notes` are the plant's warnings."""
    layout = plant.layouts[-1]
    items = [
        *_readings(layout, evidence),
        *_rates(plant, layout, evidence),
        *_notes(plant, notes, evidence),
        *_products(layout, evidence),
        *_assignment(layout, evidence),
    ]
    return sorted(items, key=lambda item: (get_args(Effect).index(item["effect"]), -(item["share"] or 0)))


def _item(
    effect: Effect, title: str, advice: str, place: str, names: Sequence[str] = (), share: float | None = None
) -> ChecklistItem:
    return ChecklistItem(effect=effect, title=title, advice=advice, place=place, names=list(names), share=share)


def _listing(names: Sequence[str]) -> str:
    return ", ".join(names[:_MAX_NAMED]) + (f" and {len(names) - _MAX_NAMED} more" if names[_MAX_NAMED:] else "")


def _readings(layout: Layout, evidence: RecentFigures) -> Iterator[ChecklistItem]:
    if not layout.spec.meters:
        yield _item("missing", "Add a meter", "Start with the one that your supplier bills.", "meters")
    counted = [name for name in layout.spec.meters if layout.meters[name].kind != "signal"]
    rows = {name: row for name in counted if (row := evidence.meters.get(name))}
    has_data = {name for name, row in rows.items() if row["coverage"] or row.get("metered_amount")}
    if silent := [name for name in counted if name not in has_data]:
        advice = "Until then, their energy is unknown, or stays with the meter above them."
        yield _item("missing", f"Get readings of {_listing(silent)}", advice, "readings", silent)
    # Readings seldom begin and end at midnight, so two of the days may be incomplete for all meters.
    days, coverage = (evidence.span[1] - evidence.span[0]) / DAY, {name: rows[name]["coverage"] for name in has_data}
    expected = max([1 - 2 / max(days, 2), *coverage.values()])
    if gaps := [name for name in counted if 0 < coverage.get(name, 0) < expected * (1 - MIN_SHARE)]:
        advice = "Time with no readings is left out, so totals are too low. A file of that time fills the gaps."
        yield _item("wrong", f"Fill the gaps of {_listing(gaps)}", advice, "readings", gaps, _of_meters(gaps, evidence))


def _of_meters(names: Iterable[str], evidence: RecentFigures) -> float | None:
    return evidence.share(sum(row.get("metered_kwh", 0) for name in names if (row := evidence.meters.get(name))))


def _of_carrier(name: str, evidence: RecentFigures) -> float | None:
    return evidence.share(row["kwh"]) if (row := evidence.carriers.get(name)) else None


def _rates(plant: Plant, layout: Layout, evidence: RecentFigures) -> Iterator[ChecklistItem]:
    for name in sorted({meter.carrier for meter in layout.meters.values() if meter.kind in USE_KINDS}):
        if layout.carriers[name].kwh_per_unit == 0:
            continue
        share = _of_carrier(name, evidence)
        if plant.factor(name).gaps(*evidence.span):
            advice = "Carbon is unknown for the time that has none. Take your supplier's, or one from the library."
            yield _item("missing", f"Give {name} an emission factor", advice, "factors", [name], share)
        if name not in plant.prices or plant.prices[name].gaps(*evidence.span):
            advice = "Then every figure comes with its cost, and so does idle time."
            yield _item("detail", f"Give {name} a price", advice, "prices", [name], share)


def _notes(plant: Plant, notes: Iterable[Problem], evidence: RecentFigures) -> Iterator[ChecklistItem]:
    """One item for all entries that have the same warning."""
    with_readings = {name for name, row in evidence.meters.items() if row.get("metered_amount")}
    grouped: dict[tuple[str, str], list[str]] = {}
    for note in notes:
        if note.path != ("factors",):  # a missing factor has an item of its own
            grouped.setdefault((str(note.path[0]), note.message), []).extend(map(str, note.path[1:2]))
    for (section, message), names in grouped.items():
        key = match[1] if (match := _LEFT_OUT_KEY.match(message)) else None
        if key == "interval" and all(name in with_readings for name in names):
            continue  # their readings do bring a start and an end
        effect: Effect = "missing" if key == "energy_content" or section == "products" else "detail" if key else "wrong"
        subjects, share = names, _of_meters(names, evidence) if section == "meters" else None
        if section == "factors":
            subjects = list(dict.fromkeys(plant.spec.factors[int(index)].carrier for index in names))
            share = _of_carrier(subjects[0], evidence) if len(subjects) == 1 else None
        noun = _NOUNS.get(section, section) + "s" * (len(subjects) > 1 and section in _NOUNS)
        title = f"Check the {noun}{' of' * (section == 'factors')} {_listing(subjects)}".strip()
        yield _item(effect, title, f"{message[0].upper()}{message[1:]}.", section, names, share)


def _products(layout: Layout, evidence: RecentFigures) -> Iterator[ChecklistItem]:
    spec = layout.spec
    if not spec.processes:
        advice = "Carbon per part needs the steps that a product goes through, such as sawing and welding."
        yield _item("missing", "Add your processes", advice, "processes")
    if not spec.machines:
        advice = "Parts are counted or booked on a machine. For a long list, import a table."
        yield _item("missing", "Add your machines", advice, "machines")
    if not spec.products:
        yield _item("missing", "Add a product", "A footprint needs its routing and its materials.", "products")
    if no_routing := [name for name, product in spec.products.items() if not product.routing]:
        advice = "Without its steps, a product gets none of the energy."
        yield _item("missing", f"Give {_listing(no_routing)} a routing", advice, "products", no_routing)
    if no_materials := [name for name, product in spec.products.items() if not product.materials]:
        advice = "Materials are often most of a footprint, and it has only the energy so far."
        yield _item("missing", f"Add the materials of {_listing(no_materials)}", advice, "products", no_materials)
    share = evidence.share(evidence.unassigned_kwh)
    if spec.products and not any(row["good_units"] for row in evidence.products):
        advice = "Carbon per part needs the good and scrapped parts of each step, from bookings or from the machines."
        yield _item("missing", "Say what was made", advice, "bookings", share=share)
    elif spec.products and (share or 0) >= MIN_SHARE:
        advice = "The processes used this energy while no product was named. Book any orders that are missing."
        yield _item("detail", "Book the rest of the production", advice, "bookings", share=share)


def _assignment(layout: Layout, evidence: RecentFigures) -> Iterator[ChecklistItem]:
    if ((share := evidence.share(evidence.overhead_kwh)) or 0) >= MIN_SHARE:
        advice = "It belongs to no process or zone. Add sub-meters, or say whose energy a meter measures."
        yield _item("detail", "Assign the site's overhead", advice, "meters", share=share)
    unknown = {row["machine"] or "": row["kwh"] for row in evidence.statuses if row.get("status") == "unknown"}
    names = sorted((name for name in unknown if name in layout.machines), key=lambda name: -unknown[name])
    if ((share := evidence.share(sum(unknown[name] for name in names))) or 0) >= MIN_SHARE:
        advice = "Idle energy shows only with a status. Thresholds on a machine's power give one."
        yield _item("detail", f"Get the status of {_listing(names)}", advice, "machines", names, share)
    rated = [name for name in layout.machines if f"{name}/rated" in layout.meters]
    if ((share := _of_meters([f"{name}/rated" for name in rated], evidence)) or 0) >= MIN_SHARE:
        advice = "Their energy is an estimate from the rated power."
        yield _item("detail", f"Meter {_listing(rated)}", advice, "meters", share=share)
