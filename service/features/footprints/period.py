"""A product's cradle-to-gate footprint for a period, as a closing stores it and PACT sends it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Annotated, NotRequired, cast

from typing_extensions import TypedDict

from calc.core.errors import InputError, require_known
from calc.core.fields import KgCo2ePerUnit, Warnings, described
from calc.factors.factor import Factor
from calc.factors.library import with_twins
from calc.studies.footprint.boundary import FootprintBoundary, FootprintLine
from calc.studies.footprint.site import Electricity
from calc.studies.frame.result import Result
from service.features.factors import store as factors
from service.features.footprints.service import product_footprint
from service.features.footprints.window import FootprintWindow
from service.ledger import closing_store
from service.queries import Figures
from service.queries.closed import ClosedFigures
from service.results.schemas import EmissionFactor


class PeriodFootprint(TypedDict):
    product: str
    kg_co2e_per_unit: KgCo2ePerUnit
    primary_share: Annotated[float | None, described("The share that rests on primary data, from 0 to 1.")]
    factors: list[EmissionFactor]
    warnings: Warnings
    # These are missing where the footprint is unknown, and in what an earlier method stored.
    unit: NotRequired[Annotated[str, described("What one unit of the product is, such as piece or kg.")]]
    lines: NotRequired[list[FootprintLine]]
    boundary: NotRequired[FootprintBoundary]


async def named_factors(figures: Figures) -> Mapping[str, Factor]:
    """Today's values of the factors that products and logistics name, and of their recycled twins."""
    known, document = await factors.library(figures.db), figures.plant_version.document
    texts = _texts([document.get(section) for section in ("products", "changes", "logistics")])
    return with_twins((known[name] for name in texts if name in known), known)


def _texts(data: object) -> Iterator[str]:
    """Every key and value, since a material may be a factor's name."""
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for item in [*data, *data.values()] if isinstance(data, dict) else data:
            yield from _texts(item)


async def closed_factors(closed: ClosedFigures) -> Mapping[str, Factor]:
    """The named factors of the month that was closed or restated last."""
    [inputs] = await closing_store.inputs(closed.db, [max(closed.closings, key=lambda closing: closing.id)])
    return {name: Factor(**factor) for name, factor in inputs["factors"].items()}


async def closed_footprint(closed: ClosedFigures, product: str, electricity: Electricity) -> Result:
    """The whole result, from the ledger, plant and factors that the months were closed with."""
    require_known("product", product, closed.plant.at(closed.end - 1).spec.products)
    library = await closed_factors(closed)
    result = await product_footprint(await FootprintWindow.open(closed, electricity, library), product, library)
    versions = ", ".join(f"{closing.month} (version {closing.version})" for closing in closed.closings)
    result = replace(result, summary=f"{result.summary} As closed: {versions}.")
    if len(closed.closings) > 1 or electricity != "location":
        return result
    rows: list[PeriodFootprint] = (await closing_store.figures(closed.db, closed.closings[0]))["footprints"]
    stored = next((row["kg_co2e_per_unit"] for row in rows if row["product"] == product), None)
    if stored is None or math.isclose(stored, result.figures["cradle_to_gate_kg_co2e"] or 0, rel_tol=1e-7):
        return result
    warning = f"The month was closed with {stored:.6g} kg CO2e per unit. This applies today's method to its ledger."
    return replace(result, warnings=[warning, *result.warnings])


async def period_footprint(figures: Figures, product: str, electricity: Electricity = "location") -> PeriodFootprint:
    """Of a product with materials. A closed month's location-based footprint is the one that was stored."""
    if not isinstance(figures, ClosedFigures):
        return (await calculate_footprints(figures, [product], await named_factors(figures), electricity))[0]
    stored: PeriodFootprint | None = None
    if len(figures.closings) == 1 and electricity == "location":
        rows: list[PeriodFootprint] = (await closing_store.figures(figures.db, figures.closings[0]))["footprints"]
        stored = next(row for row in rows if row["product"] == product)
        if not figures.closings[0].has_earlier_method:
            return stored
    [found] = await calculate_footprints(figures, [product], await closed_factors(figures), electricity)
    # An earlier method stored neither lines nor a boundary.
    return {**found, **stored} if stored else found


async def calculate_footprints(
    figures: Figures, products: Sequence[str], library: Mapping[str, Factor], electricity: Electricity = "location"
) -> list[PeriodFootprint]:
    """Cradle to gate. A product whose footprint cannot be made must not keep a month from being closed."""
    if not products:
        return []
    window, found = await FootprintWindow.open(figures, electricity, library), list[PeriodFootprint]()
    for product in products:
        try:
            found.append(_from_result(await product_footprint(window, product, library)))
        except InputError as error:
            found.append(
                PeriodFootprint(
                    product=product, kg_co2e_per_unit=None, primary_share=None, factors=[], warnings=[str(error)]
                )
            )
    return found


def _from_result(result: Result) -> PeriodFootprint:
    found: PeriodFootprint = {
        "product": result.figures["product"],
        "kg_co2e_per_unit": result.figures["cradle_to_gate_kg_co2e"],
        "primary_share": result.figures.get("primary_data_share"),
        "factors": [cast(EmissionFactor, asdict(factor)) for factor in result.factors],
        "warnings": list(result.warnings),
    }
    if "boundary" in result.figures:
        found |= {
            "unit": result.figures["unit"],
            "lines": result.figures["lines"],
            "boundary": result.figures["boundary"],
        }
    return found
