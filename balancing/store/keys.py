"""Where the encryption keys are: in a setting or in a file, and never in the database."""

import os
import secrets
from pathlib import Path

import sqlalchemy as sa

from balancing.errors import Refused
from balancing.store.private_files import keep_private, written_privately
from config.settings import Settings

SETTING = "CITYGATE_SECRET_KEY"
SHORTEST_KEY = 32


class KeyFault(Refused):
    """Only the work that needs a secret meets it."""

    def __init__(self, message: str) -> None:
        super().__init__("key_fault", message)


class Keys:
    """One database's keys. They are read at each use, so a new key file needs no restart."""

    def __init__(self, url: sa.URL) -> None:
        settings = Settings()
        self._given = settings.secret_key.get_secret_value() if settings.secret_key else ""
        self._file = settings.key_file or _usual_file(url)

    @property
    def in_file(self) -> bool:
        return not self._given

    def __str__(self) -> str:
        return f"the file {self._file}" if self.in_file else SETTING

    def read(self) -> list[str]:
        """The newest first."""
        found = (self._given or self._read_file()).replace(",", " ").split()
        if any(len(key) < SHORTEST_KEY for key in found) or not (found or self.in_file):
            raise KeyFault(f"Each key in {self} needs at least {SHORTEST_KEY} characters.")
        return found

    def add(self) -> None:
        """Put a new key first in the file. The others stay, since older backups need them."""
        text = "".join(f"{key}\n" for key in [secrets.token_hex(32), *self.read()])
        file = self._file.resolve()
        try:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with written_privately(file) as opened:
                opened.write(text.encode())
            _flush_folder(file.parent)
        except OSError as error:
            raise KeyFault(
                f"An encryption key cannot be written to {self._file}: {error.strerror}. Set "
                f"{SETTING}, or set CITYGATE_KEY_FILE to a file that Citygate can write."
            ) from None

    def _read_file(self) -> str:
        try:
            text = self._file.read_text(errors="replace")
        except FileNotFoundError:
            return ""
        except OSError as error:
            raise KeyFault(f"The key file {self._file} cannot be read: {error.strerror}.") from None
        keep_private(self._file)
        return text


def _usual_file(url: sa.URL) -> Path:
    if url.get_backend_name() == "sqlite":
        return Path(f"{url.database}.key")
    # Not the working folder, or a command that is run elsewhere would miss the server's key.
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
    return Path(state, "citygate", f"{url.database or 'citygate'}.key")


def _flush_folder(folder: Path) -> None:
    """The key must be on the disk before the database commits what it encrypts."""
    if os.name == "posix":
        opened = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(opened)
        finally:
            os.close(opened)
