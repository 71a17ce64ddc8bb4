"""What is sent. Subject and body are plain text, and every kind of channel shows them as such."""

from typing import Literal, NamedTuple


class Attachment(NamedTuple):
    name: str  # its ending gives the media type
    content: bytes


class Notification(NamedTuple):
    subject: str
    body: str
    tone: Literal["info", "warning", "success"] = "info"
    attachment: Attachment | None = None  # only email and webhooks carry it
