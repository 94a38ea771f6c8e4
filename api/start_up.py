"""Checking every setting before a server starts, so that none fails at 3 a.m. instead."""

import difflib
import logging
import os
import ssl
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from balancing.errors import CitygateError, plain_cause
from balancing.services.core.settings import mail_settings
from balancing.store.database import Database
from balancing.store.encryption import key_state, secure
from balancing.store.keys import KeyFault, Keys
from balancing.tariff.book import TariffBook
from balancing.tariff.files import load_tariffs
from config.letterhead import Letterhead
from config.mail import MailSettings, is_web_address
from config.operations import OperationsSettings
from config.server import ServerSettings
from config.settings import FromEnvironment, Settings
from config.single_sign_on import SignOnSettings
from config.weather import WeatherSettings

PREFIX = "CITYGATE_"
KINDS = (
    Settings,
    ServerSettings,
    OperationsSettings,
    MailSettings,
    Letterhead,
    WeatherSettings,
    SignOnSettings,
)
NAMES = [name.upper() for kind in KINDS for name in kind.model_fields]
# Other CITYGATE_* names are let be: Kubernetes makes some for a service called citygate.
_MISSPELT_FROM = 0.85


def check_settings(tariffs: Path | None) -> TariffBook:
    """The tariffs, or one error that names every wrong setting. It quotes no secret."""
    faults = [*_misspelt(), *(fault for kind in KINDS for fault in _faults(kind)), *_unusable()]
    try:
        book = load_tariffs(tariffs)
    except CitygateError as error:
        faults.append(f"{PREFIX}TARIFFS: {error}")
    if faults:
        raise CitygateError("\n".join([*faults, "The server was not started."]))
    return book


def check_mail(db: Database) -> MailSettings:
    """The environment's mail settings together with those in the books."""
    try:
        settings = mail_settings(db)
    except ValidationError as error:
        cause = plain_cause(error.errors()[0])
        raise CitygateError(
            f"The environment does not fit the mail settings in the books: {cause}.\n"
            "The server was not started."
        ) from None
    if SignOnSettings().oidc_issuer and not settings.portal_url:
        raise CitygateError(
            f"{PREFIX}OIDC_ISSUER needs {PREFIX}PORTAL_URL, for the provider to send people back "
            "to.\nThe server was not started."
        )
    return settings


def check_key(db: Database) -> None:
    """A missing key is no reason to stop nominations, so the server starts, and logs it."""
    try:
        secure(db)
        with db.read() as session:
            fault = key_state(session).fault
    except KeyFault as error:
        fault = str(error)
    if fault:
        logging.getLogger("citygate.server").error(fault)


def _given(name: str) -> str:
    return next((value for key, value in os.environ.items() if key.upper() == PREFIX + name), "")


def _misspelt() -> Iterator[str]:
    for key in sorted(map(str.upper, os.environ)):
        if key.startswith(PREFIX) and (name := key.removeprefix(PREFIX)) not in NAMES:
            for near in difflib.get_close_matches(name, NAMES, 1, _MISSPELT_FROM):
                yield f"{key}: there is no such setting; is it {PREFIX}{near}?"


def _faults(kind: type[FromEnvironment]) -> Iterator[str]:
    try:
        kind()
    except ValidationError as error:
        for fault in error.errors():
            cause = plain_cause(fault)
            if fault["type"] == "too_short":  # Pydantic counts a secret's characters as items
                cause = f"needs at least {fault['ctx']['min_length']} characters"
            yield f"{PREFIX}{str(fault['loc'][0]).upper()}: {cause}" if fault["loc"] else cause


def _unusable() -> Iterator[str]:
    """What is well formed as text, but names nothing that can be used. Nothing is connected to."""
    try:
        with Database(Settings().database_url) as db:
            if not (keys := Keys(db.engine.url)).in_file:
                keys.read()
    except KeyFault as error:
        yield str(error)
    except CitygateError as error:
        yield f"{PREFIX}DATABASE_URL: {error}"
    for name, access in (("WATCH_FOLDER", os.R_OK | os.W_OK), ("FONTS", os.R_OK)):
        if (folder := _given(name)) and not (Path(folder).is_dir() and os.access(folder, access)):
            yield f"{PREFIX}{name}: {folder} is not a folder that this user can use"
    for name in filter(_given, ("SMTP_CA_FILE", "OIDC_CA_FILE")):
        try:
            ssl.create_default_context(cafile=_given(name))
        except OSError:
            yield f"{PREFIX}{name}: {_given(name)} is not a readable file of certificates"
    for name in ("PORTAL_URL", "WEBHOOK_PROXY"):
        if (url := _given(name)) and not is_web_address(url):
            yield f"{PREFIX}{name}: write it as https://host or http://host:port"
