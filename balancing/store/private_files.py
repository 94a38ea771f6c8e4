"""Files that only their owner may read."""

import logging
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import BinaryIO

_OTHERS = stat.S_IRWXG | stat.S_IRWXO


def keep_private(path: Path) -> None:
    """Take away the group's and others' rights. It never opens the file, which would drop locks."""
    try:
        mode = stat.S_IMODE(path.stat().st_mode)
        if mode & _OTHERS and os.name == "posix":
            path.chmod(mode & ~_OTHERS)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        _warn_once(f"{path} cannot be made private to its owner: {error.strerror}")


@contextmanager
def written_privately(path: Path) -> Iterator[BinaryIO]:
    """The file takes its place whole and on the disk, or not at all. Raises OSError."""
    with tempfile.TemporaryDirectory(prefix=".citygate-", dir=path.parent) as work:
        new = Path(work, "new")
        new.touch(0o600)
        with new.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        new.replace(path)


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("citygate.store").warning(message)
