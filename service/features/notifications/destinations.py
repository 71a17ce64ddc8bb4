"""A channel as one of apprise's services.

Users give the address that the service gave them, never one of apprise's own URLs, whose options can read files on
this computer. Only the parts that are named here reach apprise.
"""

import logging
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple
from urllib.parse import SplitResult, parse_qsl, unquote, urlencode, urlsplit

from calc.core.errors import InputError

TIMEOUT_S = 10
_MAIL_SECURITY = {"starttls": "starttls", "tls": "ssl", "none": "insecure"}

# Its log may hold a secret, so it goes nowhere but to `deliver`, which needs all of it to name a failure's cause.
_apprise_log = logging.getLogger("apprise")
_apprise_log.propagate = False
_apprise_log.setLevel(logging.DEBUG)
_apprise_log.addHandler(logging.NullHandler())


class _Chat(NamedTuple):
    plugin: str
    parameters: tuple[str, ...]  # those of its address that are kept
    example: str


_CHATS = {
    "teams": _Chat(
        "workflows.NotifyWorkflows",
        ("api-version", "sp", "sv", "sig"),
        "https://….powerplatform.com/…/workflows/…/triggers/manual/paths/invoke?…",
    ),
    "slack": _Chat("slack.NotifySlack", (), "https://hooks.slack.com/services/…"),
    "google_chat": _Chat("google_chat.NotifyGoogleChat", ("key", "token"), "https://chat.googleapis.com/v1/spaces/…"),
}


def destination(kind: str, settings: Mapping[str, Any], secret: str | None, recipient: str) -> Any:
    """Raises an InputError, which never repeats the secret."""
    try:
        if kind == "email":
            return _mail(settings, secret, recipient)
        url = split_url(secret or "")
        return _chat(_CHATS[kind], url) if kind in _CHATS else _webhook(url) if kind == "webhook" else _ntfy(url)
    except InputError:
        raise
    except Exception:
        what = "the sender's address" if kind == "email" else "the URL"
        raise InputError(f"{what} is incomplete or malformed; enter it again in full") from None


def split_url(text: str) -> SplitResult:
    try:
        url = urlsplit(text)
        if url.scheme in ("http", "https") and url.hostname and url.port != 0 and len(text.split()) == 1:
            return url
    except ValueError:
        pass
    raise InputError("the URL must be a web address with no spaces, which starts with https:// or http://")


def _plugin(name: str) -> Any:
    """Loading only this one saves the second that all of apprise's take."""
    module, _, cls = name.partition(".")
    return getattr(import_module(f"apprise.plugins.{module}"), cls)


def _make(plugin: Any, **options: Any) -> Any:
    from apprise import AppriseAsset

    asset = AppriseAsset(app_id="Wattprint", app_desc="Wattprint", app_url="", image_url_mask="", image_url_logo="")
    # A redirect turns a POST into a GET, which would pass for a delivery.
    return plugin(**options | {"asset": asset, "cto": TIMEOUT_S, "rto": TIMEOUT_S, "redirect": False})


def _mail(settings: Mapping[str, Any], password: str | None, recipient: str) -> Any:
    mail = _make(
        _plugin("email.NotifyEmail"),
        smtp_host=settings["server"],
        port=settings["port"],
        secure_mode=_MAIL_SECURITY[settings["security"]],
        from_addr=f"Wattprint <{settings['sender']}>",
        format="text",
    )
    # As options, these would be parsed as parts of a URL, which spoils o'neil@example.com and a % in a password.
    mail.targets, mail.user, mail.password = [(False, recipient)], settings.get("username"), password
    return mail


def _chat(chat: _Chat, url: SplitResult) -> Any:
    plugin, query = _plugin(chat.plugin), [pair for pair in parse_qsl(url.query) if pair[0] in chat.parameters]
    if not (options := plugin.parse_native_url(url._replace(query=urlencode(query), fragment="").geturl())):
        raise InputError(f"this is not a URL of that service, which looks like {chat.example}")
    return _make(plugin, **options | {"include_image": False})


def _server(plugin: str, url: SplitResult, **options: Any) -> Any:
    host = f"[{url.hostname}]" if ":" in (url.hostname or "") else url.hostname
    service = _make(_plugin(plugin), host=host, port=url.port, secure=url.scheme == "https", **options)
    service.user, service.password = (part and unquote(part) for part in (url.username, url.password))
    return service


def _webhook(url: SplitResult) -> Any:
    hook = _server("custom_json.NotifyJSON", url, format="text")
    hook.fullpath = (url.path or "/") + (f"?{url.query}" if url.query else "")
    return hook


def _ntfy(url: SplitResult) -> Any:
    topic = url.path.strip("/")
    ntfy = _server("ntfy.NotifyNtfy", url, targets=[topic], mode="private", include_image=False, format="text")
    if ntfy.topics != [topic]:
        raise InputError("the URL must end in one topic, like https://ntfy.example.com/plant-alerts")
    return ntfy
