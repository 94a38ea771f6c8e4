"""The log: one JSON object a line on standard error, with no secret in it.

log.info("The task is done", extra={"task": 7})     # each extra becomes a member
"""

import json
import logging
import os
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

HIDDEN = "***"
_SECRET_NAME = re.compile(
    r"(CITYGATE_|PG|POSTGRES_).*(PASSWORD|TOKEN|SECRET|SECRET_KEY)", re.IGNORECASE
)
_IN_URL = re.compile(r"://[^\s/:@]*:(\S+)@|[?&]password=([^\s&]+)")
# API tokens and sign-ins, webhook keys, password hashes, and whatever follows a URL's user.
_SHAPES = r"\bcg_[\w-]{20,}|whsec_\S+|\$argon2\S+|(?<=://)[^\s/:@]*:\S+(?=@)"
_USUAL = {*vars(logging.makeLogRecord({})), "message", "color_message"}
# The web client names each webhook's address, which can itself be a secret.
_TALKATIVE = (
    "alembic",
    "asyncio",
    "httpcore",
    "httpx",
    "psycopg",
    "python_multipart",
    "sqlalchemy",
    "twilio",
    "urllib3",
)


class JsonLines(logging.Formatter):
    def __init__(self, environment: Mapping[str, str]) -> None:
        super().__init__()
        known = sorted(set(_secrets(environment)), key=len, reverse=True)
        self._secret = re.compile("|".join([_SHAPES, *map(re.escape, known)]))

    def format(self, record: logging.LogRecord) -> str:
        told = {"message": record.getMessage().strip()}
        told |= {name: value for name, value in vars(record).items() if name not in _USUAL}
        line: dict[str, Any] = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
        }
        line |= {name: self._safe(value) for name, value in told.items()}
        if record.exc_info and record.exc_info[1]:
            line["errors"] = [self._error(error) for error in _chain(record.exc_info[1])]
        return json.dumps(line)

    def _safe(self, value: Any) -> Any:
        return (
            value if isinstance(value, int | float | None) else self._secret.sub(HIDDEN, str(value))
        )

    def _error(self, error: BaseException) -> dict[str, Any]:
        """Only its first line: after that, database and validation errors quote their values."""
        frames = traceback.walk_tb(error.__traceback__)
        return {
            "type": type(error).__name__,
            "message": self._safe(str(error).strip().partition("\n")[0]),
            "stack": [f"{f.f_code.co_filename}:{line} {f.f_code.co_name}" for f, line in frames],
        }


def start_logging(level: int | str) -> None:
    """Warnings and uncaught errors go the same way, so that every line can be parsed."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(os.environ))
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(logging.WARNING)
    sys.excepthook = lambda *error: logging.critical("The process failed", exc_info=error)


def _secrets(environment: Mapping[str, str]) -> Iterator[str]:
    for name, value in environment.items():
        if value and _SECRET_NAME.fullmatch(name):
            yield value
            yield from value.replace(",", " ").split() if name.upper().endswith("_KEY") else ()
        elif name.upper().startswith("CITYGATE_"):
            for password in map("".join, _IN_URL.findall(value)):
                yield from (password, unquote(password))


def _chain(error: BaseException | None) -> list[BaseException]:
    found: list[BaseException] = []
    while error and error not in found:
        found.append(error)
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return found
