"""Encrypts the secrets that we must read back, such as a partner's password. The key is never in the database."""

import base64
import hashlib
import logging
import os
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from calc.core.errors import InputError
from service.embedded.folder import read_if_present, write_private

if TYPE_CHECKING:
    from cryptography.fernet import MultiFernet

KEY_FILE = "secret.key"
KEY_VARIABLE = "WATTPRINT_SECRET_KEY"
MIN_KEY_CHARACTERS = 32
PREFIX = "encrypted:1:"

log = logging.getLogger("wattprint")


class UnreadableSecretError(InputError):
    """The secret was encrypted with a key that isn't here, as after a restore into a new data folder."""


@dataclass
class Encryption:
    """Fernet (AES-128-CBC and HMAC-SHA256), with the keys in the variable and in the data folder's file.

    Either may hold several keys, with white space between them. The first encrypts, and all are tried to decrypt.
    The file is read at each use, so putting it back needs no restart.
    """

    folder: Path | None = None

    def keys(self) -> list[str]:
        try:
            in_file = read_if_present(self.folder / KEY_FILE) if self.folder else None
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
        found = f"{os.environ.get(KEY_VARIABLE, '')} {in_file or ''}".split()
        if any(len(key) < MIN_KEY_CHARACTERS for key in found):
            raise InputError(
                f"a key in {KEY_VARIABLE} or {KEY_FILE} needs {MIN_KEY_CHARACTERS} characters or more, with no space; "
                "`openssl rand -hex 32` makes one"
            )
        return found

    def keep_key_in(self, folder: Path) -> None:
        """Make a key there, unless there is one. Only the holder of the folder's lock may call this."""
        self.folder = folder
        if not self.keys():
            write_private(folder / KEY_FILE, f"{secrets.token_hex(32)}\n")

    def encrypt(self, secret: str) -> str:
        """The text to store. A role with no data folder may have no key, and then stores the secret as it is."""
        if not (keys := self.keys()):
            log.warning("A secret is stored without encryption, since %s is not set", KEY_VARIABLE)
            return secret
        return PREFIX + _cipher(keys).encrypt(secret.encode()).decode()

    def decrypt(self, stored: str, what: str = "a stored secret") -> str:
        """What was stored without encryption comes back as it is. `what` names the secret in the error."""
        from cryptography.fernet import InvalidToken

        if not is_encrypted(stored):
            return stored
        try:
            if keys := self.keys():
                return _cipher(keys).decrypt(stored.removeprefix(PREFIX)).decode()
        except (InvalidToken, ValueError):
            pass
        raise UnreadableSecretError(
            f"{what} was encrypted with a key that is not here; enter it again, or add the text of the earlier "
            f"{KEY_FILE} to this data folder's as a further line, or set {KEY_VARIABLE} to the earlier key"
        )


def is_encrypted(stored: str) -> bool:
    return stored.startswith(PREFIX)


def _cipher(keys: list[str]) -> "MultiFernet":
    from cryptography.fernet import Fernet, MultiFernet

    return MultiFernet([Fernet(base64.urlsafe_b64encode(hashlib.sha256(key.encode()).digest())) for key in keys])
