"""Gas control's decisions about a default. They are facts, so settlement follows them."""

from dataclasses import dataclass, replace
from datetime import date, datetime

import polars as pl
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.facts import TABLES
from balancing.facts.tables import CONFIRMED, NO_LAST_RESORT, SET_ASIDE
from balancing.rules.enrollment.defaults import group_status
from balancing.services.core.access import CONTROL, Caller, require, visible_group
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.enrollment import default_watch
from balancing.services.enrollment.default_notices import dropped_meters
from balancing.services.notices import posting
from balancing.services.settlement.group_status import CurrentStatus, current_status
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import fact
from balancing.store.recording import record
from balancing.words import listing


@dataclass(frozen=True)
class Decision:
    party: str
    gas_day: date
    decision: str
    reason: str
    by: str


@dataclass(frozen=True)
class SetAsidePreview:
    group: str
    third_day: date
    defaults_again_on: date | None  # the third day of the next default, on the facts so far
    failure_days: int  # in the run that is still open, if it has not defaulted again


def preview_set_aside(ctx: Context, caller: Caller, group: str, gas_day: date) -> SetAsidePreview:
    """A set-aside excuses one run of days. A group that went on failing defaults again."""
    require(caller, CONTROL)
    with ctx.db.read() as session:
        visible_group(session, caller, group)
        status = current_status(session, ctx.book, ctx.now(), [group])
    third_day = _third_day(status, group, gas_day)
    excuse = pl.DataFrame(
        [vars(Decision(group, third_day, SET_ASIDE, "", ""))], TABLES["decisions"].schema
    )
    facts = replace(status.facts, decisions=pl.concat([status.facts.decisions, excuse]))
    after = group_status(facts, ctx.book, status.through)
    later = pl.concat([after.defaults["third_day"], after.unconfirmed["third_day"]])
    again: date | None = min((day for day in later if day > third_day), default=None)
    running = after.failures.filter(gas_day=status.through, set_aside=False)["failure"]
    return SetAsidePreview(group, third_day, again, 0 if again else int(running.sum()))


def set_aside(ctx: Context, caller: Caller, group: str, gas_day: date, reason: str) -> Decision:
    """`gas_day` is the default's third day or its first day without the supplier."""
    return _decide(ctx, caller, group, gas_day, SET_ASIDE, reason)


def confirm(ctx: Context, caller: Caller, group: str, gas_day: date, reason: str) -> Decision:
    """A default before the go-live day did happen. It ends enrollments, and is announced."""
    return _decide(ctx, caller, group, gas_day, CONFIRMED, reason)


def _decide(
    ctx: Context, caller: Caller, group: str, gas_day: date, what: str, reason: str
) -> Decision:
    require(caller, CONTROL)
    with ctx.db.write() as session:
        lock(session, default_watch.LOCK)
        visible_group(session, caller, group)
        now = ctx.now()
        third_day = _third_day(current_status(session, ctx.book, now, [group]), group, gas_day)
        decision = Decision(group, third_day, what, reason, caller.name)
        _record(session, caller, decision, now)
        after = current_status(session, ctx.book, now, [group])
        default_watch.reconcile(session, ctx.book, after, now, [group])
        return decision


def _third_day(status: CurrentStatus, group: str, gas_day: date) -> date:
    defaults = pl.concat([status.rule.defaults, status.rule.unconfirmed.drop("unnominated")])
    on_day = (pl.col("third_day") == gas_day) | (pl.col("first_day") == gas_day)
    third_day: date | None = defaults.filter(on_day).select(pl.min("third_day")).item()
    if third_day is None:
        raise Refused("no_default", f"Group {group} has no default on {gas_day}.")
    return third_day


def no_last_resort(
    ctx: Context,
    caller: Caller,
    group: str,
    reason: str,
    *,
    gas_day: date | None = None,
    meter: str | None = None,
) -> Decision:
    """From `gas_day`, a defaulted group's meters, or one of them, are on company supply instead.

    Without a day it is from today, or from the first day of last resort if that is still to come.
    """
    require(caller, CONTROL)
    with ctx.db.write() as session:
        lock(session, default_watch.LOCK)
        now, tariff = ctx.now(), visible_group(session, caller, group)["tariff"]
        if meter and not fact(session, "meters", meter=meter):
            raise NotFound(f"There is no meter {meter}.")
        status = current_status(session, ctx.book, now, [group])
        begun = status.rule.defaults.filter(pl.col("third_day") <= (gas_day or status.through))
        first_day = begun.select(pl.max("first_day")).item()
        if first_day is None:
            raise Refused("no_default", f"Group {group} has not defaulted by then.")
        meters = dropped_meters(status, ctx.book, group, first_day).filter("last_resort")
        meters = meters.filter(meter=meter) if meter else meters
        if meters.is_empty():
            who = f"Meter {meter} is not" if meter else f"No meter of group {group} is"
            raise Refused("no_last_resort", f"{who} due supply of last resort from {first_day}.")
        day = max(first_day, gas_day or ctx.book.tariffs[tariff].clock.gas_day(now))
        decision = Decision(meter or group, day, NO_LAST_RESORT, reason, caller.name)
        _record(session, caller, decision, now)
        subject = f"Supply of last resort is not available from gas day {day}"
        notices = (
            posting.NewNotice(
                posting.customer(customer),
                f"no last resort:{decision.party}:{day}",
                "default",
                subject,
                f"{subject}. From then on, {listing(ids)} will be on company supply.",
            )
            for customer, ids in meters.group_by("customer").agg("meter").rows()
        )
        posting.post(session, notices, now)
        return decision


def _record(session: Session, caller: Caller, decision: Decision, now: datetime) -> None:
    if not decision.reason.strip():
        raise Refused("no_reason", "The decision needs a reason.")
    record(session, {"decisions": [vars(decision)]}, Stamp(caller.name, now, decision.reason))
    audit(session, caller, now, "default.decide", decision.party, **vars(decision))
