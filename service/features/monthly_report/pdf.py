"""The monthly report on one page."""

from collections.abc import Iterator, Sequence
from datetime import date

from service.exports import pdf_file as pdf
from service.features.monthly_report.schemas import ComparedFigure, Figure, MonthlyReport, MonthRow
from service.features.monthly_report.wording import month_name, number, percent
from service.features.projects.schemas import ProjectRow
from service.features.projects.service import MOST_OF_A_YEAR

MAX_ROWS = 6
MAX_WARNINGS = 5

_TITLES = {"energy": "Energy", "cost": "Cost", "carbon": "Carbon", "peak": "Peak"}
_COST_NOTES = {"tariff": "by the tariff", "prices": "prices per kWh only", "tariff and prices": "by tariff and prices"}
_MARKS = {"whole": "", "approximate": "≈\u00a0", "partial": ""}
_METHODS = {"last year": "last year's seasons", "daily mean": "the mean day", "year so far": "the year so far"}


def report_document(report: MonthlyReport) -> pdf.Document:
    state = (
        f"closed, version {report['closed_version']}" if report["closed_version"] else "not closed, so it may change"
    )
    is_whole, sentences = report["status"] == "complete", report["summary"]
    blocks: list[pdf.Block] = [pdf.Notice("Not a whole month", [] if is_whole else sentences[:1])]
    if report["status"] != "no data":
        blocks += [_headline(report), pdf.Bullets(sentences if is_whole else sentences[1:])]
        for section in (_comparison, _costs, _targets, _products, _findings, _savings, _data_quality):
            blocks += section(report)
    footer = f"Carbon is that of the energy used, location-based. Made with Wattprint on {report['made'][:10]}."
    title = f"Energy report, {month_name(report['month'])}"
    return pdf.Document(title, f"{report['site']} · {state}", blocks, footer, one_page=True)


def _subscript(unit: str) -> str:
    return unit.replace("CO2e", "CO₂e")


def _value(figure: Figure) -> str:
    if figure["value"] is None:
        return number(None)
    return _MARKS[figure["certainty"]] + number(figure["value"]) + "*" * (figure["certainty"] == "partial")


def _change(change: float | None) -> str:
    if change is None:
        return number(None)
    return ("" if abs(change) < 0.0005 else "+" if change > 0 else "\N{MINUS SIGN}") + percent(abs(change))


def _short(month: MonthRow, year: str = "%Y") -> str:
    return date.fromisoformat(f"{month['month']}-01").strftime(f"%b {year}")


def _headline(report: MonthlyReport) -> pdf.Headlines:
    known = {"cost": f", {_COST_NOTES[report['cost_basis']]}"}
    unknown = {"cost": "a price is missing", "carbon": "an emission factor is missing"}
    items = []
    for row in report["rows"]:
        quantity = row["quantity"]
        note = _subscript(row["unit"]) + known.get(quantity, "")
        items.append((_TITLES[quantity], _value(row), unknown.get(quantity, "") if row["value"] is None else note))
    return pdf.Headlines(items)


def _compared(
    report: MonthlyReport, first: Sequence[str], rows: Sequence[tuple[Sequence[str], ComparedFigure]]
) -> Iterator[pdf.Block]:
    """A table whose rows start with the columns `first`."""
    this, last, last_year = (_short(report["months"][place]) for place in (-1, -2, 0))
    header = [*first, this, last, "Change", last_year, "Change"]
    if any(row["target"]["value"] is not None for _, row in rows):
        header += ["Target", "Against it"]
    cells = []
    for start, row in rows:
        references = row["last_month"], row["last_year"], row["target"]
        pairs = (cell for each in references for cell in (_value(each), _change(each["change"])))
        cells.append([*start, _value(row), *pairs][: len(header)])
    yield pdf.TextTable(header, cells, numeric=range(1, len(header)))
    if any(cell.endswith("*") for row in cells for cell in row[len(first) :]):
        yield pdf.Paragraph("* Only a part of that month is known, so it is not compared.")


def _comparison(report: MonthlyReport) -> Iterator[pdf.Block]:
    yield pdf.Heading("Against last month and last year")
    rows = [([f"{_TITLES[row['quantity']]}, {_subscript(row['unit'])}".strip(", ")], row) for row in report["rows"]]
    yield from _compared(report, [""], rows)
    months = report["months"]
    if sum(month["kwh"] is not None for month in months) > 2:
        highest = max(month["kwh"] or 0 for month in months) or 1
        scale, unit = (1000, "MWh") if highest >= 10_000 else (1, "kWh")
        note = ". Hatched months are not whole" * any(m["status"] in ("running", "incomplete") for m in months)
        yield pdf.ColumnChart(f"Energy in {unit}{note}", [_column(m, highest, scale, m is months[-1]) for m in months])


def _column(month: MonthRow, highest: float, scale: float, is_reported: bool) -> pdf.ChartColumn:
    label, kwh = _short(month, "%y"), month["kwh"]
    if kwh is None:
        return pdf.ChartColumn(label, 0, number(None))
    if month["status"] != "complete":
        return pdf.ChartColumn(label, kwh / highest, number(kwh / scale), "hatched")
    return pdf.ChartColumn(label, kwh / highest, number(kwh / scale), "strong" if is_reported else "plain")


