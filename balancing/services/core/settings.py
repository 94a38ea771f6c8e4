"""Settings that staff keep in the books. One that the environment gives still rules."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.store.database import Database, lock
from balancing.store.encryption import MAIL_PASSWORD, decrypt
from balancing.store.keys import KeyFault
from balancing.store.tables import table_of
from balancing.store.tables.settings import Setting
from config.letterhead import Letterhead
from config.mail import MailSettings
from config.settings import FromEnvironment

SETTINGS = table_of(Setting)
# They describe one server, so the books' are never mixed with a server that the environment names.
MAIL_SERVER = ("smtp_host", "smtp_port", "smtp_security", "smtp_user", "smtp_password")


def stored_settings(session: Session) -> dict[str, str]:
    return {row.name: row.value for row in session.connection().execute(sa.select(SETTINGS))}


def store_settings(session: Session, values: Mapping[str, object]) -> None:
    """None removes a setting."""
    lock(session, "settings")
    connection = session.connection()
    connection.execute(SETTINGS.delete().where(SETTINGS.c.name.in_(list(values))))
    if rows := [{"name": n, "value": str(v)} for n, v in values.items() if v is not None]:
        connection.execute(SETTINGS.insert(), rows)


def fixed_by_environment(kind: type[FromEnvironment]) -> set[str]:
    given = kind.given()
    return given | set(MAIL_SERVER if "smtp_host" in given else ())


def letterhead(db: Database) -> Letterhead:
    with db.read() as session:
        return Letterhead(**_open_fields(Letterhead, stored_settings(session)))


def mail_settings(db: Database) -> MailSettings:
    with db.read() as session:
        return mail_settings_in(session)


def mail_settings_in(session: Session) -> MailSettings:
    """Without its password, a stored mail server counts as not set up."""
    stored = stored_settings(session)
    values = _open_fields(MailSettings, stored)
    if _uses_stored_password(stored):
        values["smtp_password"] = _password(session, stored)
        if values["smtp_password"] is None:
            values = {name: value for name, value in values.items() if name not in MAIL_SERVER}
    return MailSettings(**values)


def password_is_lost(session: Session) -> bool:
    stored = stored_settings(session)
    return _uses_stored_password(stored) and _password(session, stored) is None


def _password(session: Session, stored: Mapping[str, str]) -> str | None:
    """None if its key is not here, or was given up for lost."""
    try:
        return decrypt(session, stored[MAIL_PASSWORD]) or None
    except KeyFault:
        return None


def _uses_stored_password(stored: Mapping[str, str]) -> bool:
    others = {"smtp_password", "smtp_oauth_url"} & fixed_by_environment(MailSettings)
    return MAIL_PASSWORD in stored and not others


def _open_fields(kind: type[FromEnvironment], stored: Mapping[str, str]) -> dict[str, Any]:
    names = kind.model_fields.keys() - fixed_by_environment(kind)
    return {name: value for name, value in stored.items() if name in names}
