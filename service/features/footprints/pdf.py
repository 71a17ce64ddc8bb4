"""A product's footprint on one page, for a customer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import tzinfo

from calc.core.errors import InputError
from calc.core.times import iso
from calc.factors.factor import Factor
from calc.studies.footprint.boundary import FootprintBoundary, FootprintLine
from calc.studies.frame.result import Result, number, percent
from service.exports import pdf_file as pdf
from service.queries import Figures
from service.queries.closed import ClosedFigures

MAX_CONTRIBUTIONS = 7
KG = "kg CO₂e"
_NOT_VERIFIED = "Calculated by the producer with Wattprint. This document is not a third party's verification."


def footprint_document(result: Result, figures: Figures) -> pdf.Document:
    """`figures` are those that the result was calculated from."""
    found, plant = result.figures, figures.plant
    total, unit = found["cradle_to_gate_kg_co2e"], found["unit"]
    if total is None:
        raise InputError(" ".join([result.summary, "Choose a period in which it was made.", *result.warnings]))
    boundary: FootprintBoundary = found["boundary"]
    mass = f", of {number(found['mass_kg'])} kg" if found["mass_kg"] and unit != "kg" else ""
    facts = [
        ("Declared unit", f"1 {unit}{mass}"),
        ("Period", _period(figures)),
        ("Status", _status(figures)),
    ]
    if (whole_life := found["cradle_to_grave_kg_co2e"]) is not None:
        facts.append(("Cradle to grave", f"{number(whole_life)} {KG}, with the use and end of life that we assume"))
    blocks: list[pdf.Block] = [
        pdf.Headlines(
            [
                ("Cradle to gate", f"{number(total)} {KG}", f"per {unit}; {boundary['electricity']}-based electricity"),
                ("Primary data", _share(found["primary_data_share"]), "own amounts with suppliers' own factors"),
                ("Meter coverage", _share(result.coverage), "of the period has readings"),
            ]
        ),
        pdf.Facts(facts),
        pdf.Notice("Read this figure with care", [*filter(None, [boundary["short_period"]]), *result.warnings]),
        pdf.Heading("Where it comes from"),
        _contributions(found["lines"], total),
        pdf.Heading("Boundary and allocation"),
        pdf.Bullets([*boundary["included"], *boundary["left_out"], " ".join(boundary["allocation"])]),
        pdf.Heading("Data quality"),
        pdf.Paragraph(" ".join(_quality(result))),
        pdf.Heading("Sources of the emission factors"),
        _sources(result.factors),
    ]
    footer = f"{_NOT_VERIFIED} Made on {iso(figures.now, plant.timezone)[:10]}."
    return pdf.Document(f"Carbon footprint of {found['product']}", plant.name, blocks, footer, one_page=True)


def _share(share: float | None) -> str:
    """An incomplete share is never rounded up to the whole."""
    if share is None:
        return "unknown"
    return "100 %" if share > 1 - 1e-9 else percent(min(share, 0.999))


def _period(figures: Figures) -> str:
    """With its last day included, and only as far as it has passed."""
    timezone, end = figures.plant.timezone, min(figures.end, figures.now)
    if _is_midnight(figures.start, timezone) and _is_midnight(end, timezone):
        return f"{iso(figures.start, timezone)[:10]} to {iso(end - 1, timezone)[:10]}, both days included"
    first, last = (iso(instant, timezone)[:16].replace("T", " ") for instant in (figures.start, end))
    return f"{first} to {last}, {timezone} time"


def _is_midnight(instant: int, timezone: tzinfo) -> bool:
    return iso(instant, timezone)[:10] != iso(instant - 1, timezone)[:10]


def _status(figures: Figures) -> str:
    if not isinstance(figures, ClosedFigures):
        return "Provisional: calculated from today's data, not from closed months. Late data may change it."
    return f"As closed: {', '.join(f'{each.month} (version {each.version})' for each in figures.closings)}."


def _contributions(lines: Sequence[FootprintLine], total: float) -> pdf.TextTable:
    """The amounts stay out, since they would give the product's recipe away."""
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for line in lines:
        sums[line["name"], line["kind"]] += line["kg_co2e"]
    parts = sorted(((name, kind, kg) for (name, kind), kg in sums.items() if kg), key=lambda part: -abs(part[2]))
    if len(parts) > MAX_CONTRIBUTIONS:
        parts, rest = parts[: MAX_CONTRIBUTIONS - 1], parts[MAX_CONTRIBUTIONS - 1 :]
        parts.append((f"{len(rest)} smaller parts", "", sum(kg for *_, kg in rest)))
    shares = [kg / total if total else 0.0 for *_, kg in parts]
    rows = [(name, kind, number(kg), percent(share)) for (name, kind, kg), share in zip(parts, shares, strict=True)]
    return pdf.TextTable(["Part", "Kind", KG, "Share"], rows, (2, 3), ["Cradle to gate", "", number(total), ""], shares)


def _quality(result: Result) -> Iterator[str]:
    if shares := [f"{_share(share)} {name}" for name, share in asdict(result.basis).items() if share > 0]:
        yield f"Weighted by their carbon, the amounts are {', '.join(shares)}."
    if result.coverage is None:
        yield "No meter's readings are in this figure."
    else:
        yield f"Readings cover {_share(result.coverage)} of the period."
    yield f"The share that rests on primary data is {_share(result.figures['primary_data_share'])}."


def _sources(factors: Sequence[Factor]) -> pdf.TextTable:
    rows = [(each.name, f"{number(each.value)} {each.unit}", _citation(each)) for each in factors]
    return pdf.TextTable(["Factor", "CO₂e", "Source"], list(dict.fromkeys(rows)), (1,))


def _citation(factor: Factor) -> str:
    upstream = f"upstream adds {number(factor.upstream)} {factor.unit}" if factor.upstream else ""
    year = "" if factor.year in factor.source else factor.year
    return "; ".join(filter(None, [factor.source, year, factor.boundary, upstream]))
