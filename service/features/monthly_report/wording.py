"""Figures as the report writes them, and the sentences that sum up a month."""

import calendar
from collections.abc import Iterator
from datetime import date, datetime

from service.features.monthly_report.schemas import MonthlyReport


def number(value: float | None) -> str:
    """Three significant digits, but never fewer than the whole number has. Missing is a dash."""
    if value is None:
        return "\N{EN DASH}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{float(f'{value:.3g}'):,.9f}".rstrip("0").rstrip(".")


def amount(value: float | None, unit: str | None) -> str:
    return number(value) if value is None else f"{number(value)}\u00a0{unit or ''}".strip()


def percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + "\u00a0%"


def month_name(month: str) -> str:
    return f"{date.fromisoformat(f'{month}-01'):%B %Y}"


def moment(time: str) -> str:
    local = datetime.fromisoformat(time)
    return f"{local:%A} {local.day} {local:%B} at {local:%H:%M}"


def summary(report: MonthlyReport) -> Iterator[str]:
    name, (energy, cost, *_) = month_name(report["month"]), report["rows"]
    if report["status"] == "no data":
        yield f"There are no readings for {name}."
        return
    used = amount(energy["value"], "kWh")
    if cost["value"] is not None:
        used += f" for {amount(cost['value'], cost['unit'])}"
    if report["status"] == "complete":
        yield f"The site used {used}{_against_earlier(report)}."
    else:
        yield f"{_why_partial(report)} What is known comes to {used}, and is not compared with whole months."
    if peak := report["peak"]:
        height = "at least " * peak["is_lower_bound"] + amount(peak["kw"], "kW")
        users = ", ".join(f"{user['meter']} ({amount(user['kw'], 'kW')})" for user in peak["drawn_by"])
        text = f"The peak was {height}, on {moment(peak['start'])}."
        if users:
            text += f" The largest metered users were {users}."
        if peak["demand_cost"] > 0:
            whole = cost["value"] or 0
            share = f", {percent(peak['demand_cost'] / whole)} of the cost" if whole > 0 else ""
            text += f" Demand charges came to {amount(peak['demand_cost'], cost['unit'])}{share}."
        yield text
    if behind := [target["name"] for target in report["targets"] if target["status"] in ("at risk", "missed")]:
        yield f"Targets at risk or missed: {', '.join(behind)}."


def _why_partial(report: MonthlyReport) -> str:
    name, quality = month_name(report["month"]), report["data_quality"]
    if report["status"] == "running":
        return f"{name} is still running."
    gaps = f"'{quality['worst_meter']}' has readings for only {percent(quality['coverage'])} of it"
    return f"{name} is not complete: {gaps}." if quality["worst_meter"] else f"{name} is not complete."


def _against_earlier(report: MonthlyReport) -> str:
    """Per day, so that a short February is no saving."""
    energy, parts = report["rows"][0], []
    for reference, earlier in (
        (energy["last_month"], report["months"][-2]),
        (energy["last_year"], report["months"][0]),
    ):
        if reference["change"] is not None:
            change = (1 + reference["change"]) * _days(earlier["month"]) / _days(report["month"]) - 1
            size = f"{percent(abs(change))} {'more' if change > 0 else 'less'} than"
            parts.append(f"{'the same as' if abs(change) < 0.0005 else size} in {month_name(earlier['month'])}")
    return f". Its energy per day was {', and '.join(parts)}" if parts else ""


def _days(month: str) -> int:
    return calendar.monthrange(int(month[:4]), int(month[5:]))[1]
