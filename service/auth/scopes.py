"""What may be done, and by whom. A route needs one scope. A key's scopes, or a person's role, grant several."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

Scope = Literal[
    "read",  # figures, pages and studies
    "audit",  # reading the audit trail
    "accounts",  # seeing the people and the keys
    "send",  # readings and events
    "operate",  # the shop floor's work: bookings, acknowledging alerts
    "write",  # every other upload: files of readings, bills, certificates, materials, shipments
    "books",  # corrections, closing, baselines, stored factors, PACT
    "plant",  # editing the plant, tariffs, targets and alert rules
    "setup",  # making the first account
    "admin",  # people, keys and single sign-on
]
RoleName = Literal["viewer", "operator", "energy_manager", "administrator", "auditor"]
KeyScope = Literal["read", "send", "write", "admin"]

ALL_SCOPES: tuple[Scope, ...] = get_args(Scope)
ROLES: dict[RoleName, tuple[Scope, ...]] = {
    "viewer": ("read",),
    "operator": ("read", "send", "operate"),
    "energy_manager": ("read", "audit", "send", "operate", "write", "books", "plant"),
    "administrator": ALL_SCOPES,
    "auditor": ("read", "audit", "accounts"),
}
# The narrowest first. Writing doesn't include reading, so a gateway's key cannot read figures.
KEY_SCOPES: dict[str, tuple[Scope, ...]] = {
    "read": ("read", "audit"),
    "send": ("send",),
    "write": ("send", "operate", "write"),
    "admin": ALL_SCOPES,
    "setup": ("setup",),  # only the key in the link that `up` prints has it
}


@dataclass(frozen=True)
class Caller:
    """A key or a person. `name` is the author in the audit trail."""

    name: str
    scopes: frozenset[Scope]
    role: RoleName | None = None
    person: int | None = None
    session: int | None = None
    all_sites: bool = False  # whether the same scopes hold at every site

    def allows(self, scope: Scope) -> bool:
        return scope in self.scopes

    def refusal(self, scope: Scope) -> str:
        """What this caller would need to have `scope`."""
        if self.person is None:
            needed = next(name for name, granted in KEY_SCOPES.items() if scope in granted)
            return f"this needs a key with the scope '{needed}'"
        roles = " or ".join(role.replace("_", " ") for role, granted in ROLES.items() if scope in granted)
        return f"this needs the role {roles}; an administrator can change yours on the page People"


def granted_to_key(key_scopes: Iterable[str]) -> frozenset[Scope]:
    return frozenset(scope for name in key_scopes for scope in KEY_SCOPES.get(name, ()))
