"""What the commands that keep the books share."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.tariffs import books_context, read_folder, trying

if TYPE_CHECKING:
    from balancing.services.core.access import Caller
    from balancing.services.core.context import Context
    from balancing.store.batches import Stamp

ByOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who is doing this; by default, your login.")
]
ReasonOption = Annotated[str | None, typer.Option(metavar="TEXT", help="Why; it is recorded.")]
NeededReason = Annotated[str, typer.Option(metavar="TEXT", help="Why; it is recorded.")]


@contextmanager
def open_context(tariffs: Path | None = None, *, create: bool = False) -> Iterator["Context"]:
    """The books, with their tariffs. A folder that has changed is used, but not recorded."""
    from balancing.store.database import open_database

    folder = read_folder(tariffs)
    with open_database(create=create) as db:
        yield trying(books_context(db), folder)


def operator(by: str | None = None) -> "Caller":
    """Whoever can open the database may do anything."""
    from balancing.services.core.access import ADMIN, Caller

    return Caller(by or _login(), ADMIN)


def stamp(by: str | None, reason: str | None = None) -> "Stamp":
    from balancing.store.batches import Stamp

    return Stamp(by or _login(), datetime.now(UTC), reason)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def parse_pairs(
    pairs: list[str] | None, form: str = "COLUMN=VALUE, such as meter=0100"
) -> dict[str, str]:
    if bad := [pair for pair in pairs or [] if "=" not in pair]:
        raise typer.BadParameter(f"{bad[0]!r} is not {form}")
    return dict(pair.split("=", 1) for pair in pairs or [])
