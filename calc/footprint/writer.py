"""Turns what a file says of one activity into lines of the inventory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from calc.errors import InputError, KeyPath, suggest
from calc.factors.factor import Factor, TypedFactor
from calc.footprint.activities import Activity, Operation
from calc.footprint.flows import Duty, Entry, Flow, Material, Recycling, Transport
from calc.footprint.inventory import PURCHASES, Comparison, Inventory, Kind, Line
from calc.footprint.processes import ELECTRICITY, Cutting, Demand, Level, times
from calc.study.amounts import ESTIMATED, MEASURED, TYPED, Amount, Basis
from calc.study.context import Context, at
from calc.study.result import number
from calc.units import Quantity, compatible, conversion

_KINDS: dict[str, Kind] = {"materials": "material", "transport": "transport", "waste": "waste", "recycling": "recycled"}


def kilograms(value: float, unit: str, each_kg: float | None = None) -> float | None:
    if unit and compatible(unit, "kg"):
        return value * conversion(unit, "kg")
    return None if each_kg is None else value * each_kg


@dataclass
class Writer:
    inventory: Inventory
    context: Context
    node: int
    scale: float = 1.0  # from the amounts as they are written to those per unit of output
    parts: float | None = 1.0  # that the written amounts are for
    what_if: bool = False  # whether the study's own factors replace those that entries of the same name give

    @property
    def name(self) -> str:
        return self.inventory.nodes[self.node].name

    def activity(self, activity: Activity, place: KeyPath) -> None:
        for section in _KINDS:
            for key, flow in getattr(activity, section).items():
                self.flow(section, flow, (*place, section, key))
        for index, row in enumerate(activity.duty):
            with at(*place, "duty", index):
                self._duty(row)
        self.operation(activity, place, {})

    def flow(self, section: str, flow: Flow, place: KeyPath) -> Line:
        with at(*place):
            amount = self._amount(flow)
            line = self._line(flow.name, _KINDS[section], "system", amount, uncertainty=flow.uncertainty, place=place)
            line.mass_kg = kilograms(line.amount, line.unit, flow.unit_mass if isinstance(flow, Material) else None)
            if isinstance(flow, Recycling):
                self._recycle(line, flow)
            else:
                self._supply(line, flow, amount)
            if isinstance(flow, Material):
                if flow.recycled and line.supplier is not None:
                    raise InputError(f"'{flow.name}' is made in this model; put 'recycled' on what that good buys")
                line.recycled, line.kept = flow.recycled, flow.kept
                line.kg_co2e_per_unit *= 1 - flow.recycled
        return line

    def operation(
        self, operation: Operation, place: KeyPath, metered: Mapping[str, Amount], run: Amount | None = None
    ) -> None:
        """What was metered comes before what is typed, and that before what a model estimates."""
        model = operation.model
        if run is None and operation.run_time is not None:
            with at(*place, "run_time"):
                run = self.context.amount(operation.run_time, "h")
        if run is None and model and isinstance(model[1], Cutting) and model[1].cutting_h:
            run = Amount(model[1].cutting_h, "h", ESTIMATED)
        with at(*place):
            actual = [self.energy(name, "machine", amount) for name, amount in metered.items()]
        for key, flow in operation.energy.items():
            if flow.name not in metered:
                with at(*place, "energy", key):
                    actual.append(self.energy(flow.name, "machine", self._amount(flow), flow))
                    actual[-1].uncertainty = flow.uncertainty
        if model:
            with at(*place, model[0]):
                self._demands(list(model[1].demands(run.value if run else None)), actual)
                if isinstance(model[1], Cutting):
                    self._chips(model[1])
        elif operation.theoretical_energy is not None:
            with at(*place, "theoretical_energy"):
                self._theory(operation.theoretical_energy, actual)
        for key, tool in operation.tools.items():
            with at(*place, "tools", key):
                rate = Quantity(tool.mass / tool.life.value, f"kg/{tool.life.unit}")
                self._used_up(tool, "tool", rate, tool.disposal, run)
        for key, consumable in operation.consumables.items():
            with at(*place, "consumables", key):
                self._used_up(consumable, "consumable", consumable.rate, consumable.disposal, run)

    def energy(self, carrier: str, level: Level, amount: Amount, entry: Entry | None = None, purpose: str = "") -> Line:
        line = self._line(carrier, "energy", level, amount)
        self._supply(line, entry or Entry(name=carrier), amount)
        line.name = f"{carrier}, {purpose}" if purpose else carrier
        return line

    def bought(self, name: str, kind: Kind, level: Level, amount: Amount, spec: str | TypedFactor | None) -> Line:
        line = self._line(name, kind, level, amount, place=self.inventory.nodes[self.node].place)
        if spec:
            self._buy(line, spec)
        line.mass_kg = kilograms(line.amount, line.unit)
        return line

    def take_part(self, step_before: int) -> None:
        name, one = self.inventory.nodes[step_before].name, Amount(1.0, "piece", MEASURED)
        self._link(self._line(name, "material", "system", one, handed_on=True), step_before)

    def _amount(self, flow: Flow) -> Amount:
        amount = self.context.amount(flow.amount)
        if isinstance(flow, Transport) and flow.distance is not None:
            amount = Amount(amount.to("t").value * flow.distance, "tkm", amount.basis)
        return amount if flow.count == 1 else amount.times(flow.count)

    def _line(self, name: str, kind: Kind, level: Level, amount: Amount, **more: Any) -> Line:
        unit = amount.unit or "piece"
        line = Line(self.node, name, kind, level, amount.value * self.scale, unit, amount.basis, **more)
        self.inventory.lines.append(line)
        return line

    def _supply(self, line: Line, entry: Entry, amount: Amount) -> None:
        if entry.factor is None and entry.name in self.inventory.goods:
            self._link(line, self.inventory.goods[entry.name])
        elif amount.carriers and entry.factor is None and entry.name not in self.context.own:
            self._as_metered(line, amount)
        elif len(amount.carriers) > 1:
            raise InputError(f"this meters {' and '.join(amount.carriers)}, which one factor can't fit; add 'carrier'")
        elif entry.factor is None and entry.name == ELECTRICITY and amount.carriers not in ((), (ELECTRICITY,)):
            raise InputError(f"this meters {amount.carriers[0]}, and not electricity; name it after that carrier")
        else:
            self._buy(line, entry.factor or entry.name)
            line.solar_share = amount.solar_share
            line.kg_co2e_per_unit *= 1 - amount.solar_share

    def _link(self, line: Line, supplier: int) -> None:
        good = self.inventory.nodes[supplier]
        if compatible(line.unit, good.unit):
            line.amount *= conversion(line.unit, good.unit)
        elif good.mass_kg and (mass_kg := kilograms(line.amount, line.unit)) is not None:
            line.amount = mass_kg / good.mass_kg
        else:
            fix = f"write the amount in {good.unit}, or change what '{good.name}' makes"
            raise InputError(f"'{good.name}' is made by the {good.unit}, which {line.unit} doesn't fit; {fix}")
        line.supplier, line.unit = supplier, good.unit
        line.mass_kg = kilograms(line.amount, good.unit, good.mass_kg)

    def _buy(self, line: Line, spec: str | TypedFactor) -> None:
        if self.what_if and line.name in self.context.own and line.kind in PURCHASES:
            spec = line.name
        if isinstance(spec, str) and spec not in self.context.own and spec not in self.context.library:
            hint = suggest(spec, self.inventory.goods.keys() - {self.name})
            if "mean" in hint:
                raise InputError(f"there is no good or factor '{spec}'; {hint}")
        line.factor = self.context.factor(spec, line.name)
        line.kg_co2e_per_unit = line.factor.per(line.unit)

    def _as_metered(self, line: Line, amount: Amount) -> None:
        """At the plant's factors of the time."""
        if amount.kg_co2e is None:
            carriers = " or ".join(amount.carriers)
            raise InputError(f"the plant has no factor for {carriers} in all of this period; add one under 'factors'")
        self.context.cite(*amount.factors)
        line.kg_co2e_per_unit = amount.kg_co2e / amount.value if amount.value else 0.0
        source = "; ".join(dict.fromkeys(factor.source for factor in amount.factors))
        primary = min((factor.primary_share for factor in amount.factors), default=0.0)
        name = " and ".join(amount.carriers)
        line.factor = Factor(name, line.kg_co2e_per_unit, f"kg/{line.unit}", source, primary_share=primary)

    def _recycle(self, line: Line, flow: Recycling) -> None:
        if flow.to is not None:
            if flow.to not in self.inventory.goods:
                raise InputError(f"there is no good '{flow.to}'; {suggest(flow.to, self.inventory.goods)}")
            line.to = self.inventory.goods[flow.to]
        if flow.credit:
            credit = replace(line, name=f"{flow.name}, credit", kind="credit", to=None)
            self._buy(credit, flow.credit)
            self.inventory.lines.append(credit)
        if flow.factor:
            self._buy(line, flow.factor)

    def _duty(self, row: Duty) -> None:
        hours, power = self.context.amount(row.hours, "h"), self.context.amount(row.power)
        used = times(power.quantity, hours.quantity)
        kg_co2e = None if power.kg_co2e is None else power.kg_co2e * hours.value
        basis = hours.basis.times(power.basis)
        amount = replace(power, value=used.value, unit=used.unit, basis=basis, kg_co2e=kg_co2e)
        entry = Entry(name=row.carrier).model_copy(update={"factor": row.factor})
        self.energy(row.carrier, "machine", amount, entry, " ".join(filter(None, (row.function, row.status))))

    def _demands(self, demands: list[Demand], actual: list[Line]) -> None:
        """A model's energy, but for the carriers whose use is known."""
        known = {line.name for line in actual}
        lines = [
            self.energy(carrier, level, Amount(amount.value, amount.unit, ESTIMATED), None, purpose)
            for purpose, level, amount, carrier in demands
            if amount.value and (level == "system" or carrier not in known)
        ]
        theory_kwh = sum(each.amount.to("kWh") for each in demands if each.level == "process")
        electric = [line for line in actual if line.name == ELECTRICITY]
        if actual and not electric:
            self.context.warn(f"{self.name}: no energy is named 'electricity', so the model's estimate of it is added.")
        self._compare(theory_kwh, [line for line in actual + lines if line.level != "system"], electric)

    def _theory(self, theory_kwh: float, actual: list[Line]) -> None:
        stand_in = [] if actual else [self.energy(ELECTRICITY, "process", Amount(theory_kwh, "kWh", ESTIMATED))]
        self._compare(theory_kwh, actual + stand_in, actual)

    def _compare(self, theory_kwh: float, used: list[Line], holding: list[Line]) -> None:
        """Sets the theoretical energy beside what was `used`, and moves it out of `holding` to the process level."""
        theory_kwh *= self.scale
        sizes = [(line.kwh, line.basis) for line in used]
        self.inventory.comparisons.append(Comparison(self.node, theory_kwh, sum(s for s, _ in sizes), Basis.mix(sizes)))
        held_kwh = sum(line.kwh for line in holding)
        if holding and theory_kwh > held_kwh * (1 + 1e-9):
            both = f"{number(theory_kwh)} against {number(held_kwh)} kWh"
            self.context.warn(f"{self.name}: its theoretical energy is above what it used ({both}); check both.")
        for whole in (line for line in holding if line.kwh and held_kwh > 0):
            amount = whole.amount * min(1.0, theory_kwh / held_kwh)
            self.inventory.lines.append(
                replace(whole, name=f"{whole.name}, theoretical", level="process", amount=amount)
            )
            whole.name, whole.amount = f"{whole.name}, auxiliary", whole.amount - amount

    def _chips(self, model: Cutting) -> None:
        removed = Amount(model.removed * (model.density or 0.0), "kg", ESTIMATED)
        if model.material:
            stock = [line.factor for line in self.inventory.lines if (line.node, line.kind) == (self.node, "material")]
            line = self.bought("removed material", "material", "system", removed, model.material)
            line.kept = 0.0
            if line.factor in stock:
                self.context.warn(
                    f"{self.name}: if its 'materials' are the whole stock, 'material' counts the chips twice."
                )
        if model.chips:
            self.bought("chips", "waste", "system", removed, model.chips)

    def _used_up(
        self, entry: Entry, kind: Kind, rate: Quantity, disposal: str | TypedFactor | None, run: Amount | None
    ) -> None:
        if not compatible(rate.unit.rpartition("/")[2], "piece"):
            if run is None:
                raise InputError("this is used up by run time, and none is known; add a 'run_time'")
            extent = run
        elif self.parts is None:
            raise InputError(f"this is used up by the part, and '{self.name}' is not made by the piece")
        else:
            extent = Amount(self.parts, "piece", TYPED)
        used = times(rate, extent.quantity)
        amount = Amount(used.value, used.unit, extent.basis.times(TYPED))
        self.bought(entry.name, kind, "machine", amount, entry.factor or entry.name)
        if disposal:
            self.bought(f"{entry.name}, disposal", "disposal", "system", amount, disposal)
