"""The findings of a period, ranked by money."""

import math

import numpy as np

from calc.core.times import Span, iso
from calc.kpis.sums import round_figure, round_figures
from calc.savings.finding import Evidence, Finding, Yearly, figure, ranked
from service.features.costs.period import period_with_data
from service.features.findings.schemas import EvidenceChart, EvidenceSeries, FindingRow, FindingsReport, Savings
from service.features.findings.search import Search
from service.features.load.series import calendar_of, known
from service.queries import Figures, open_figures
from service.store import Store

MAX_YEARS = 2
ENOUGH_DAYS = 14

_PER_PART = "Energy per part that drifts, or is higher on one machine, needs machines with a meter and part counts."
_NEEDS = {
    "left_on": "Machines left on need a machine with a meter, and a status or `thresholds`.",
    "air_leak": "Air leaks need a metered compressor that makes a carrier, and the machines' status or the shifts.",
    "base_load": "A high base load needs a week of the main electricity meter's readings, at most an hour apart.",
    "short_peak": "A short peak needs a tariff with a demand charge, and readings for each demand interval.",
    "drift": _PER_PART,
    "reactive_power": "Reactive power needs a tariff that charges for it, and a meter with `unit: kvarh`.",
}


async def findings(store: Store, span: Span | None = None) -> FindingsReport:
    """With no `span`, the period is the latest that has readings."""
    async with open_figures(store, *(span or await period_with_data(store))) as figures:
        return await findings_report(figures)


async def findings_report(figures: Figures) -> FindingsReport:
    """Return the findings of the whole local days that the window touches."""
    calendar = calendar_of(figures, MAX_YEARS)
    search = Search(figures, calendar)
    await search.run()
    found, heading = ranked(search.findings), await figures.heading({})
    heading["from"], heading["to"] = iso(calendar.start, calendar.timezone), iso(calendar.end, calendar.timezone)
    about_meters, meters = (await figures.checks()).by_meter, figures.plant.meters.values()

    def doubts(finding: Finding) -> list[str]:
        key = "machine" if finding.subject_kind == "machine" else "name"
        own = (meter.name for meter in meters if getattr(meter, key) == finding.subject)
        return [warning for name in own for warning in about_meters.get(name, ())]

    return FindingsReport(
        rows=[_row(each, doubts(each)) for each in found],
        total=_savings(Yearly(*(math.fsum(each.saving[place] for each in found) for place in range(3)))),
        not_checked=[needs for kind, needs in _NEEDS.items() if kind not in search.checked],
        **heading,
    )


def _savings(saving: Yearly) -> Savings:
    return Savings(
        kwh_per_year=round_figure(saving.kwh), cost_per_year=known(saving.cost), kg_co2e_per_year=known(saving.kg_co2e)
    )


def _row(finding: Finding, about_meters: list[str]) -> FindingRow:
    short = f"It rests on only {figure(finding.days)} days of data, so the figures for a year are rough."
    return FindingRow(
        id=finding.id,
        kind=finding.kind,
        subject=finding.subject,
        subject_kind=finding.subject_kind,
        product=finding.product,
        title=finding.title,
        **_savings(finding.saving),
        detail=finding.detail,
        action=finding.action,
        assumption=finding.assumption,
        days=round(float(finding.days), 2),
        evidence=_chart(finding.evidence),
        warnings=[*[short] * bool(finding.days < ENOUGH_DAYS), *about_meters],
    )


def _chart(evidence: Evidence) -> EvidenceChart:
    """Without the dates before the first value and after the last."""
    _, places = np.nonzero(np.isfinite([each.values for each in evidence.series if each.style != "level"]))
    own = slice(places.min(), places.max() + 1) if len(places) else slice(0)
    series = []
    for name, style, values in evidence.series:
        rounded = zip(round_figures(np.nan_to_num(values[own])).tolist(), np.isnan(values[own]), strict=True)
        series.append(EvidenceSeries(name=name, style=style, values=[None if lacks else v for v, lacks in rounded]))
    return EvidenceChart(
        title=evidence.title, unit=evidence.unit, dates=list(map(str, evidence.dates[own])), series=series
    )
