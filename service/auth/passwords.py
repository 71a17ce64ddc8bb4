"""Passwords, hashed with argon2id. A hash takes 64 MB and tenths of a second, so two threads do them all."""

import asyncio
import unicodedata
from concurrent.futures import ThreadPoolExecutor

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from calc.core.errors import InputError

MIN_CHARACTERS, MAX_CHARACTERS = 12, 200
MIN_DIFFERENT_CHARACTERS = 5

HASHER = PasswordHasher()
_THREADS = ThreadPoolExecutor(2, thread_name_prefix="passwords")


async def hash_new(password: str, login: str) -> str:
    """Refuses a password that is too easy to guess."""
    if not MIN_CHARACTERS <= len(password) <= MAX_CHARACTERS:
        raise InputError(f"a password has {MIN_CHARACTERS} to {MAX_CHARACTERS} characters; a few words make a good one")
    if password.strip().lower() == login or len(set(password)) < MIN_DIFFERENT_CHARACTERS:
        raise InputError("that password is too easy to guess; a few unrelated words make a good one")
    return await asyncio.get_running_loop().run_in_executor(_THREADS, HASHER.hash, _normalised(password))


async def matches(password: str, stored_hash: str | None) -> bool:
    return await asyncio.get_running_loop().run_in_executor(_THREADS, _matches, _normalised(password), stored_hash)


def _matches(password: bytes, stored_hash: str | None) -> bool:
    if stored_hash is None:
        HASHER.hash(password)  # as slow as a real check, or the time would tell who has an account
        return False
    try:
        return HASHER.verify(stored_hash, password)
    except (VerificationError, InvalidHashError):
        return False


def _normalised(password: str) -> bytes:
    """Keyboards send an ü as one character or as two."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")
