"""People and their sessions, as the API takes and sends them."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.core.fields import described
from service.auth.scopes import RoleName, Scope


class Me(TypedDict):
    name: Annotated[str, described("As the audit trail names the caller.")]
    role: Annotated[RoleName | None, described("Null for a key.")]
    scopes: Annotated[list[Scope], described("All that the caller may do.")]
