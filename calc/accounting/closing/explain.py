"""From a product's figure down to its orders, its quarter-hours and the factors that were applied to them."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from typing_extensions import TypedDict

from calc.accounting.closing.allocation_steps import number_text
from calc.core.fields import Coverage, KgCo2e, Kwh, Time, Units, described
from calc.core.times import BUCKET, Floats, Span, iso
from calc.factors.factor import NO_SOURCE
from calc.kpis.product_shares import ProductShare
from calc.kpis.product_steps import StepRow
from calc.kpis.sums import Balances, add_up, carbon, coverage, keep_keys, ratio, round_figure, split, total
from calc.metering.accounts import Account, Ledger, Measure
from calc.plant.model import USE_KINDS, Layout, Plant

LINE_KEYS = ("meter", "via", "process", "carrier")
_FactorValue = Annotated[float, described("In `unit`: kg CO2e per unit of the carrier.")]

FactorInForce = TypedDict(
    "FactorInForce",
    {
        "carrier": str,
        "from": Time,
        "to": Time,
        "lowest": _FactorValue,
        "highest": _FactorValue,
        "unit": str,
        "source": str,
    },
)


class StepOrder(TypedDict):
    order: str | None
    product: str
    good_units: Units
    scrap_units: Units
    share: Annotated[float, described("The product's share of a set of joint products, from 0 to 1.")]
    kwh: Kwh
    kg_co2e: KgCo2e


class SharedEnergy(TypedDict):
    kwh: Kwh
    kg_co2e: KgCo2e
    of_kwh: Annotated[float, described("All the energy that the process allocates to its products, in kWh.")]
    share: Annotated[float | None, described("This product's share of it, from 0 to 1.")]
    by: Annotated[Literal["run_time", "units"] | None, described("What it is shared by. Null if this gets none.")]
    arithmetic: Annotated[str | None, described("Like `300 kWh × 13 h / 24 h = 162.5 kWh`.")]


class ExplainedStep(StepRow):
    orders: list[StepOrder]
    shared: SharedEnergy


class ExplainedInterval(TypedDict):
    start: Time
    meter: str | None
    machine: str | None
    order: str | None
    status: str | None
    carrier: str | None
    amount: Annotated[float, described("The amount used, in `unit`.")]
    unit: str | None
    kwh: Kwh
    solar_kwh: Kwh
    estimated_kwh: Kwh
    factor: Annotated[float | None, described("kg CO2e per `unit`. Null if missing, or if it changes in this time.")]
    factor_source: str | None
    kg_co2e: KgCo2e
    coverage: Coverage
    bought: Annotated[float, described("What was bought for it, in `unit`. A battery's part was bought earlier.")]


class ExplainedLine(TypedDict):
    """A part of one meter's quarter-hour, or of the fuel of what that meter drew, where the ledger has put it."""

    meter: str | None
    via: Annotated[str | None, described("For a converter's input: the meter that drew its output.")]
    kind: str
    process: str | None
    amount: Annotated[float, described("In `unit`.")]
    unit: str | None
    kg_co2e: KgCo2e
    recomputed_amount: Annotated[float, described("What today's data gives, in `unit`.")]
    recomputed_kg_co2e: KgCo2e
    reproduced: bool


def is_shared(account: Account) -> bool:
    """Whether this energy of a process is allocated to its products, and not measured for one."""
    return not (account.product and account.kind == "direct")


def explain_step(step: StepRow, product: str, own: Balances, share: ProductShare) -> ExplainedStep:
    """A step's energy by order, and its share of the rest. `own` is its process's, by product and order.

    An order that made a set of joint products is listed under the set, with this product's `share` of its energy.
    """
    shares = {product: 1.0} | {each["joint_product"]: each["share"] for each in step["allocation"]}
    groups = split({a: v for a, v in own.items() if a.product in shares}, lambda a: (a.order or "", a.product or ""))
    orders: list[StepOrder] = []
    booked = add_up([])
    for (order, name), balances in sorted(groups.items()):
        used, made = total(balances, ["direct"]) * shares[name], total(balances, ["output"])
        booked += used
        orders.append(
            StepOrder(
                order=order or None,
                product=name,
                good_units=round_figure(made[Measure.GOOD]),
                scrap_units=round_figure(made[Measure.SCRAP]),
                share=shares[name],
                kwh=round_figure(used[Measure.KWH]),
                kg_co2e=carbon(used),
            )
        )
    pool = add_up(values for account, values in own.items() if account.kind in USE_KINDS and is_shared(account))
    kwh = round_figure(round(step["kwh"] - booked[Measure.KWH], 8))
    kg = None if step["kg_co2e"] is None else round_figure(round(step["kg_co2e"] - booked[Measure.KG_CO2E], 8))
    shared: SharedEnergy = {
        "kwh": kwh,
        "kg_co2e": kg,
        "of_kwh": round_figure(pool[Measure.KWH]),
        "share": ratio(kwh, pool[Measure.KWH]),
        "by": None,
        "arithmetic": None,
    }
    if share.weight:
        size, unit = (1, "parts") if share.by_units else (3600, "h")
        part, whole = (f"{number_text(weight / size)} {unit}" for weight in (share.weight, share.all_weights))
        shared["by"] = "units" if share.by_units else "run_time"
        shared["arithmetic"] = f"{number_text(shared['of_kwh'])} kWh × {part} / {whole} = {number_text(kwh)} kWh"
    return {**step, "orders": orders, "shared": shared}


