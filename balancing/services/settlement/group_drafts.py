"""Some groups' draft statements, which pages ask for again and again.

A process caches those that it has worked out. A draft of many groups takes seconds, so it is also
kept in the database as facts arrive (see `positions/upkeep.py`). Either way it came from the rules
that settle the month, and any group whose facts have changed since is worked out again.
"""

import hashlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, fields
from datetime import date
from importlib.metadata import version
from itertools import accumulate

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import TABLES
from balancing.gasday import FOREVER, Month
from balancing.rules.settlement.groups import settle_groups
from balancing.rules.settlement.result import supplier_holds
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.settlement.drafts import load_inputs, settled_together
from balancing.services.settlement.group_status import first_nominations
from balancing.services.settlement.stale_groups import Reach, stale_groups
from balancing.store import batches
from balancing.store.database import lock
from balancing.store.frames import from_parquet, read_blobs, to_parquet
from balancing.store.runs import RUNS, issued_carry, issued_run_ids, issued_runs
from balancing.store.tables import table_of
from balancing.store.tables.facts import VERSIONS
from balancing.store.tables.kept import KeptDraft
from balancing.store.versions import MOST_LISTED, among

KEPT = table_of(KeptDraft)
_RELEASE = version("citygate")


@dataclass(frozen=True)
class GroupDraft:
    """These frames of a `Settlement`."""

    statements: pl.DataFrame
    balances: pl.DataFrame
    positions: pl.DataFrame
    holds: pl.DataFrame
    banks: pl.DataFrame
    groups: pl.DataFrame  # each group that was asked for, and the latest day that is `read_to`


Drafter = Callable[[Context, Collection[str], Month, date | None], GroupDraft]
_GROUP_COLUMN = {each.name: "group" for each in fields(GroupDraft)} | {"holds": "party"}


def group_draft(
    ctx: Context,
    groups: Collection[str],
    month: Month,
    as_of: date | None = None,
    *,
    estimate: bool = True,
) -> GroupDraft:
    def work() -> GroupDraft:
        kept = _kept(ctx, session, month, as_of) if estimate else None
        ready = _groups_in(kept).intersection(groups)
        parts = [_only(kept, ready)] if kept and ready else []
        parts += [
            _settled(ctx, session, some, month, as_of, estimate)
            for some in _in_turns(ctx, session, set(groups) - ready)
        ]
        return _joined(parts or [_settled(ctx, session, set(), month, as_of, estimate)])

    with ctx.db.read() as session:
        issued = issued_run_ids(session)
        depends_on = DependsOn(tuple(TABLES), as_of or month.last_day, given=issued)
        name = ("draft", frozenset(groups), month, as_of, estimate)
        return cached(ctx, session, name, depends_on, work)


def keep_draft(
    ctx: Context, groups: Collection[str], month: Month, as_of: date | None
) -> Iterator[None]:
    """Have `group_draft` ready for every process. It yields whenever it has kept some more."""
    with ctx.db.read() as session:
        kept = _kept(ctx, session, month, as_of)
        turns = _in_turns(ctx, session, set(groups) - _groups_in(kept))
    key = {"last_day": as_of or month.last_day, "is_provisional": as_of is not None}
    for some in turns:
        with ctx.db.read() as session:
            kept = _kept(ctx, session, month, as_of)
            if not (lacking := some - _groups_in(kept)):
                continue
            more = _settled(ctx, session, lacking, month, as_of, estimate=True)
            stamp = {"revision": batches.revision(session), "basis": _basis(ctx, session, month)}
        frames = vars(_joined([kept, more]) if kept else more).items()
        rows = [key | stamp | {"frame": name, "parquet": to_parquet(f)} for name, f in frames]
        with ctx.db.write() as session:
            lock(session, "kept drafts")
            session.connection().execute(KEPT.delete().where(_is_for(month, as_of)))
            session.connection().execute(KEPT.insert(), rows)
        yield


def forget_drafts(ctx: Context, but: Collection[tuple[Month, date | None]]) -> None:
    with ctx.db.write() as session:
        wanted = sa.or_(sa.false(), *(_is_for(month, as_of) for month, as_of in but))
        session.connection().execute(KEPT.delete().where(~wanted))


