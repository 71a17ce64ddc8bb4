"""The log, on standard error: lines of text for a person, or else a JSON object a line. Secrets are redacted."""

import json
import logging
import os
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime

from calc.core.errors import InputError

SITE = ContextVar("site", default="")  # the further site that a task works for

_SECRETS = re.compile(r"(://[^\s:/@]*:)[^\s/]+(?=@)|(\bBearer |\bpassword=)[^\s&'\"]+|\bwp_[0-9a-f]{16,}")
_SHORTEST_SECRET = 8  # a shorter one may be part of any word


class LogFormatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets = [
            value
            for name, value in os.environ.items()
            if re.fullmatch("WATTPRINT_(ADMIN_KEY|READ_KEY|SECRET_KEY|OIDC_CLIENT_SECRET|PASSWORD)", name)
            and len(value) >= _SHORTEST_SECRET
        ]

    def format(self, record: logging.LogRecord) -> str:
        message = self._redact(record.getMessage())
        if site := SITE.get():
            message = f"Site {site}: {message}"
        trace = {"exception": self._redact(self.formatException(record.exc_info))} if record.exc_info else {}
        if not self._as_json:
            return "\n".join([f"{self.formatTime(record)} {record.levelname} {message}", *trace.values()])
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        about = {"time": time, "level": record.levelname.lower(), "logger": record.name, "pid": record.process}
        return json.dumps({**about, "message": message, **trace}, ensure_ascii=False)

    def _redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return _SECRETS.sub(r"\1\2***", text)


def set_up() -> None:
    form = _choice_from_environment("WATTPRINT_LOG_FORMAT", ("text", "json"), "text" if sys.stderr.isatty() else "json")
    level = _choice_from_environment("WATTPRINT_LOG_LEVEL", ("info", "warning", "error"), "info").upper()
    handler = logging.StreamHandler()
    handler.setFormatter(LogFormatter(as_json=form == "json"))
    handler.setLevel(level)
    logging.basicConfig(handlers=[handler], level=logging.WARNING)  # libraries say too much below that
    logging.captureWarnings(True)
    logging.getLogger("wattprint").setLevel(level)


def _choice_from_environment(variable: str, choices: tuple[str, ...], default: str) -> str:
    chosen = os.environ.get(variable, "").strip().lower() or default
    if chosen not in choices:
        raise InputError(f"{variable} is '{chosen[:40]}'; set it to one of {', '.join(choices)}")
    return chosen
