"""Keeping a large utility's pages quick as facts arrive.

An import does it before it ends, and a job follows every other change. Until then, a page works out
for itself whatever is not up to date, so the figures never depend on this.
"""

import hashlib
import logging
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import date

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import CitygateError
from balancing.facts import TABLES
from balancing.gasday import DAY, Month
from balancing.services.core.access import SYSTEM
from balancing.services.core.context import Context
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.orders import compliance, viewing
from balancing.services.positions import credit
from balancing.services.positions.daily_positions import tariffs_in_use, was_nominated
from balancing.services.settlement.group_drafts import (
    GroupDraft,
    forget_drafts,
    group_draft,
    keep_draft,
)
from balancing.services.tasks.job_runs import ask_once
from balancing.services.tasks.queue import TASKS, Step, TaskRecord, newest
from balancing.services.tasks.results import Counted
from balancing.store import usage_index
from balancing.store.batches import last_change
from balancing.store.facts import load_table
from balancing.store.runs import issued_run_ids
from balancing.store.tables.facts import VERSIONS

FEWEST_METERS = 1_000  # with fewer, every page is quick without it
MONTHS_KEPT = 13
MOST_SECONDS = 20  # of drafting at a stretch, so that nothing waits long behind it
_FOLLOWED = tuple(name for name in TABLES if name != "nominations")  # those come all day long
_STEP = "Bringing the pages' figures up to date"
_log = logging.getLogger("citygate.tasks")


def ask_for_upkeep(ctx: Context) -> None:
    now = ctx.now()
    with ctx.db.read() as session:
        waiting = newest(session, TASKS.c.kind == "upkeep", TASKS.c.state == "waiting")
        if waiting or not is_large(session):
            return
        occasion = (
            f"{now:%Y-%m-%d %H}",
            [tariff.clock.gas_day(now) for tariff in tariffs_in_use(ctx, session)],
            last_change(session, _FOLLOWED),
            sorted(issued_run_ids(session)),
            sorted(ctx.book.texts.items()),
        )
    ask_once(ctx, "upkeep", "pages", hashlib.sha256(repr(occasion).encode()).hexdigest())


def run_upkeep(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    step(_STEP)
    _index_usage(ctx)
    try:
        kept = _keep_drafts(ctx, days_back=31 * MONTHS_KEPT)
    except TimeoutError:  # it goes on behind whatever has been asked for meanwhile
        ask_once(ctx, "upkeep", "pages", f"after {task.id}")
        return Counted(0)
    forget_drafts(ctx, but=kept)
    return Counted(len(kept))


def after_import(ctx: Context, step: Step) -> None:
    """What pages need most after many reads, so that they are quick as soon as it has ended."""
    with ctx.db.read() as session:
        months = [month for _, month in usage_index.months_behind(session)]
    if not months:
        return
    step(_STEP)
    try:
        _index_usage(ctx)
        if max(months) >= (Month.of(ctx.now().date()) - 1).first_day:  # it is not history
            _keep_drafts(ctx, days_back=0)
    except TimeoutError:
        pass  # the job does the rest
    except Exception:  # the import is stored, and must not seem to have failed
        _log.exception("The pages' figures were not brought up to date; the job will try again")


def is_large(session: Session) -> bool:
    beyond = sa.select(VERSIONS["meters"].c.meter).offset(FEWEST_METERS - 1).limit(1)
    return session.connection().scalar(beyond) is not None


def _index_usage(ctx: Context) -> None:
    with ctx.db.exclusive("usage index"):
        with ctx.db.read() as session:
            enrolled = load_table(session, "enrollments").sort("first_day")
            groups = enrolled.unique("meter", keep="last").select("meter", "group")
            since = (Month.of(ctx.now().date()) - MONTHS_KEPT).first_day
            months = usage_index.months_behind(session)
            months += usage_index.months_out_of_order(session, groups, since)
        for table, month in dict.fromkeys(months):
            usage_index.rebuild(ctx.db, table, month, groups)


def _keep_drafts(ctx: Context, days_back: int) -> set[tuple[Month, date | None]]:
    """Those that positions and credit ask for, and the pages of OFOs that bound so lately."""
    kept: set[tuple[Month, date | None]] = set()
    today, give_up = ctx.now().date(), time.monotonic() + MOST_SECONDS

    def keep(ctx: Context, groups: Collection[str], month: Month, as_of: date | None) -> GroupDraft:
        kept.add((month, as_of))
        for _ in keep_draft(ctx, groups, month, as_of):
            if time.monotonic() > give_up:
                raise TimeoutError
        return group_draft(ctx, groups, month, as_of)

    with ctx.db.read() as session:
        if not was_nominated(session, today - 31 * DAY, today):
            return kept
        groups = load_table(session, "groups").filter(pl.col("tariff").is_in([*ctx.book.tariffs]))
    with suppress(CitygateError):  # the page will say why
        credit.unissued(ctx, groups, keep)
    since = ctx.now() - days_back * DAY
    for order in viewing.list_whole_orders(ctx, SYSTEM, Paging(LARGEST_PAGE)).items:
        if order.kind != "curtailment" and (order.ends_at or since) >= since:
            with suppress(CitygateError):
                compliance.group_days(ctx, SYSTEM, order.order, drafter=keep)
    return kept
