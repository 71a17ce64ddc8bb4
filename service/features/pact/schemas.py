"""What the PACT routes take and send. The partners' answers follow the PACT specification, and have no `warnings`."""

import ipaddress
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator
from typing_extensions import TypedDict

from calc.accounting.pact.declaration import Text
from calc.accounting.pact.documents import Document
from calc.core.fields import Count, Warnings, described
from calc.core.schema import FileSection
from calc.plant.schema import Names
from service.db.record_store import RecordCounts
from service.results.schemas import EmissionFactor

_ProductFootprint = Annotated[Document, described("A ProductFootprint as PACT 3 specifies it.")]
_UtcTime = Annotated[str, described("An ISO 8601 time in UTC.")]


def _address(url: str) -> str:
    parts = urlsplit(url)
    plain = url.isascii() and url.isprintable() and " " not in url and parts.port != 0
    if not (plain and parts.hostname) or parts.username or parts.query or parts.fragment:
        raise ValueError("write an address like https://pact.example.com, with no password or query in it")
    if parts.scheme != "https" and not (parts.scheme == "http" and _is_local(parts.hostname)):
        raise ValueError("the address must start with https://, since credentials and footprints are sent to it")
    return url.rstrip("/")


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


Address = Annotated[Text, AfterValidator(_address)]


class PartnerCallback(FileSection):
    """A partner's own PACT service, and the credentials that it gave us."""

    url: Address
    client_id: Text
    client_secret: Text
    token_url: Address | None = None


class PartnerRequest(FileSection):
    callback: PartnerCallback | None = None
    new_secret: bool = False


class IssueRequest(FileSection):
    product: str
    period: str
    declaration: Annotated[dict[str, Any], described("What no meter can know. docs/reference/pact.md lists the keys.")]
    share: Names = ()
    accept_warnings: bool = False


class PartnerRow(TypedDict):
    client_id: str
    callback_url: str | None


class PartnerList(TypedDict):
    rows: list[PartnerRow]


class SavedPartner(PartnerRow):
    client_secret: Annotated[str | None, described("Only if it is new. It cannot be shown again.")]


class IssuedFootprintRow(TypedDict):
    id: str
    product: str
    period: str
    status: Literal["Active", "Deprecated"]
    kg_co2e: Annotated[float, described("kg CO2e per declared unit, from cradle to gate, without biogenic uptake.")]
    partners: list[str]
    accepted_warnings: list[str]
    document: _ProductFootprint
    declaration: Annotated[dict[str, Any], described("As it was sent.")]


class IssuedFootprintList(TypedDict):
    rows: list[IssuedFootprintRow]


class ReplacedFootprint(TypedDict):
    deprecated: str
    successor: str | None
    problem: Annotated[str | None, described("Why no successor could be issued.")]


class PactEventRow(TypedDict):
    number: Annotated[int, described("The event's number, which grows with time.")]
    partner: str
    outgoing: bool
    id: str
    kind: str
    data: Annotated[Document, described("The event's data as PACT 3 specifies it.")]
    created: _UtcTime
    attempts: Count
    next_try: _UtcTime | None
    problem: str | None


class PactEventPage(TypedDict):
    rows: list[PactEventRow]
    cursor: str | None
    more: bool


class SupplierFile(TypedDict, total=False):
    """A ProductFootprint of PACT 3 with all its keys, or an answer or event that holds some under `data`."""

    specVersion: str
    data: Any


class SupplierImport(RecordCounts):
    factor: EmissionFactor
    warnings: Warnings


class PactToken(TypedDict):
    access_token: str
    token_type: Literal["bearer"]
    expires_in: Annotated[int, described("In seconds.")]


class PactFootprintList(TypedDict):
    data: list[_ProductFootprint]


class PactFootprintAnswer(TypedDict):
    data: _ProductFootprint


class PactErrorAnswer(TypedDict, total=False):
    """`code` and `message` as PACT specifies them, or for /auth/token OAuth's `error`."""

    code: str
    message: str
    error: str
    error_description: str
