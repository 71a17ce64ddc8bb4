"""Channels, as they are sent and shown."""

import re
from typing import Annotated, Literal, NotRequired, Self

from pydantic import AfterValidator, Field, model_validator
from typing_extensions import TypedDict

from calc.core.fields import Count, Time, described
from calc.core.schema import FileSection

MAX_RECIPIENTS = 50

ChannelKind = Literal["email", "teams", "slack", "google_chat", "ntfy", "webhook"]
Security = Literal["starttls", "tls", "none"]


def _matching(pattern: str, advice: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text := text.strip()):
            raise ValueError(advice.format(text[:80]))
        return text

    return AfterValidator(check)


Name = Annotated[str, _matching(r"[^\x00-\x1f\x7f]{1,100}", "write one line of 1 to 100 characters")]
_Server = Annotated[str, _matching(r"[\w.-]{1,253}", "write only the server's name, like mail.example.com")]
_Address = Annotated[
    str,
    _matching(
        r"(?a)[\w.+'=-]{1,64}@[\w-]{1,63}(\.[\w-]{1,63})*", "'{}' is not a mail address; write one like ana@example.com"
    ),
]
_Secret = Annotated[str, Field(min_length=1, max_length=2000)]


class ChannelRequest(FileSection):
    """A `url` or `password` that is left out stays as it is."""

    name: Name
    kind: ChannelKind
    url: _Secret | None = None
    server: _Server | None = None
    port: int | None = Field(None, ge=1, le=65535, description="The mail server's port. By default 587, 465 or 25.")
    security: Security = "starttls"
    username: Name | None = None
    password: _Secret | None = None
    sender: _Address | None = None
    recipients: Annotated[list[_Address], Field(max_length=MAX_RECIPIENTS)] = Field([])

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind != "email":
            if extra := sorted(self.model_fields_set - {"name", "kind", "url"}):
                raise ValueError(f"`{extra[0]}` is only for email; remove it")
        elif self.url:
            raise ValueError("email takes no `url`; give `server`, `sender` and `recipients`")
        elif missing := [key for key in ("server", "sender", "recipients") if not getattr(self, key)]:
            raise ValueError(f"email needs `{missing[0]}`; add it")
        elif self.password and not self.username:
            raise ValueError("a password needs a `username`; add it")
        elif not f"{self.username}{self.password}".isascii():
            raise ValueError("the user name and password for mail can have only ASCII characters")
        return self


class ChannelSettings(TypedDict):
    server: Annotated[str, described("The mail server, or the host of the URL.")]
    port: NotRequired[Annotated[int, described("The mail server's port.")]]
    security: NotRequired[Security]
    username: NotRequired[str | None]
    sender: NotRequired[str]
    recipients: NotRequired[list[str]]


class ChannelRow(TypedDict):
    id: Annotated[int, described("The channel's id.")]
    name: str
    kind: ChannelKind
    settings: Annotated[ChannelSettings | None, described("Null unless an administrator asks. Never a secret.")]
    problem: Annotated[str | None, described("Why messages to it are waiting.")]


class ChannelList(TypedDict):
    rows: list[ChannelRow]


class TestOutcome(TypedDict):
    channel: str
    recipient: str | None
    error: Annotated[str | None, described("Null if the server took the message.")]


class TestOutcomes(TypedDict):
    rows: list[TestOutcome]


class NotificationRow(TypedDict):
    id: Annotated[int, described("The message's id.")]
    channel: str
    recipient: str | None
    subject: str
    state: Literal["waiting", "sent", "given_up"]
    created: Time
    sent: Time | None
    attempts: Count
    error: str | None


class NotificationList(TypedDict):
    rows: list[NotificationRow]
