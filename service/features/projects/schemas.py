"""Projects as the API takes and sends them."""

import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from calc.accounting.baselines.payback import YearlySaving
from calc.core.fields import Count, Kwh, Warnings, described
from calc.core.schema import FileSection

ProjectStatus = Literal["planned", "not verified", "too early", "no clear saving", "verified", "uses more"]


def _one_line(text: str) -> str:
    if not (text := " ".join(text.split())) or not text.isprintable():
        raise ValueError("write some text here, with no control characters")
    return text


_Text = Annotated[str, Field(max_length=500), AfterValidator(_one_line)]
_Size = Annotated[float | None, Field(ge=0, le=1e15)]
_Expected = Annotated[float | None, described("The finding's or one's own estimate, in the unit of its name.")]


class ProjectDefinition(FileSection):
    name: _Text
    owner: _Text
    date: Annotated[
        datetime.date,
        Field(ge=datetime.date(2000, 1, 1), le=datetime.date(2198, 1, 1), description="The first day with the change."),
    ]
    investment: Annotated[_Size, Field(description="In the site's currency.")] = None
    baseline: Annotated[_Text | None, Field(description="One that ends by the date. It verifies the saving.")] = None
    finding_kind: _Text | None = None
    finding_subject: _Text | None = None
    expected_kwh_per_year: Annotated[_Size, Field(description="In kWh a year.")] = None
    expected_cost_per_year: Annotated[_Size, Field(description="In the site's currency, a year.")] = None


class StoredProject(TypedDict):
    """Stored as JSON. A key that is added later must be optional."""

    id: Annotated[int, described("The project's number.")]
    name: str
    owner: str
    date: str
    investment: Annotated[float | None, described("In the site's currency.")]
    baseline: str | None
    finding_kind: str | None
    finding_subject: str | None
    expected_kwh_per_year: _Expected
    expected_cost_per_year: _Expected


class VerifiedSaving(YearlySaving):
    days: Count
    saving_kwh: Kwh
    margin_kwh: Annotated[float, described("Half the 95 % prediction interval of `saving_kwh`, in kWh.")]


class ProjectRow(StoredProject):
    status: ProjectStatus
    expected_payback_years: Annotated[float | None, described("The investment over the expected saving, in years.")]
    saving: VerifiedSaving | None
    warnings: Warnings


class ProjectList(TypedDict):
    currency: str | None
    rows: list[ProjectRow]
