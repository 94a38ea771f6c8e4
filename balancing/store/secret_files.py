"""Secrets that are entered in the portal. They are files, so that no dump or backup has them."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from sqlmodel import Session

from balancing.errors import Refused
from config.settings import Settings


def _folder(session: Session) -> Path:
    url = session.connection().engine.url
    beside = f"{url.database}-secrets" if url.get_backend_name() == "sqlite" else "citygate-secrets"
    return Settings().secrets_folder or Path(beside)


def keep_secret(session: Session, secret: str) -> str:
    """The name by which to read it. Only the server's own user can."""
    folder, name = _folder(session), uuid.uuid4().hex
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        made = os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(made, "wb") as file:
            file.write(secret.encode())
            file.flush()
            os.fsync(made)
    except OSError as error:
        raise Refused(
            "secret_not_kept",
            f"The password cannot be kept in {folder}: {error.strerror}. Set "
            "CITYGATE_SECRETS_FOLDER to a folder that the server can write.",
        ) from None
    return name


def read_secret(session: Session, name: str) -> str | None:
    """None where the file is not, as after the books are restored on another machine."""
    try:
        return _path(session, name).read_bytes().decode()
    except OSError:
        return None


def discard_secret(session: Session, name: str) -> None:
    with suppress(OSError):
        _path(session, name).unlink()


def _path(session: Session, name: str) -> Path:
    return _folder(session) / uuid.UUID(name).hex
