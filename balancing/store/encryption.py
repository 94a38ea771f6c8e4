"""Secrets that must be read back. Each is stored as `enc:KEY_ID:FERNET_TOKEN`.

    contact.webhook_secret = encrypt(session, secret)     # in a write
    secret = decrypt(session, contact.webhook_secret)     # both raise KeyFault

A column that holds one is listed in `_PLACES`, so that upgrades and new keys reach it.
"""

import base64
import hmac
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from cryptography.fernet import Fernet, InvalidToken
from sqlmodel import Session

from balancing.store.database import Database, lock
from balancing.store.keys import KeyFault, Keys

MAIL_PASSWORD = "smtp_password_encrypted"  # a setting's name
_MARK = "enc:"


@dataclass(frozen=True)
class _Place:
    what: str
    table: str
    key: str
    column: str
    only: str | None = None  # the one row that is a secret
    forgotten: str | None = None  # what stands in for a secret that is given up

    @property
    def rows(self) -> sa.TableClause:
        return sa.table(self.table, sa.column(self.key), sa.column(self.column))


_PLACES = (
    _Place("webhook secrets", "contacts", "id", "webhook_secret"),
    _Place("second factors", "users", "name", "totp_seed"),
    _Place("mail password", "settings", "name", "value", MAIL_PASSWORD, forgotten=""),
    _Place("key that signs links", "signing_keys", "purpose", "key", forgotten=""),
)
TABLES = [place.table for place in _PLACES]


@dataclass(frozen=True)
class _Secret:
    place: _Place
    row: Any
    stored: str


@dataclass(frozen=True)
class KeyState:
    where: str
    key_ids: list[str]  # of the keys that this process has, the newest first
    secrets: dict[tuple[str, str | None], int]  # by what they are and their key; none is plain
    fault: str | None


def encrypt(session: Session, secret: str) -> str:
    return _encrypted(*_key_in_use(session), secret)


def decrypt(session: Session, stored: str) -> str:
    keys = _keys(session)
    return _decrypted(keys, _ciphers(keys), stored)


def key_id(stored: str) -> str | None:
    return stored.split(":")[1] if stored.startswith(_MARK) else None


def secure(db: Database, *, upgraded: bool = False) -> None:
    """Encrypt what an earlier release stored in plain text, and wipe the copies that it left."""
    log = sa.table("audit_log", sa.column("action"))
    had_webhook = sa.select(sa.exists().where(log.c.action == "contact.set_webhook"))
    with db.read() as session:
        has_plain = any(key_id(found.stored) is None for found in _secrets(session))
        had_plain = upgraded and session.connection().scalar(had_webhook)
    if has_plain:
        with db.write() as session:
            encrypt_plain(session)
    if has_plain or had_plain:
        db.scrub(*TABLES)


def encrypt_plain(session: Session) -> int:
    """Those that an earlier release stored. Gives how many there were."""
    lock(session, "secrets")
    plain = [found for found in _secrets(session) if key_id(found.stored) is None]
    if plain:
        key = _key_in_use(session)
        for found in plain:
            _store(session, found, _encrypted(*key, found.stored))
    return len(plain)


def rotate(session: Session, *, make_key: bool) -> int:
    """Put every secret under the newest key, or none of them. Gives how many changed."""
    lock(session, "secrets")
    keys = _keys(session)
    ciphers = _ciphers(keys)
    opened = [(found, _decrypted(keys, ciphers, found.stored)) for found in _secrets(session)]
    if make_key or (opened and not ciphers):
        keys.add()
        ciphers = _ciphers(keys)
    newest = next(iter(ciphers), "")
    older = [(found, secret) for found, secret in opened if key_id(found.stored) != newest]
    for found, secret in older:
        _store(session, found, _encrypted(newest, ciphers[newest], secret))
    return len(older)


def forget_unreadable(session: Session) -> dict[str, list[Any]]:
    """For a key that is lost for good. Gives the rows that lost a secret, by table."""
    lock(session, "secrets")
    keys, lost = _keys(session), dict[str, list[Any]]()
    ciphers = _ciphers(keys)
    for found in list(_secrets(session)):
        try:
            _decrypted(keys, ciphers, found.stored)
        except KeyFault:
            _store(session, found, found.place.forgotten)
            lost.setdefault(found.place.table, []).append(found.row)
    return lost


def key_state(session: Session) -> KeyState:
    keys, found, fault = _keys(session), list(_secrets(session)), None
    ciphers: dict[str, Fernet] = {}
    try:
        ciphers = _ciphers(keys)
        for one in found:
            _decrypted(keys, ciphers, one.stored)
    except KeyFault as error:
        fault = str(error)
    counts = Counter((one.place.what, key_id(one.stored)) for one in found)
    return KeyState(str(keys), list(ciphers), dict(counts), fault)


def _key_in_use(session: Session) -> tuple[str, Fernet]:
    """The one that the books already use, which every server must have. Or else the newest."""
    lock(session, "secrets")
    in_use = {key_id(found.stored) for found in _secrets(session)} - {None}
    keys = _keys(session)
    ciphers = _ciphers(keys)
    if missing := in_use - ciphers.keys():
        raise _missing(keys, min(map(str, missing)))
    if not ciphers:
        keys.add()
        ciphers = _ciphers(keys)
    chosen = next(name for name in ciphers if name in in_use or not in_use)
    return chosen, ciphers[chosen]


def _keys(session: Session) -> Keys:
    return Keys(session.connection().engine.url)


def _ciphers(keys: Keys) -> dict[str, Fernet]:
    """By id. The id says nothing of the cipher's key, since they are derived apart."""

    def derived(key: str, purpose: bytes) -> bytes:
        return hmac.digest(key.encode(errors="replace"), purpose, "sha256")

    return {
        derived(key, b"id")[:4].hex(): Fernet(base64.urlsafe_b64encode(derived(key, b"cipher")))
        for key in keys.read()
    }


def _encrypted(name: str, cipher: Fernet, secret: str) -> str:
    return f"{_MARK}{name}:{cipher.encrypt(secret.encode()).decode()}"


def _decrypted(keys: Keys, ciphers: dict[str, Fernet], stored: str) -> str:
    if (name := key_id(stored)) is None:
        return stored  # an upgrade could not make a key; `encrypt_plain` will be tried again
    if name not in ciphers:
        raise _missing(keys, name)
    with suppress(InvalidToken):
        return ciphers[name].decrypt(stored.rpartition(":")[2].encode()).decode()
    raise KeyFault("A stored secret is damaged. `citygate key reset` gives it up.")


def _missing(keys: Keys, name: str) -> KeyFault:
    return KeyFault(
        f"The books' secrets are encrypted with the key {name}, which is not in {keys}. Put that "
        "key back, or run `citygate key reset` if it is lost for good."
    )


def _secrets(session: Session) -> Iterator[_Secret]:
    for place in _PLACES:
        key, value = place.rows.c
        query = sa.select(key, value).where(value != "", *[key == place.only] * bool(place.only))
        for row, stored in session.connection().execute(query).all():
            yield _Secret(place, row, stored)


def _store(session: Session, found: _Secret, new: str | None) -> None:
    """Unless someone has changed or removed it meanwhile."""
    rows = found.place.rows
    key, value = rows.c
    same = rows.update().where(key == found.row, value == found.stored)
    session.connection().execute(same.values({value: new}))
