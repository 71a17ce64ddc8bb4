"""Sites and the company's figures, as the API sends them."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.accounting.company import CompanySite, CompanyTotal, ProductAtSite
from calc.core.fields import Warnings, described
from calc.core.schema import FileSection


class NewSite(FileSection):
    id: Annotated[str, described("For addresses and topics, like north. It cannot be changed later.")]
    name: str
    timezone: Annotated[str, described("Like Europe/Berlin.")]
    currency: str | None = None


class SiteRow(TypedDict):
    id: str
    name: Annotated[str | None, described("Null if the site does not answer.")]
    timezone: str | None
    currency: str | None
    is_default: Annotated[bool, described("Whether it is the first site, which needs no `/sites/ID`.")]
    problem: Annotated[str | None, described("Why the site does not answer.")]


class SiteRows(TypedDict):
    rows: list[SiteRow]


class CompanyReport(TypedDict):
    currency: Annotated[str | None, described("The one that was asked for, or else the one that all sites share.")]
    rows: list[CompanySite]
    total: CompanyTotal
    products: Annotated[list[ProductAtSite], described("Those that were made at two sites or more.")]
    warnings: Warnings
