"""Keeping projects, and verifying their savings against their baselines."""

from collections.abc import Mapping, Sequence
from datetime import date

from calc.accounting.baselines.payback import yearly_saving
from calc.core.errors import InputError, at, first_names, require_known
from calc.core.times import midnight, to_datetime
from calc.kpis.machine_meters import with_converter_meters
from calc.kpis.sums import ratio
from service.features.baselines import service as baselines
from service.features.baselines import store as baseline_store
from service.features.baselines.schemas import BaselineSavings, FrozenBaseline
from service.features.projects import store as project_store
from service.features.projects.schemas import (
    ProjectDefinition,
    ProjectList,
    ProjectRow,
    ProjectStatus,
    StoredProject,
    VerifiedSaving,
)
from service.queries import open_figures
from service.store import Store

MIN_DAYS = 14  # fewer may be all weekend, or all one order
MOST_OF_A_YEAR = 350  # days

_Verdict = tuple[ProjectStatus, VerifiedSaving | None, list[str]]


async def list_projects(store: Store, until: date = date.max) -> ProjectList:
    """Return each project with its saving from its date until today, or until an earlier day. The latest is first."""
    async with store.connect() as db:
        projects, known = await project_store.listed(db), await baseline_store.listed(db)
        plant = (await store.plants.current(db)).plant
    end, rows = min(until, to_datetime(store.now(), plant.timezone).date()), []
    for project in projects:
        try:
            status, saving, warnings = await _verify(store, project, known, end)
        except InputError as error:  # as when its baseline or that baseline's meter is gone
            status, saving, warnings = "not verified", None, [f"The baseline cannot be used: {error}."]
        if saving:
            warnings += _shared_with(project, projects, known, end)
        payback = ratio(project["investment"], project["expected_cost_per_year"])
        rows.append(
            ProjectRow(**project, status=status, expected_payback_years=payback, saving=saving, warnings=warnings)
        )
    return {"currency": plant.currency, "rows": rows}


async def _verify(store: Store, project: StoredProject, known: Mapping[str, FrozenBaseline], end: date) -> _Verdict:
    start, name = date.fromisoformat(project["date"]), project["baseline"]
    if start > end:
        return "planned", None, []
    if name is None:
        return "not verified", None, []
    _check_baseline(name, start, known)
    if (end - start).days < MIN_DAYS:
        return "too early", None, []
    found = await baselines.savings(store, name, start, end)
    counted = [row for row in found["rows"] if row["saving_kwh"] is not None]
    days = sum((date.fromisoformat(row["to"]) - date.fromisoformat(row["from"])).days for row in counted)
    notes = list(
        dict.fromkeys(row["note"] for row in found["rows"] if row["note"] and "not a whole" not in row["note"])
    )
    if not (total := found["total"]) or days < MIN_DAYS:
        return "too early", None, notes[:3]
    price, factor = await _mean_rates(store, found, start, end)
    yearly = yearly_saving(total["saving_kwh"], total["margin_kwh"], days, price, factor, project["investment"])
    saving = VerifiedSaving(days=days, saving_kwh=total["saving_kwh"], margin_kwh=total["margin_kwh"], **yearly)
    warnings = [*found["warnings"], *notes[:3]]
    if days < MOST_OF_A_YEAR:
        warnings.append(f"The yearly figures are scaled up from {days} days. Their margin leaves out the seasons.")
    if not total["significant"]:
        return "no clear saving", saving, warnings
    return "verified" if total["saving_kwh"] > 0 else "uses more", saving, warnings


async def _mean_rates(
    store: Store, found: BaselineSavings, start: date, end: date
) -> tuple[float | None, float | None]:
    """Return the cost and the kg CO2e of one kWh of what the baseline measures."""
    timezone = (await store.plant_version()).plant.timezone
    named = {key: [str(value)] for key in baselines.SELECTORS if (value := found["definition"].get(key))}
    async with open_figures(store, midnight(start, timezone), midnight(end, timezone), wait_s=0) as figures:
        used = (await figures.energy(filters=with_converter_meters(figures.plant.at(figures.end - 1), named)))["total"]
    return ratio(used["cost"], used["kwh"]), ratio(used["kg_co2e"], used["kwh"])


def _shared_with(
    project: StoredProject, projects: Sequence[StoredProject], known: Mapping[str, FrozenBaseline], end: date
) -> list[str]:
    """A baseline sees every change since its end to what it measures, whoever made it."""

    def scope(each: StoredProject) -> set[tuple[str, object]] | None:
        baseline = known.get(each["baseline"] or "")
        return baseline and {(k, v) for k, v in baseline["definition"].items() if k in baselines.SELECTORS and v}

    own = {(key, value) for key, value in scope(project) or () if key != "carrier"}
    since = known[project["baseline"] or ""]["definition"]["to"]
    others = [
        f"'{other['name']}'"
        for other in projects
        if other is not project and since <= other["date"] < end.isoformat() and own <= (scope(other) or set())
    ]
    return [f"This saving may include that of {first_names(others)}, so don't add them up."] if others else []


def _check_baseline(name: str, start: date, known: Mapping[str, FrozenBaseline]) -> None:
    require_known("baseline", name, known, InputError)
    if (end := known[name]["definition"]["to"]) > start.isoformat():
        raise InputError(
            f"'{name}' is fitted to the time until {end}, which includes this project; take one that ends by {start}"
        )


async def set_project(store: Store, number: int | None, project: ProjectDefinition, author: str) -> StoredProject:
    """With no number, it is a new one."""
    async with store.transaction() as db:
        if project.baseline:
            with at("baseline"):
                _check_baseline(project.baseline, project.date, await baseline_store.listed(db))
        return await project_store.put(db, number, project, author)


async def remove_project(store: Store, number: int, author: str) -> None:
    async with store.transaction() as db:
        await project_store.remove(db, number, author)