def intervals(plant: Plant, entries: Ledger) -> Iterator[ExplainedInterval]:
    """`factor` is the plant's, not the row's carbon over its amount, so a reader can multiply and check."""
    starts, numbers, values = entries.rows
    for start, number, sums in zip(starts.tolist(), numbers.tolist(), values.T, strict=True):
        account = entries.accounts[number]
        carrier = plant.at(start).carriers.get(account.carrier or "")
        found = list(factors(plant, account.carrier or "", (start, start + BUCKET)))
        steady = len(found) == 1 and found[0]["lowest"] == found[0]["highest"]
        yield {
            "start": iso(start, plant.timezone),
            "meter": account.meter,
            "machine": account.machine,
            "order": account.order,
            "status": account.status,
            "carrier": account.carrier,
            "amount": round_figure(sums[Measure.AMOUNT]),
            "unit": carrier.unit if carrier else None,
            "kwh": round_figure(sums[Measure.KWH]),
            "solar_kwh": round_figure(sums[Measure.SOLAR_KWH]),
            "estimated_kwh": round_figure(sums[Measure.ESTIMATED_KWH]),
            "factor": found[0]["lowest"] if steady else None,
            "factor_source": "; ".join(each["source"] for each in found) or None,
            "kg_co2e": carbon(sums),
            "coverage": coverage(sums),
            "bought": round_figure(sums[Measure.BOUGHT]),
        }


def ledger_lines(layout: Layout, meter: str, stated: Balances, recomputed: Balances) -> list[ExplainedLine]:
    """Compare what the ledger holds of a meter, and `via` it, with what today's data gives."""

    def by_line(balances: Balances) -> dict[Account, Floats]:
        own = {a: values for a, values in balances.items() if a.kind in USE_KINDS and meter in (a.meter, a.via)}
        return {line: total(each) for line, each in split(own, lambda a: keep_keys(a, LINE_KEYS)).items()}

    before, after, lines = by_line(stated), by_line(recomputed), list[ExplainedLine]()
    compared = [Measure.AMOUNT, Measure.KG_CO2E, Measure.UNFACTORED]
    for line in sorted({*before, *after}, key=lambda line: (line.meter != meter, [str(name) for name in line])):
        then, today = (each.get(line, add_up([])) for each in (before, after))
        carrier = layout.carriers.get(line.carrier or "")
        if np.round([then[compared], today[compared]], 9).any():
            lines.append(
                ExplainedLine(
                    meter=line.meter,
                    via=line.via,
                    kind=line.kind,
                    process=line.process,
                    amount=round_figure(then[Measure.AMOUNT]),
                    unit=carrier.unit if carrier else None,
                    kg_co2e=carbon(then),
                    recomputed_amount=round_figure(today[Measure.AMOUNT]),
                    recomputed_kg_co2e=carbon(today),
                    reproduced=bool(np.allclose(then[compared], today[compared], rtol=1e-7, atol=1e-7)),
                )
            )
    return lines


def factors(plant: Plant, carrier: str, span: Span) -> Iterator[FactorInForce]:
    """Each entry under `factors` that applies in `span`, with the range of its values there."""
    schedule = plant.factor(carrier)
    edges = np.concatenate([[span[0]], schedule.changes(*span), [span[1]]])
    steps = schedule.index(edges[:-1])
    for entry in dict.fromkeys(schedule.entries[steps].tolist()):
        if entry >= 0:
            own = np.flatnonzero(schedule.entries[steps] == entry)
            values = schedule.values[steps[own]]
            yield {
                "carrier": carrier,
                "from": iso(edges[own[0]], plant.timezone),
                "to": iso(edges[own[-1] + 1], plant.timezone),
                "lowest": round_figure(values.min()),
                "highest": round_figure(values.max()),
                "unit": f"kg/{plant.layouts[-1].carriers[carrier].unit}",
                "source": plant.spec.factors[entry].source or NO_SOURCE,
            }
