"""The errors that reach a user."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input, and where it is."""

    file: str
    cause: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.cause}"


class CitygateError(Exception):
    """An error whose message is written for the user."""


class BadInput(CitygateError):
    """Input that cannot be used. Nothing was written."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__("\n".join(map(str, self.faults)))


class Refused(CitygateError):
    """A request that the rules do not allow. `reason` is a stable name for programs."""

    def __init__(self, reason: str, message: str, **details: str) -> None:
        self.reason = reason
        self.details = details
        super().__init__(message)


class NotFound(CitygateError):
    """No such thing exists, or the caller may not know that it does."""


def plain_cause(found: Mapping[str, Any]) -> str:
    """The message of one of Pydantic's errors."""
    return str(found["msg"]).removeprefix("Value error, ")


def cause_in_toml(found: Mapping[str, Any]) -> str:
    plain = {"missing": "is missing", "extra_forbidden": "is not a known key"}
    return plain.get(found["type"], plain_cause(found))