def _in_turns(ctx: Context, session: Session, groups: set[str]) -> list[set[str]]:
    """A few at a time, because an estimate needs a year of its meter's reads in memory."""
    if len(groups) < 2:
        return [groups] if groups else []
    rows = VERSIONS["enrollments"]
    counts = sa.select(rows.c.group, sa.func.count()).where(*among(rows, {"group": groups}))
    meters = dict(session.connection().execute(counts.group_by(rows.c.group)).all())
    turns, waiting = [], sorted(groups)
    while waiting:
        sizes = accumulate(meters.get(group, 0) for group in waiting)
        some = waiting[: max(1, sum(size <= MOST_LISTED for size in sizes))]
        turns.append(settled_together(session, ctx.book, None, some).intersection(waiting))
        waiting = [group for group in waiting if group not in turns[-1]]
    return turns


def _groups_in(draft: GroupDraft | None) -> set[str]:
    return set(draft.groups["group"]) if draft else set()


def _settled(
    ctx: Context,
    session: Session,
    groups: set[str],
    month: Month,
    as_of: date | None,
    estimate: bool,
) -> GroupDraft:
    inputs = load_inputs(
        session,
        ctx.book,
        month,
        carry=issued_carry(session),
        as_of=as_of,
        estimate=estimate,
        groups=groups,
        meters=(),
    )
    facts, settled = inputs.facts, settle_groups(inputs)
    asked = pl.DataFrame({"group": sorted(groups)}, {"group": pl.String})
    whole = GroupDraft(
        settled.statements,
        settled.balances,
        settled.positions,
        supplier_holds(settled.findings),
        settled.banks,
        asked.with_columns(read_to=pl.lit(facts.reads["last_day"].max(), pl.Date)),
    )
    return _only(whole, groups)


def _kept(ctx: Context, session: Session, month: Month, as_of: date | None) -> GroupDraft | None:
    """Without the groups whose facts have changed since."""
    rows = read_blobs(session, KEPT.select().where(_is_for(month, as_of)))
    if not rows or rows[0].basis != _basis(ctx, session, month):
        return None
    frames = pl.collect_all(from_parquet(row.parquet) for row in rows)
    kept = GroupDraft(**{row.frame: frame for row, frame in zip(rows, frames, strict=True)})
    groups, last_day = _groups_in(kept), as_of or month.last_day
    weather_to = max([last_day, *kept.groups["read_to"].drop_nulls()])
    reach = Reach(last_day, as_of or FOREVER, weather_to)
    stale = stale_groups(session, ctx.book, groups, rows[0].revision, reach)
    return _only(kept, groups - stale) if stale else kept


def _is_for(month: Month, as_of: date | None) -> sa.ColumnElement[bool]:
    is_provisional = KEPT.c.is_provisional == (as_of is not None)
    return is_provisional & (KEPT.c.last_day == (as_of or month.last_day))


def _basis(ctx: Context, session: Session, month: Month) -> str:
    so_far = issued_runs().where(RUNS.c.month <= month.first_day)
    issued = sorted(session.connection().scalars(so_far))
    on_record = cached(
        *(ctx, session, ("on record", month), DependsOn(["nominations"], month.first_day)),
        lambda: [Month.of(row["gas_day"]) for row in first_nominations(session, through=month)],
    )
    basis = (_RELEASE, ctx.book.rules, sorted(ctx.book.texts.items()), issued, on_record)
    return hashlib.sha256(repr(basis).encode()).hexdigest()


def _only(draft: GroupDraft, groups: set[str]) -> GroupDraft:
    theirs = pl.Series(list(groups), dtype=pl.String).implode()
    return GroupDraft(
        **{n: f.filter(pl.col(_GROUP_COLUMN[n]).is_in(theirs)) for n, f in vars(draft).items()}
    )


def _joined(parts: list[GroupDraft]) -> GroupDraft:
    if len(parts) == 1:
        return parts[0]
    frames = {
        name: pl.concat(vars(part)[name] for part in parts).sort(column, maintain_order=True)
        for name, column in _GROUP_COLUMN.items()
    }
    return GroupDraft(**frames)
