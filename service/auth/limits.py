"""Limits on guessing. Those for passwords are kept in the database (session_store.py), and those for keys here."""

import math
import re
from dataclasses import dataclass, field

from calc.core.errors import InputError
from calc.core.times import MINUTE, SECOND
from service.auth.store import hash_secret

WINDOW = 15 * MINUTE
MAX_WRONG_KEYS = 20
MAX_ADDRESSES = 10_000

_GENERATED_KEY = re.compile(r"wp_[0-9a-f]{48}")


class SignInError(InputError):
    """401 over HTTP."""


class TooManyFailuresError(InputError):
    """429 over HTTP."""

    def __init__(self, wait_us: int) -> None:
        super().__init__(f"too many sign-ins have failed; try again in {math.ceil(wait_us / MINUTE)} min")
        self.wait_s = math.ceil(wait_us / SECOND)


@dataclass
class _Address:
    wrong: dict[bytes, int] = field(default_factory=dict)  # when each was first tried
    right: set[bytes] = field(default_factory=set)


class KeyGuesses:
    """Limits the different wrong keys from one address, since a key that somebody chose may be short.

    It must never hold up a meter. So a revoked key that is sent again and again counts once, and neither a generated
    key nor one that has worked from that address is ever refused.
    """

    def __init__(self) -> None:
        self._addresses: dict[str, _Address] = {}

    def count_try(self, address: str, key: str, now: int) -> None:
        if _GENERATED_KEY.fullmatch(key):
            return
        known, digest = self._addresses.setdefault(address, _Address()), hash_secret(key)
        if len(self._addresses) > MAX_ADDRESSES:
            del self._addresses[next(iter(self._addresses))]
        if digest in known.right:
            return
        known.wrong = {wrong: tried for wrong, tried in known.wrong.items() if tried > now - WINDOW}
        if digest not in known.wrong and len(known.wrong) >= MAX_WRONG_KEYS:
            raise TooManyFailuresError(min(known.wrong.values()) + WINDOW - now)
        known.wrong.setdefault(digest, now)

    def was_right(self, address: str, key: str) -> None:
        if (known := self._addresses.get(address)) and known.wrong.pop(hash_secret(key), None) is not None:
            known.right.add(hash_secret(key))
