"""Files that only their owner may read."""

import logging
import os
import stat
from functools import cache
from pathlib import Path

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


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("citygate.store").warning(message)
