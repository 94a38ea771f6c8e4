"""The tariffs in force: recording a version, and their history."""

from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, select

from balancing.errors import NotFound, Refused
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.approvals import needs_approval, use_approval
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, shaped
from balancing.store.database import lock
from balancing.store.tables.tariffs import TariffVersion
from balancing.store.tariffs import (
    VERSIONS,
    ids_in_use,
    keep_book,
    kept_book,
    latest_version,
    stored_book,
)
from balancing.tariff.book import TariffBook
from balancing.tariff.differences import Difference, differences
from balancing.words import first_few

_CHANGES_NAMED = 10


@dataclass(frozen=True)
class VersionRecord:
    number: int
    origin: str  # folder, portal, or start: what the books had before anything was recorded
    summary: str
    reason: str | None
    recorded_by: str
    recorded_at: datetime


@dataclass(frozen=True)
class VersionChanges(VersionRecord):
    differences: list[Difference]  # from the version before; the first has none


def list_versions(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[VersionRecord]:
    """Newest first. The first is in force."""
    require(caller, *STAFF)
    query = select(*VERSIONS.c).order_by(VERSIONS.c.number.desc())
    with ctx.db.read() as session:
        return page(session, query, paging, lambda row: shaped(VersionRecord, row._asdict()))


def get_version(ctx: Context, caller: Caller, number: int) -> VersionChanges:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        version = _version(session, number)
        before = session.get(TariffVersion, number - 1) or version
        found = differences(kept_book(session, before.book), kept_book(session, version.book))
        return shaped(VersionChanges, version.model_dump(), differences=found)


def version_texts(ctx: Context, caller: Caller, number: int | None = None) -> dict[str, str]:
    """The files of a version, or of the tariffs in force, by name."""
    require(caller, *STAFF)
    if number is None:
        return ctx.book.texts
    with ctx.db.read() as session:
        return kept_book(session, _version(session, number).book).texts


def hold_versions(session: Session) -> TariffVersion | None:
    """The version in force. No other is recorded until this write ends."""
    lock(session, "tariffs")
    return latest_version(session)


def refuse_removals(session: Session, old: TariffBook, new: TariffBook) -> None:
    """Facts of past days count too, since their months may be issued again."""
    gone = {
        (kind, id_)
        for kind in ("tariff", "rate", "plan")
        for id_ in getattr(old, f"{kind}s").keys() - getattr(new, f"{kind}s").keys()
    }
    used = ids_in_use(session) if gone else {}
    told = [
        f"The {kind} {id_} cannot be removed, because rows of "
        + " and ".join(f"{table} ({count:,})" for table, count in used[kind, id_].items())
        + " name it."
        for kind, id_ in sorted(gone & used.keys())
    ]
    if told:
        raise Refused("tariff_in_use", " ".join([*told, "Keep the file of each."]))


def add_version(
    session: Session,
    caller: Caller,
    now: datetime,
    book: TariffBook,
    folder: str,
    origin: str,
    summary: str,
    reason: str | None = None,
) -> TariffVersion:
    """`folder` is the sha256 of the last folder loaded. The caller has `hold_versions`."""
    latest = latest_version(session)
    if latest and needs_approval(session, "tariffs"):
        _use_approval(session, now, kept_book(session, latest.book), book, summary)
    version = TariffVersion(
        number=latest.number + 1 if latest else 1,
        book=keep_book(session, book),
        folder=folder,
        origin=origin,
        summary=summary,
        reason=reason,
        recorded_by=caller.name,
        recorded_at=now,
    )
    session.add(version)
    session.flush()
    subject = f"version {version.number}"
    audit(session, caller, now, "tariff.record", subject, summary=summary, reason=reason)
    return version


def record_start(
    session: Session, caller: Caller, now: datetime, book: TariffBook
) -> TariffVersion:
    summary = "The tariffs that served before any were recorded"
    return add_version(session, caller, now, book, stored_book(book).sha256, "start", summary)


def _use_approval(
    session: Session, now: datetime, old: TariffBook, new: TariffBook, summary: str
) -> None:
    changes = [
        f"{each.id} {each.name} from {each.was or 'nothing'} to {each.now or 'nothing'}"
        for each in differences(old, new)
        if not each.wording_only
    ]
    told = first_few(changes, _CHANGES_NAMED, "; ") or "no amount can change"
    exactly = stored_book(old).sha256 + stored_book(new).sha256
    use_approval(session, now, "tariffs", f"{summary} ({told})", exactly)


def outline(old: TariffBook, new: TariffBook) -> str:
    """As in "changes 225, D50; adds G1"."""
    changed = {change.id for change in differences(old, new)}
    was, now = old.files.keys(), new.files.keys()
    parts = {"changes": changed & was & now, "adds": now - was, "removes": was - now}
    told = [f"{verb} {', '.join(sorted(ids))}" for verb, ids in parts.items() if ids]
    return "; ".join(told) or "changes no terms"


def _version(session: Session, number: int) -> TariffVersion:
    version = session.get(TariffVersion, number)
    if version is None:
        raise NotFound(f"The tariffs have no version {number}.")
    return version
