"""What the commands that keep the books share."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from balancing.services.core.access import Caller
    from balancing.services.core.context import Context
    from balancing.store.batches import Stamp
    from balancing.tariff.book import TariffBook

ByOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who is doing this; by default, your login.")
]
ReasonOption = Annotated[str | None, typer.Option(metavar="TEXT", help="Why; it is recorded.")]
NeededReason = Annotated[str, typer.Option(metavar="TEXT", help="Why; it is recorded.")]


@contextmanager
def open_context(book: "TariffBook | None" = None, *, create: bool = False) -> Iterator["Context"]:
    """Leave out `book` where no tariff is needed, so that a faulty one is not in the way."""
    from balancing.services.core.context import Context
    from balancing.store.database import open_database
    from balancing.tariff.book import TariffBook

    with open_database(create=create) as db:
        yield Context(db, book or TariffBook({}, {}, {}, {}, {}))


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


def parse_key(pairs: list[str]) -> dict[str, str]:
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise typer.BadParameter(f"{bad[0]!r} is not COLUMN=VALUE, such as meter=0100")
    return dict(pair.split("=", 1) for pair in pairs)
