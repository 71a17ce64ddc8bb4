"""Who may use our own Mosquitto, as its password file and its list of access rights (ACL)."""

import hashlib
import json
import re
import secrets
from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from service.embedded.errors import ServerError
from service.embedded.folder import read_if_present, write_private

SERVICE_USER = "wattprint.service"
_EVERY_TOPIC = ["topic readwrite #", "topic read $SYS/#"]


@dataclass(frozen=True)
class GatewayLogin:
    user: str
    password_hash: str
    topics: list[str]

    def __post_init__(self) -> None:
        """Mosquitto's files have no quoting, so a line break would start a rule of its own."""
        words = re.fullmatch(r"[\w.-]+:[\w$+/=]+", f"{self.user}:{self.password_hash}", re.ASCII)
        if not words or not all(topic and topic.isprintable() and topic == topic.strip() for topic in self.topics):
            raise ServerError(f"the gateway login {self.user!r} cannot be written to the broker's files; revoke it")


@dataclass(frozen=True)
class BrokerAccess:
    gateways: tuple[GatewayLogin, ...] = ()
    had_gateways: bool = False  # so that a revoked login is refused even where anonymous clients are not
    is_closed: bool = False  # to anonymous clients and shared logins

    @classmethod
    def load(cls, path: Path) -> "BrokerAccess":
        """The broker starts before the database, so it keeps a copy. A damaged one counts as closed."""
        try:
            saved = json.loads(read_if_present(path) or "{}")
            return cls(**saved | {"gateways": tuple(GatewayLogin(**each) for each in saved.get("gateways", ()))})
        except (ValueError, TypeError, ServerError):
            return cls(is_closed=True)

    def save(self, path: Path) -> None:
        write_private(path, json.dumps(asdict(self)))

    def passwords(self, unlimited: Mapping[str, str]) -> str:
        hashes = {user: hash_password(password) for user, password in unlimited.items()}
        hashes |= {gateway.user: gateway.password_hash for gateway in self.gateways}
        return "".join(f"{user}:{hashed}\n" for user, hashed in hashes.items())

    def rights(self, unlimited: Iterable[str]) -> str:
        lines = [] if self.is_closed else [*_EVERY_TOPIC]  # those before the first user are for anonymous clients
        by_user = dict.fromkeys(unlimited, _EVERY_TOPIC)
        by_user |= {each.user: [f"topic readwrite {topic}" for topic in each.topics] for each in self.gateways}
        for user, rules in by_user.items():
            lines += [f"user {user}", *rules]
        return "\n".join([*lines, ""])


def new_password() -> str:
    return secrets.token_hex(12)  # short and plain enough for an old meter's set-up page


def hash_password(password: str) -> str:
    """As mosquitto_passwd writes it: PBKDF2-SHA512, with few rounds because the broker waits for them."""
    salt, rounds = secrets.token_bytes(12), 101
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, rounds)
    return f"$7${rounds}${b64encode(salt).decode()}${b64encode(digest).decode()}"
