"""The audit trail as the API sends it."""

from typing import Annotated, Any, NotRequired

from typing_extensions import TypedDict

from calc.core.fields import Time, Warnings, described
from service.exports.tables import ReportTable, to_json


class AuditRow(TypedDict):
    id: Annotated[int, described("The entry's number, which grows with time.")]
    ts: Time
    author: str
    action: Annotated[str, described("A noun and a verb, like `period.closed`.")]
    subject: str
    reason: str | None
    detail: Annotated[dict[str, Any], described("Its keys depend on the action.")]


class AuditPage(TypedDict):
    rows: list[AuditRow]
    cursor: str | None
    more: bool
    warnings: NotRequired[Warnings]


def audit_tables(page: AuditPage) -> list[ReportTable]:
    """In a file, an entry's details are one cell of JSON."""
    return [
        ReportTable("audit", [{**row, "detail": to_json(row["detail"]).decode()} for row in page["rows"]], AuditRow)
    ]
