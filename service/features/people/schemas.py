"""People, their sessions and single sign-on, as the API takes and sends them."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from calc.core.fields import Count, described
from calc.core.schema import FileSection
from service.auth.scopes import RoleName, Scope


def tidy_login(login: str) -> str:
    return login.strip().lower()


def _login(typed: str) -> str:
    login = tidy_login(typed)
    if not (0 < len(login) <= 254 and login.isprintable() and " " not in login):
        raise ValueError("write an email address or a user name, with no space")
    return login


def _name(typed: str) -> str:
    name = " ".join(typed.split())
    if not (0 < len(name) <= 100 and name.isprintable()):
        raise ValueError("a name has 1 to 100 printable characters")
    return name


Login = Annotated[str, AfterValidator(_login), described("An email address or a user name.")]
Name = Annotated[str, AfterValidator(_name)]
Secret = Annotated[str, Field(max_length=2000)]
PersonId = Annotated[int, described("The person's id.")]
UtcTime = Annotated[str, described("An ISO 8601 time in UTC.")]


class NewPerson(FileSection):
    login: Login
    name: Name
    role: RoleName


class FirstAccount(FileSection):
    login: Login
    name: Name
    password: Secret


class PersonChange(FileSection):
    """What is left out stays. A `role` of null takes this site away from them."""

    login: Login | None = None
    name: Name | None = None
    role: RoleName | None = None
    disabled: bool | None = None


class PasswordChange(FileSection):
    current_password: Secret
    new_password: Secret


class PasswordSignIn(FileSection):
    login: Secret
    password: Secret
    remember: bool = False


class LinkSignIn(FileSection):
    token: Secret
    password: Secret | None = None


class SingleSignOnStart(FileSection):
    redirect_uri: Secret


class SingleSignOnReturn(FileSection):
    code: Annotated[str, Field(max_length=10_000)]
    state: Secret


class SingleSignOn(FileSection):
    """An OpenID Connect provider."""

    issuer: Annotated[str, Field(max_length=500, description="Its address, before /.well-known/openid-configuration.")]
    client_id: Annotated[str, Field(min_length=1, max_length=500)]
    client_secret: Annotated[Secret | None, described("Left out, it stays, if the issuer and the client do.")] = None
    label: Annotated[Name, described("The button reads 'Sign in with' and this.")] = "your company account"
    trust_email: Annotated[bool, described("Accept an email address that is not marked as verified.")] = False
    default_role: Annotated[
        Literal["viewer", "operator"] | None, described("Gives people of `domain` an account when they first sign in.")
    ] = None
    domain: Annotated[Login | None, described("What follows the @ in their email addresses.")] = None


class SingleSignOnSettings(TypedDict):
    issuer: str
    client_id: str
    label: str
    trust_email: bool
    default_role: str | None
    domain: str | None


class SingleSignOnState(TypedDict):
    settings: Annotated[SingleSignOnSettings | None, described("Null while it is off. The secret is never sent.")]
    from_variables: Annotated[bool, described("Whether variables set it, so that it cannot be changed here.")]
    problem: str | None


class PersonRow(TypedDict):
    id: PersonId
    login: str
    name: str
    role: Annotated[RoleName | None, described("At this site. Null if they have none here.")]
    disabled: bool
    has_password: bool
    has_single_sign_on: bool
    last_sign_in: UtcTime | None
    sessions: Count


class PersonList(TypedDict):
    rows: list[PersonRow]


class PasswordLink(TypedDict):
    person: PersonRow
    token: Annotated[str, described("They open the page at `#invitation=TOKEN`, once, and choose a password.")]
    expires: UtcTime


class Me(TypedDict):
    name: Annotated[str, described("As the audit trail names the caller.")]
    role: Annotated[RoleName | None, described("Null for a key.")]
    scopes: Annotated[list[Scope], described("All that the caller may do.")]
    person: Annotated[PersonRow | None, described("Null for a key.")]
    csrf_token: Annotated[str | None, described("A session sends it as X-CSRF-Token with each change.")]
    can_make_first_account: bool


class SessionRow(TypedDict):
    id: Annotated[int, described("The session's id.")]
    created: UtcTime
    expires: UtcTime
    address: str
    browser: Annotated[str, described("Its User-Agent header.")]
    current: bool


class SessionList(TypedDict):
    rows: list[SessionRow]
