"""Changing the tariffs through the server: staff see a change and its effect, then apply it."""

import io
import re
from dataclasses import dataclass
from datetime import datetime
from functools import reduce
from typing import Literal

from sqlmodel import Session, col, select

from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.services.comparisons.comparing import tariff_texts
from balancing.services.comparisons.tasks import Uploads, start_what_if
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.approvals import guarded
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import MonthName
from balancing.services.core.paging import shaped
from balancing.services.imports.uploads import file_name
from balancing.services.records import tariff_versions as versions
from balancing.services.records.tariff_trials import trial_of
from balancing.services.settlement.changed_terms import reaching
from balancing.services.tasks.queue import TASKS, TaskRecord, newest
from balancing.store.runs import months_with_runs
from balancing.store.tables.tariffs import TariffProposal
from balancing.store.tariffs import keep_book, kept_book, stored_book
from balancing.tariff.book import TariffBook
from balancing.tariff.differences import Difference, differences, month_named
from balancing.tariff.editing import FigureEntry, with_figure
from balancing.tariff.merging import with_files
from balancing.tariff.parse import parse_tariffs
from balancing.tariff.proposal import propose

State = Literal["open", "applied", "overtaken"]


@dataclass(frozen=True)
class ProposalHead:
    id: int
    summary: str
    proposed_by: str
    proposed_at: datetime
    state: State  # overtaken: the tariffs have changed since, so it can no longer be applied
    version: int | None  # that it became


@dataclass(frozen=True)
class ProposalRecord(ProposalHead):
    differences: list[Difference]
    issued_months: list[MonthName]  # that it could alter, and so need another look
    month: MonthName  # the past month that it is tried on
    as_if_in_force: bool  # it starts later, and is tried as if it had applied then
    effect: TaskRecord | None  # a what-if; none if no terms that could be in use change


def propose_figures(
    ctx: Context, caller: Caller, entries: list[FigureEntry], month: Month | None = None
) -> ProposalRecord:
    """`month` is the one to try them on; by default, the latest that was issued."""
    require(caller, SETTLEMENT)
    if not entries:
        raise Refused("no_change", "Enter at least one figure.")
    book = reduce(with_figure, entries, ctx.book)
    if all(change.name == "version" for change in differences(ctx.book, book)):
        raise Refused("no_change", "That figure and source are in force already on that day.")
    told = (
        f"{each.id} {each.name} is {each.value:f}"
        + f" in the season {each.season}" * bool(each.season)
        + f" from {each.first_day}" * (not month_named(each.name))
        for each in entries
    )
    return _propose(ctx, caller, book, "; ".join(told), month, entries)


def propose_files(
    ctx: Context, caller: Caller, files: Uploads, month: Month | None = None, *, whole: bool = False
) -> ProposalRecord:
    """Each file takes the place of the one with its id. With `whole`, all others are removed."""
    require(caller, SETTLEMENT)
    named = [(file_name(name), file) for name, file in files]
    texts = tariff_texts((n, file.read()) for n, file in named if n.lower().endswith(".toml"))
    if not texts:
        raise Refused("no_files", "Choose at least one tariff file (*.toml).")
    # As a folder's files are read, so that the same file is the same text by either way.
    texts = {name: re.sub(r"\r\n?", "\n", text) for name, text in texts.items()}
    book = parse_tariffs(texts) if whole else propose(ctx.book, texts).book
    # Files keep the names that they have in the books.
    ids = ctx.book.files | book.files
    book = with_files(ctx.book, {id_: book.texts.get(book.files.get(id_, "")) for id_ in ids})
    if book.texts == ctx.book.texts:
        raise Refused("no_change", "These files are in force already.")
    return _propose(ctx, caller, book, f"An upload {versions.outline(ctx.book, book)}", month, [])


def get_proposal(ctx: Context, caller: Caller, proposal: int) -> ProposalRecord:
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        row = _row(session, proposal)
        found = differences(kept_book(session, row.base), kept_book(session, row.book))
        issued = months_with_runs(session)
        changes = reaching(session, found, issued[-1]) if issued else []
        return ProposalRecord(
            **vars(_head(row, stored_book(ctx.book).sha256)),
            differences=found,
            issued_months=[m for m in issued if any(c.starts_by(m.last_day) for c in changes)],
            month=Month.of(row.month),
            as_if_in_force=row.as_if_in_force,
            effect=_effect(session, row),
        )


