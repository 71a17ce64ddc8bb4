"""API keys, as the API takes and sends them."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from calc.core.fields import described
from calc.core.schema import FileSection
from service.auth.scopes import KeyScope

UtcTime = Annotated[str, described("An ISO 8601 time in UTC.")]


class NewKey(FileSection):
    name: Annotated[str, described("Who or what uses it. The audit trail shows this name.")]
    scopes: Annotated[list[KeyScope], Field(min_length=1)]
    days: Annotated[int | None, Field(ge=1, le=36_500, description="How many days it lasts. Null: until revoked.")] = (
        None
    )
    all_sites: Annotated[bool, described("Whether it works at every site. Only the first site makes such keys.")] = (
        False
    )


class MadeKey(TypedDict):
    name: str
    key: Annotated[str, described("The secret, which cannot be shown again.")]


class KeyRow(TypedDict):
    id: Annotated[int, described("The key's id.")]
    name: str
    scopes: list[str]
    created: UtcTime
    expires: UtcTime | None
    revoked: UtcTime | None
    all_sites: Annotated[bool, described("Whether it works at every site.")]


class KeyList(TypedDict):
    rows: list[KeyRow]
