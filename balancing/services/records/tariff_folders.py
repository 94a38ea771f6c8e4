"""Taking a folder of tariff files into the books, with care for what was changed in the portal."""

from dataclasses import dataclass, replace

from sqlmodel import Session

from balancing.errors import Refused
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.approvals import guarded
from balancing.services.core.context import Context
from balancing.services.records.tariff_versions import (
    add_version,
    hold_versions,
    outline,
    refuse_removals,
)
from balancing.store.tables.tariffs import TariffVersion
from balancing.store.tariffs import keep_book, kept_book, latest_version, stored_book
from balancing.tariff.book import TariffBook
from balancing.tariff.merging import PortalChanges, keeping, missing_from


@dataclass(frozen=True)
class Folder:
    name: str
    book: TariffBook
    whole: bool = False  # it replaces what was changed in the portal too


@dataclass(frozen=True)
class Loading:
    """What a folder does to the tariffs in force."""

    before: TariffBook
    after: TariffBook
    is_new: bool  # there is something to record
    kept: list[str]  # the ids whose change in the portal stays, though the folder lacks it
    undone: list[str]  # and those whose change goes
    version: int | None = None  # once it is recorded


def try_folder(ctx: Context, folder: Folder) -> Loading:
    """Changes nothing. Raises Refused where `load_folder` would."""
    with ctx.db.read() as session:
        return _loading(session, ctx, latest_version(session), folder)


def load_folder(ctx: Context, caller: Caller, folder: Folder, reason: str | None = None) -> Loading:
    """Record a folder, if it differs from the last one loaded."""
    require(caller, SETTLEMENT)
    if not (loading := try_folder(ctx, folder)).is_new:
        return loading
    with guarded(ctx.db, caller, ctx.now()), ctx.db.write() as session:
        # Servers that start together bring the same folder, and only the first records it.
        latest = hold_versions(session)
        loading = _loading(session, ctx, latest, folder)
        if not loading.is_new:
            return loading
        what = outline(loading.before, loading.after) if latest else "gives the first tariffs"
        summary = f"The folder {folder.name} {what}"
        if loading.undone:
            summary += f"; it undoes what was changed in the portal for {', '.join(loading.undone)}"
        sha256 = keep_book(session, folder.book)
        version = add_version(
            session, caller, ctx.now(), loading.after, sha256, "folder", summary, reason
        )
        return replace(loading, version=version.number)


def is_last_loaded(ctx: Context, book: TariffBook) -> bool:
    with ctx.db.read() as session:
        latest = latest_version(session)
        return latest is not None and latest.folder == stored_book(book).sha256


def _loading(
    session: Session, ctx: Context, latest: TariffVersion | None, folder: Folder
) -> Loading:
    now = kept_book(session, latest.book) if latest else ctx.book
    sha256, missing = stored_book(folder.book).sha256, PortalChanges([], [])
    if latest and latest.book != latest.folder:
        missing = missing_from(folder.book, kept_book(session, latest.folder), now)
    is_new = latest is None or sha256 != latest.folder
    if folder.whole:
        is_new = is_new or folder.book.texts != now.texts
        undone = sorted(missing.untouched + missing.clashing)
        loading = Loading(now, folder.book, is_new, [], undone)
    elif missing.clashing:
        raise Refused(
            "tariffs_clash",
            f"The folder {folder.name} changes {', '.join(missing.clashing)}, but lacks what was"
            " changed there in the portal. To keep both, make the folder's changes in the files"
            " that `citygate tariff export DIR` writes. To undo the portal's, run"
            f" `citygate tariff load {folder.name}`."
            " To leave the books as they are, name no folder.",
        )
    else:
        after = keeping(folder.book, now, missing.untouched) if is_new else now
        loading = Loading(now, after, is_new, missing.untouched, [])
    refuse_removals(session, now, loading.after)
    return loading