def open_proposals(ctx: Context, caller: Caller) -> list[ProposalHead]:
    """Those that can still be applied, newest first."""
    require(caller, SETTLEMENT)
    sha256 = stored_book(ctx.book).sha256
    query = select(TariffProposal).where(
        TariffProposal.base == sha256,
        col(TariffProposal.version).is_(None),
        ~col(TariffProposal.discarded),
    )
    with ctx.db.read() as session:
        rows = session.exec(query.order_by(col(TariffProposal.id).desc()))
        return [_head(row, sha256) for row in rows]


def apply_proposal(
    ctx: Context, caller: Caller, proposal: int, reason: str | None = None
) -> versions.VersionRecord:
    """Put it in force, if it still changes the very tariffs that it was compared with."""
    require(caller, SETTLEMENT)
    now = ctx.now()
    with (
        guarded(ctx.db, caller, now, "apply_proposal", proposal=proposal, reason=reason),
        ctx.db.write() as session,
    ):
        latest = versions.hold_versions(session)
        row = _unapplied(session, proposal)
        if row.base != (latest.book if latest else stored_book(ctx.book).sha256):
            told = "The tariffs have changed since this was entered. Enter it again."
            raise Refused("overtaken", told)
        if (effect := _effect(session, row)) and not effect.ended_at:
            raise Refused("effect_unknown", "Its effect on a past month is still being worked out.")
        base, book = kept_book(session, row.base), kept_book(session, row.book)
        versions.refuse_removals(session, base, book)
        latest = latest or versions.record_start(session, caller, now, base)
        version = versions.add_version(
            session, caller, now, book, latest.folder, "portal", row.summary, reason
        )
        row.version = version.number
        return shaped(versions.VersionRecord, version.model_dump())


def discard_proposal(ctx: Context, caller: Caller, proposal: int) -> None:
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        versions.hold_versions(session)
        row = _unapplied(session, proposal)
        row.discarded = True
        audit(session, caller, ctx.now(), "tariff.discard", f"change {row.id}", summary=row.summary)


def _propose(
    ctx: Context,
    caller: Caller,
    book: TariffBook,
    summary: str,
    month: Month | None,
    entries: list[FigureEntry],
) -> ProposalRecord:
    with ctx.db.read() as session:
        versions.refuse_removals(session, ctx.book, book)
        issued = max(months_with_runs(session), default=None)
    month = month or issued or Month.of(ctx.today()) - 1
    trial, task = trial_of(ctx.book, book, month, entries), None
    if files := [(name, io.BytesIO(content)) for name, content in trial.files]:
        task = start_what_if(ctx, caller, files, month, terms_of=trial.terms_of, estimate=True).id
    with ctx.db.write() as session:
        row = TariffProposal(
            base=keep_book(session, ctx.book),
            book=keep_book(session, book),
            summary=summary,
            proposed_by=caller.name,
            proposed_at=ctx.now(),
            month=month.first_day,
            as_if_in_force=trial.as_if_in_force,
            task=task,
        )
        session.add(row)
        session.flush()
        audit(session, caller, ctx.now(), "tariff.propose", f"change {row.id}", summary=summary)
    return get_proposal(ctx, caller, row.id)


def _row(session: Session, proposal: int) -> TariffProposal:
    row = session.get(TariffProposal, proposal)
    if row is None or row.discarded:
        raise NotFound(f"There is no proposed change {proposal}.")
    return row


def _unapplied(session: Session, proposal: int) -> TariffProposal:
    row = _row(session, proposal)
    if row.version:
        raise Refused("applied", f"This change was applied already, as version {row.version}.")
    return row


def _head(row: TariffProposal, in_force: str) -> ProposalHead:
    state = "applied" if row.version else "open" if row.base == in_force else "overtaken"
    return shaped(ProposalHead, row.model_dump(), state=state)


def _effect(session: Session, row: TariffProposal) -> TaskRecord | None:
    return newest(session, TASKS.c.id == row.task) if row.task else None
