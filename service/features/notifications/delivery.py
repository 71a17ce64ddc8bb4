"""Hands one message to one recipient, and says in plain words why that failed."""

import logging
import mimetypes
import re

from calc.core.errors import InputError
from service.auth.encryption import Encryption
from service.features.notifications.destinations import destination
from service.features.notifications.message import Notification
from service.features.notifications.store import Channel

MAX_SUBJECT = 200
_WITH_ATTACHMENTS = ("email", "webhook")

# apprise says why it failed only in its log, which may hold a secret. So the log is searched, and never repeated.
_CAUSES = {
    r"CERTIFICATE_VERIFY_FAILED": "the server's certificate is not trusted, has expired, or is for another name",
    r"STARTTLS extension not": "the mail server offers no STARTTLS; check the port and the encryption",
    r"\[SSL": "the server does not use TLS on this port; check the port and the encryption",
    r"AUTH extension not|No suitable authentication": "the mail server takes no password here; "
    "choose an encryption, or leave the user name empty",
    r"Exception: \(53[0458],": "the mail server refused the user name and password, or needs them",
    r"Exception: \{.*\((\d{3}),": "the mail server refused the recipient, with code {}",
    r"Exception: \((\d{3}),": "the mail server refused the message, with code {}",
    r"error=(\d{3})": "the server answered with HTTP status {}",
    r"Name or service not known|name resolution|nodename nor|Failed to resolve": "the server's name is not known",
    r"Connection refused": "nothing answers at the server's address and port",
    r"timed out": "the server did not answer in time; check the port and the encryption, and the firewall",
}
_FAULT_OF_THE_MESSAGE = re.compile(r"message, with code 55[024]|status (400|413|422)")


class DeliveryError(InputError):
    @property
    def blocks(self) -> bool:
        """Whether other messages would fail too."""
        return not _FAULT_OF_THE_MESSAGE.search(str(self))

    @property
    def is_about_recipient(self) -> bool:
        return "refused the recipient" in str(self)


def deliver(channel: Channel, encryption: Encryption, recipient: str, message: Notification) -> None:
    """It waits for the network, so call it in a thread. Raises a DeliveryError."""
    from apprise import Apprise
    from apprise.attachment.memory import AttachMemory

    try:
        secret = channel.secret and encryption.decrypt(channel.secret, "the channel's password or URL")
        service = destination(channel.kind, channel.settings, secret, recipient)
    except InputError as error:
        raise DeliveryError(str(error)) from None
    attach = None
    if message.attachment and channel.kind in _WITH_ATTACHMENTS:
        name, content = message.attachment
        attach = AttachMemory(content, name, mimetypes.guess_type(name)[0])  # type: ignore[no-untyped-call]
    log: list[str] = []
    with Apprise(service).notify(
        message.body,
        _subject(message.subject, channel.kind),
        message.tone,
        body_format="text",
        attach=attach,
        log_callback=lambda entry, _: log.append(entry.message),
        log_level=logging.DEBUG,
    ) as result:
        if not result:
            raise DeliveryError(_cause(log))


def _subject(text: str, kind: str) -> str:
    """One line, in which a mail program finds no encoded word (RFC 2047) to decode."""
    line = " ".join(text.split()).replace("=?", "= ?")[:MAX_SUBJECT]
    # Teams reads a title as Markdown, and apprise escapes only the body.
    return re.sub(r"[\\`*_~\[\]<>]", r"\\\g<0>", line) if kind == "teams" else line


def _cause(log: list[str]) -> str:
    failures = "\n".join(line for line in log if line.startswith(("Socket Exception", "Failed to send")))
    for pattern, words in _CAUSES.items():
        if match := re.search(pattern, failures):
            return words.format(*match.groups())
    return "the server could not be reached, or broke off the connection"
