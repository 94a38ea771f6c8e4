"""Passwords, hashed with Argon2id."""

import secrets
import threading
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from balancing.errors import Refused

SHORTEST, LONGEST = 12, 200
_HASHER = PasswordHasher()
_AT_ONCE = threading.Semaphore(2)  # each hash takes 64 MiB


def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Refused("weak_password", f"A password has {SHORTEST} to {LONGEST} characters.")
    with _AT_ONCE:
        return _HASHER.hash(password)


def matches(password: str, stored: str | None) -> bool:
    """It takes as long with no hash, so timing does not tell which names exist."""
    with _AT_ONCE:
        try:
            return _HASHER.verify(stored or _decoy(), password) and stored is not None
        except VerificationError:
            return False


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_hex())
