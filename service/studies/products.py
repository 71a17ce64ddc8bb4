"""The live footprint of a product of the plant."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from calc.factors.factor import Factor
from calc.footprint.flows import Transport
from calc.footprint.metered import metered_product
from calc.footprint.routing import MeteredProduct
from calc.footprint.study import FootprintStudy, PlantProduct
from calc.periods import window
from calc.study.amounts import Reference
from calc.study.context import Context, at
from calc.study.kinds import find, run_study
from calc.study.result import Result
from service.figures import Figures
from service.lean.logistics import chain_factors
from service.studies.references import amount_of


async def as_metered(request: PlantProduct, figures: Figures) -> MeteredProduct:
    [(_, span, balances)], _ = await figures.kpi_balances()
    metered = await asyncio.to_thread(metered_product, request.product, await figures.checks(), balances, span)
    references = {}
    for path, reference in find(Reference, dict(metered.products), ("products",)):
        with at(*path):
            own = figures
            if reference.start:
                start, end = window(reference.start, reference.end, figures.plant.zone, figures.now)
                own = Figures(figures.db, figures.site, figures.now, start, end)
            references[reference] = await amount_of(reference, own)
    named = {flow.factor or flow.name for _, flow in find(Transport, dict(metered.products))}
    chains, remarks = await chain_factors(figures, named)
    warnings = (*figures.remarks, *metered.warnings, *remarks)
    return replace(metered, references=references, carriers={**metered.carriers, **chains}, warnings=warnings)


async def product_footprint(figures: Figures, product: str, library: Mapping[str, Factor]) -> Result:
    """Over the window of `figures`. `library` holds the factors that the product may name."""
    request = PlantProduct(product=product)
    context = Context(library, live={request: await as_metered(request, figures)})
    study = FootprintStudy(kind="footprint", from_plant=request, description=figures.plant.name)
    return await asyncio.to_thread(run_study, study, context)
