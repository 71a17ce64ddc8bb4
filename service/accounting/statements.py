"""All the figures of a period, from a ledger, a plant and the other things that they rest on."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from calc.errors import InputError
from calc.factors.factor import Factor
from calc.inventory.market import Market, merged
from calc.inventory.report import Unmetered
from service.accounting import inventory
from service.accounting.views import Closed
from service.figures import Figures
from service.store import closings, factors
from service.studies.products import product_footprint


@dataclass(frozen=True)
class Inputs:
    market: Market
    unmetered: list[Unmetered]
    factors: Mapping[str, Factor]  # of the products' materials

    @classmethod
    async def today(cls, figures: Figures) -> "Inputs":
        named = await _named_factors(figures)
        return cls(await inventory.market_based(figures), await inventory.unmetered(figures), named)

    @classmethod
    async def of(cls, closed: Closed) -> "Inputs":
        """As they were closed. Over several months, a material has the factor of the last."""
        months = await closings.inputs(closed.db, closed.closings)
        return cls(
            merged([Market(**month["market"]) for month in months]),
            [Unmetered(**line) for month in months for line in month["unmetered"]],
            {name: Factor(**factor) for month in months for name, factor in month["factors"].items()},
        )


async def material_factors(figures: Figures) -> Mapping[str, Factor]:
    return (await Inputs.of(figures)).factors if isinstance(figures, Closed) else await _named_factors(figures)


async def _named_factors(figures: Figures) -> Mapping[str, Factor]:
    known = await factors.library(figures.db)
    return {name: known[name] for name in _texts(figures.site.document.get("products")) if name in known}


def _texts(data: object) -> Iterator[str]:
    """Every key and value, since a material may be a factor's name."""
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for item in [*data, *data.values()] if isinstance(data, dict) else data:
            yield from _texts(item)


async def statement(figures: Figures, inputs: Inputs) -> dict[str, Any]:
    products = figures.plant.at(figures.end - 1).spec.products
    orders = (await figures.energy(["order"]))["rows"]
    return {
        "inventory": await inventory.inventory(figures, inputs.market, inputs.unmetered),
        "processes": (await figures.processes())["rows"],
        "products": (await figures.products())["rows"],
        "footprints": [
            await footprint(figures, name, inputs.factors) for name, each in products.items() if each.materials
        ],
        "orders": [row for row in orders if row["order"] is not None],
    }


async def footprint(figures: Figures, product: str, library: Mapping[str, Factor]) -> dict[str, Any]:
    """Cradle to gate. A product whose footprint cannot be made must not keep a month from being closed."""
    try:
        result = await product_footprint(figures, product, library)
    except InputError as error:
        return {
            "product": product,
            "kg_co2e_per_unit": None,
            "primary_share": None,
            "factors": [],
            "warnings": [str(error)],
        }
    return {
        "product": product,
        "kg_co2e_per_unit": result.figures["cradle_to_gate_kg_co2e"],
        "primary_share": result.figures.get("primary_data_share"),
        "factors": [asdict(factor) for factor in result.factors],
        "warnings": list(result.warnings),
    }
