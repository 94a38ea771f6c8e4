"""Which tariffs a command works with: the books', unless a folder that is named has changed."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from balancing.documents.plain_text import printable
from balancing.errors import CitygateError, NotFound

if TYPE_CHECKING:
    from balancing.services.core.access import Caller
    from balancing.services.core.context import Context
    from balancing.services.records.tariff_folders import Folder
    from balancing.store.database import Database
    from balancing.tariff.book import TariffBook


def _note(text: str) -> None:
    typer.echo(printable(text), err=True)


def read_folder(path: Path | None) -> "Folder | None":
    from balancing.services.records.tariff_folders import Folder
    from balancing.tariff.files import load_tariffs

    return Folder(str(path.absolute()), load_tariffs(path)) if path else None


def books_context(db: "Database") -> "Context":
    """With the tariffs in force. The examples serve only books that record none."""
    from balancing.services.core.context import Context
    from balancing.store.tariffs import sha256_in_force
    from balancing.tariff.book import TariffBook
    from balancing.tariff.files import load_tariffs

    otherwise = TariffBook({}, {}, {}, {}, {}) if sha256_in_force(db) else load_tariffs()
    return Context(db, otherwise).current()


def trying(ctx: "Context", folder: "Folder | None", *, quietly: bool = False) -> "Context":
    """With the tariffs that recording the folder would put in force. Nothing is recorded."""
    from balancing.services.records.tariff_folders import try_folder
    from balancing.services.records.tariff_versions import outline
    from balancing.store.tariffs import sha256_in_force

    if folder is None:
        return ctx
    loading = try_folder(ctx, folder)
    if not quietly:
        if loading.is_new and sha256_in_force(ctx.db):
            _note(
                f"Using the folder {folder.name}, which is not recorded in the books."
                f" It {outline(loading.before, loading.after)}."
            )
        _note_kept(folder, loading.kept, _note)
    return replace(ctx, book=loading.after)


def recording(
    ctx: "Context",
    folder: "Folder | None",
    caller: "Caller",
    note: Callable[[str], None] = _note,
    *,
    needed: bool = False,
) -> "Context":
    """Record the folder, if it differs from the last one loaded.

    While it waits for a second approver, the books' tariffs serve, unless it is `needed`.
    """
    from balancing.services.core.approvals import ApprovalNeeded
    from balancing.services.records.tariff_folders import load_folder
    from balancing.services.records.tariff_versions import outline

    if folder is None:
        return ctx
    try:
        loading = load_folder(ctx, caller, folder)
    except ApprovalNeeded as waiting:
        if needed:
            raise
        note(f"The folder {folder.name} is not in force. {waiting}")
        return ctx
    if loading.version:
        told = f"Recorded the folder {folder.name} as version {loading.version} of the tariffs."
        note(told + f" It {outline(loading.before, loading.after)}." * (loading.version > 1))
    _note_kept(folder, loading.kept, note)
    return replace(ctx, book=loading.after)


def tariffs_to_show(path: Path | None) -> "TariffBook":
    """For a command that needs no books: theirs if there are any, unless the folder has changed."""
    from balancing.services.records.tariff_folders import is_last_loaded
    from balancing.store.database import open_database
    from balancing.tariff.files import load_tariffs

    folder = read_folder(path)
    try:
        with open_database(create=False) as db:
            ctx = books_context(db)
            if folder is None or is_last_loaded(ctx, folder.book):
                return trying(ctx, folder).book
    except NotFound:
        pass  # there are no books
    except CitygateError as error:
        if folder is None:
            raise
        _note(f"Using the folder {folder.name} alone. {error}")
    return folder.book if folder else load_tariffs()


def _note_kept(folder: "Folder", ids: list[str], note: Callable[[str], None]) -> None:
    if ids:
        note(
            f"What was changed in the portal for {', '.join(ids)} stays in force, though the"
            f" folder {folder.name} lacks it. `citygate tariff export DIR` writes today's files."
        )
