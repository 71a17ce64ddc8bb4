"""Build a plant from a plant file's data. Dated changes are applied in order, and each layout is checked."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from calc.core.errors import DocumentError, KeyPath, Problem, at, suggest
from calc.core.schema import validate
from calc.core.times import EARLIEST, LATEST, parse_instant
from calc.plant.carriers import carrier_units
from calc.plant.former_names import declared_renames
from calc.plant.leg_meters import check_logistics
from calc.plant.model import Layout, Plant
from calc.plant.rates import (
    CarrierUnits,
    Points,
    residual_mix,
    schedules,
    series_key,
    split_price_unit,
    upstream_schedules,
)
from calc.plant.resolve import resolve
from calc.plant.schema import LayoutSpec, PlantSpec
from calc.plant.sections.value_streams import check_value_streams
from calc.plant.tariffs import ledger_prices, resolve_tariffs
from calc.plant.templates import expand_templates, traced_to_templates

MAX_CHANGES = 500


def read_spec(document: object) -> tuple[PlantSpec, dict[str, Any]]:
    """Return the validated sections, and the document with its templates expanded."""
    if not isinstance(document, dict):
        raise DocumentError(Problem((), "a plant file has the sections `site` and `meters`; see examples/plant.yaml"))
    expanded = expand_templates(document)
    with traced_to_templates(document):
        return validate(PlantSpec, expanded), expanded


def build(document: object, series: Mapping[str, Points] | None = None) -> Plant:
    spec, expanded = read_spec(document)
    with traced_to_templates(cast(dict[str, Any], document)):
        return _plant(spec, expanded, series or {})


def _plant(spec: PlantSpec, expanded: dict[str, Any], series: Mapping[str, Points]) -> Plant:
    layout_specs = list(_layout_specs(spec, expanded))
    units = carrier_units([layout_spec for _, _, layout_spec in layout_specs])
    layouts: list[Layout] = []
    for index, start, layout_spec in layout_specs:
        with at(*(() if index is None else ("changes", index))):
            layout = resolve(layout_spec, start, units)
            _check_meter_kinds(layouts, layout)
        layouts = [earlier for earlier in layouts if earlier.start < start] + [layout]
    carriers = {
        name: CarrierUnits(unit, [(layout.start, layout.carriers[name].kwh_per_unit) for layout in layouts])
        for name, unit in units.items()
    }
    factors = schedules("factors", spec.factors, carriers, series, spec.site.timezone)
    prices = schedules("prices", spec.prices, carriers, series, spec.site.timezone)
    for section, rates in (("factors", spec.factors), ("prices", spec.prices)):
        for index, rate in enumerate(rates):
            if maker := layouts[-1].carriers[rate.carrier].made_by:
                _refuse_rate_of_made_carrier(layouts[-1], (section, index), rate.carrier, maker)
            if section == "prices" and rate.upstream is not None:
                raise DocumentError(
                    Problem((section, index, "upstream"), "only an emission factor has this; remove it")
                )
    residual_mix(spec)  # checked here, so that its errors get a line number
    declared_renames(layouts)
    check_logistics(spec.logistics, layouts)
    products = {name: product for layout in layouts for name, product in layout.spec.products.items()}
    routings = {name: [step.process for step in product.routing] for name, product in products.items()}
    check_value_streams(spec.value_streams, routings, {zone for layout in layouts for zone in layout.spec.zones})
    upstream = upstream_schedules(spec.factors, factors, carriers, series)
    tariffs, currency = resolve_tariffs(spec, layouts, _currency(spec, series))
    in_force = ledger_prices(tariffs, prices, layouts, spec.site.timezone)
    return Plant(spec, tuple(layouts), factors, in_force, currency, upstream, tariffs, prices)


def _refuse_rate_of_made_carrier(layout: Layout, path: KeyPath, carrier: str, maker: str) -> None:
    """Its only use would be the credit for recovered energy."""
    if not any(meter.kind == "recovered" and meter.carrier == carrier for meter in layout.meters.values()):
        raise DocumentError(Problem(path, f"{carrier} carries that of '{maker}', so this would count twice; remove it"))


def _layout_specs(spec: PlantSpec, document: dict[str, Any]) -> Iterator[tuple[int | None, int, LayoutSpec]]:
    """The plant at first and after each change, with the change's place in the file and its time."""
    yield None, EARLIEST, spec
    if len(spec.changes) > MAX_CHANGES:
        raise DocumentError(Problem(("changes",), f"a plant can have at most {MAX_CHANGES} dated changes"))
    state = {key: value for key, value in document.items() if key in LayoutSpec.model_fields}
    for start, index in sorted((_change_time(spec, index), index) for index in range(len(spec.changes))):
        change = {key: value for key, value in spec.changes[index].items() if key not in ("from", "note")}
        with at("changes", index):
            if unknown := next((key for key in change if key not in LayoutSpec.model_fields), None):
                raise DocumentError(Problem((unknown,), f"unknown key; {suggest(unknown, LayoutSpec.model_fields)}"))
            state = merged(state, change, ())
            layout_spec = validate(LayoutSpec, state)
        yield index, start, layout_spec


def _change_time(spec: PlantSpec, index: int) -> int:
    if "from" not in spec.changes[index]:
        raise DocumentError(Problem(("changes", index), "'from' is missing; add the date of the change"))
    try:
        return min(LATEST, max(EARLIEST, parse_instant(spec.changes[index]["from"], spec.site.timezone)))
    except ValueError as error:
        raise DocumentError(Problem(("changes", index, "from"), str(error))) from None


def merged(base: dict[str, Any], change: dict[str, Any], path: KeyPath) -> dict[str, Any]:
    """Apply a dated change: it names only what differs, and null removes a key."""
    result = dict(base)
    for key, value in change.items():
        if value is None:
            if key not in base and len(path) == 1:
                raise DocumentError(Problem((*path, key), f"there is no '{key}' to remove; {suggest(key, base)}"))
            result.pop(key, None)
        elif isinstance(value, dict) and isinstance(base.get(key), dict) and key != "shares":
            result[key] = merged(base[key], value, (*path, key))
        else:
            result[key] = value
    return result


def _check_meter_kinds(earlier: list[Layout], layout: Layout) -> None:
    """Refuse a change of a meter's kind or carrier, since all readings under one name are read the same way."""
    for name, meter in layout.meters.items():
        before = next((old.meters[name] for old in reversed(earlier) if name in old.meters), meter)
        if meter.measures != "rated" and (before.measures, before.carrier) != (meter.measures, meter.carrier):
            fix = "remove this one with null, and add the new meter under a new name"
            raise DocumentError(Problem(("meters", name), f"a meter's kind and carrier cannot change; {fix}"))


def _currency(spec: PlantSpec, series: Mapping[str, Points]) -> str | None:
    currency = spec.site.currency
    for index, price in enumerate(spec.prices):
        points = series.get(series_key("prices", index, price) or "")
        if (unit := price.unit or (points and points.unit)) and (named := split_price_unit(unit)[0]):
            if currency not in (None, named):
                problem = f"the site's currency is {currency}, and costs in {named} cannot be added to it; convert it"
                raise DocumentError(Problem(("prices", index, "unit"), problem))
            currency = named
    if spec.prices and not currency and any(price.unit for price in spec.prices):
        raise DocumentError(Problem(("site",), "prices in cents need the site's `currency`; add it, like EUR"))
    return currency