def _costs(report: MonthlyReport) -> Iterator[pdf.Block]:
    parts = sorted(report["cost_parts"], key=lambda part: -(part["cost"] or 0))
    if len(parts) > 1 and (highest := parts[0]["cost"] or 0) > 0:
        yield pdf.Heading("Where the money went")
        rows = [[part["name"], "no price" if part["cost"] is None else number(part["cost"])] for part in parts]
        bars = [(part["cost"] or 0) / highest for part in parts]
        yield pdf.TextTable(["", report["currency"] or ""], rows, numeric=[1], bars=bars)


def _targets(report: MonthlyReport) -> Iterator[pdf.Block]:
    if targets := report["targets"]:
        yield pdf.Heading("The year's targets")
        rows = [
            [
                f"{target['name']}, {_subscript(target['unit'])}".strip(", "),
                *map(number, (target["value"], target["so_far"], target["forecast"])),
                target["status"],
            ]
            for target in targets
        ]
        yield pdf.TextTable(["", "Target", "So far", "Forecast", "Status"], rows, numeric=[1, 2, 3, 4])
        methods = " or ".join(dict.fromkeys(_METHODS[t["method"]] for t in targets if t["method"]))
        months = min((target["complete_months"] for target in targets if target["method"]), default=12)
        if months < 12:
            basis = f"{months} complete month{'s' * (months != 1)}"
            yield pdf.Paragraph(f"Forecast from {basis}, by {methods}. Gaps never count as savings.")


def _more(count: int, what: str) -> Iterator[pdf.Block]:
    if count > MAX_ROWS:
        yield pdf.Paragraph(f"Wattprint lists {count - MAX_ROWS:,} more under {what}.")


def _products(report: MonthlyReport) -> Iterator[pdf.Block]:
    if products := report["products"]:
        yield pdf.Heading("Carbon per product, of energy only")
        rows = [([f"{p['product']}, {_subscript(p['unit'])}", number(p["good_units"])], p) for p in products[:MAX_ROWS]]
        yield from _compared(report, ["", "Made"], rows)
        yield from _more(len(products), "Products")


def _findings(report: MonthlyReport) -> Iterator[pdf.Block]:
    yield pdf.Heading("What to do next")
    rows = [
        [
            f"{each['title']}. {each['action']}",
            *map(number, (each["cost_per_year"], each["kwh_per_year"], each["kg_co2e_per_year"])),
        ]
        for each in report["findings"]
    ]
    header = ["Finding, and its estimated saving a year", report["currency"] or "Money", "kWh", "kg CO₂e"]
    yield pdf.TextTable(header, rows, numeric=[1, 2, 3]) if rows else pdf.Paragraph("The readings show no finding.")


def _savings(report: MonthlyReport) -> Iterator[pdf.Block]:
    yield pdf.Heading("Verified savings")
    projects = sorted(report["projects"], key=lambda project: project["status"] != "verified")
    if not projects:
        yield pdf.Paragraph("No project has been carried out yet.")
        return
    header = ["Project", "Status", "kWh a year", f"{report['currency'] or 'Money'} a year", "Payback, years"]
    yield pdf.TextTable(header, list(map(_project, projects[:MAX_ROWS])), numeric=[1, 2, 3, 4])
    if measured := [project["saving"]["days"] for project in projects[:MAX_ROWS] if project["saving"]]:
        days = " to ".join(dict.fromkeys(map(str, (min(measured), max(measured)))))
        overlap = " Projects can share a saving, so they are not added up." * (len(projects) > 1)
        is_short = min(measured) < MOST_OF_A_YEAR
        seasons = ", which leaves out the seasons" * is_short
        yield pdf.Paragraph(f"Against a baseline, over {days} days. ± is the 95 % margin{seasons}.{overlap}")
    yield from _more(len(projects), "Projects")


def _project(project: ProjectRow) -> list[str]:
    start = [f"{project['name']} ({project['owner']})", project["status"]]
    if not (saving := project["saving"]):
        return start + [number(None)] * 3

    def with_margin(value: float | None, margin: float | None) -> str:
        return number(value) + ("" if value is None else f" ± {number(margin)}")

    years = saving["payback_years"], saving["shortest_payback_years"], saving["longest_payback_years"]
    return [
        *start,
        with_margin(saving["kwh_per_year"], saving["margin_kwh_per_year"]),
        with_margin(saving["cost_per_year"], saving["margin_cost_per_year"]),
        number(None) if None in years else "{:.1f} ({:.1f} to {:.1f})".format(*years),
    ]


def _data_quality(report: MonthlyReport) -> Iterator[pdf.Block]:
    quality, warnings = report["data_quality"], report["warnings"]
    time = "the time so far" if report["made"] < report["to"] else "the month"
    covered = f"The top meters have readings for all of {time}."
    if quality["worst_meter"]:
        share = percent(min(quality["coverage"], 0.999))
        covered = f"The top meter with the most gaps, '{quality['worst_meter']}', covers {share} of {time}."
    share_estimated = quality["estimated_share"] or 0
    estimated = (
        f"{percent(share_estimated)} of the energy is estimated." if share_estimated else "Nothing is estimated."
    )
    yield pdf.Heading("Data quality")
    more = [f"The page Monthly report has {len(warnings) - MAX_WARNINGS} more warnings."] * (
        len(warnings) > MAX_WARNINGS
    )
    yield pdf.Bullets([f"{covered} {estimated}", *warnings[:MAX_WARNINGS], *more])
