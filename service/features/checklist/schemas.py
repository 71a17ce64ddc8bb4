"""The checklist as the API sends it."""

from typing import Annotated, Literal

from typing_extensions import TypedDict

from calc.core.fields import Time, Warnings, described
from calc.kpis.sums import EnergyFigures

Effect = Literal["missing", "wrong", "detail"]


class ChecklistItem(TypedDict):
    effect: Annotated[Effect, described("A figure is `missing`, may be `wrong`, or could have more `detail`.")]
    title: str
    advice: str
    place: Annotated[str, described("Where to do it: a section of the plant, `readings` or `bookings`.")]
    names: Annotated[list[str], described("The entries there. For a factor or price: its position, or its carrier.")]
    share: Annotated[float | None, described("The share of the site's energy that it concerns, from 0 to 1.")]


class Checklist(TypedDict):
    last_reading: Time | None
    first_day: Annotated[str | None, described("The first day with energy, at most a year before the last.")]
    last_day: Annotated[str | None, described("The last day with energy.")]
    total: Annotated[EnergyFigures | None, described("The site's figures over those days.")]
    rows: Annotated[list[ChecklistItem], described("The most important first.")]
    warnings: Warnings
