"""Reading and writing terms, with their agreements and notices. Callers have been checked."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from functools import cache
from typing import Any, TypeVar

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.errors import NotFound, Refused
from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.core.meter_history import SERVICE_ENDS
from balancing.rules.core.meter_index import MeterIndex
from balancing.rules.fixed_bills.pricing import monthly_amounts
from balancing.rules.fixed_bills.profile import Profile
from balancing.rules.fixed_bills.term import RESCINDED, Term, TermNotice
from balancing.rules.invoicing.invoices import local_day
from balancing.services.core.access import CUSTOMER, SETTLEMENT, Caller, require, visible_meter
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.notices import posting
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import load_table
from balancing.store.recording import record
from balancing.store.tables import table_of
from balancing.store.tables.fixed_bills import FixedBillAgreement, FixedBillNotice

Key = tuple[str, Month]
Verdict = TypeVar("Verdict")
_MOST_LISTED, _STEP = 500, 100


def key(term: Term) -> Key:
    return term.meter, term.first_month


def own_meter(session: Session, caller: Caller, meter: str) -> dict[str, Any]:
    require(caller, CUSTOMER, SETTLEMENT)
    return visible_meter(session, caller, meter)


def own_terms(caller: Caller, terms: list[Term]) -> list[Term]:
    return [term for term in terms if caller.is_staff or term.customer == caller.customer]


def lock_terms(session: Session) -> None:
    """Changes are few and short, so one lock serves all meters."""
    lock(session, "fixed bills")


def today(ctx: Context, rate: str) -> date:
    """The date where the customer lives."""
    if rate not in ctx.book.rates:
        raise Refused("no_tariff", f"The tariffs no longer have {rate}, which the meter is on.")
    return local_day(ctx.book, ctx.now(), rate)


def load_terms(session: Session, ctx: Context, meters: Collection[str] | None = None) -> list[Term]:
    """By meter and month. A term whose plan has no figures is left out; its bills are held."""
    rows = load_table(session, "fixed_bills", where=None if meters is None else {"meter": meters})
    ids = rows["meter"].unique().to_list()
    index = MeterIndex(Facts.of({"meters": load_table(session, "meters", where={"meter": ids})}))
    served = (
        "meter",
        "customer",
        pl.col("rate_id").alias("rate"),
        SERVICE_ENDS.alias("service_to"),
    )
    rows = index.on(index.numbered(rows), "first_month", *served).drop("m")

    def stored(model: Any) -> Sequence[Any]:
        few = col(model.meter).in_(ids) if len(ids) <= _MOST_LISTED else sa.true()
        return session.exec(select(model).where(few)).all()

    agreed = {
        (row.meter, row.first_month): {
            "profile": Profile(row.base, row.slope),
            "quoted_monthly": row.monthly,
            "rescind_by": row.rescind_by,
        }
        for row in stored(FixedBillAgreement)
    }
    given = defaultdict(list)
    for row in sorted(stored(FixedBillNotice), key=lambda row: row.id):
        notice = TermNotice(**row.model_dump(exclude={"meter", "first_month"}))
        given[row.meter, row.first_month].append(notice)
    figures = cache(lambda plan, day: plan in ctx.book.plans and ctx.book.plans[plan].on(day))
    day_on = cache(lambda rate: today(ctx, rate))
    found = []
    for row in rows.drop("file", "row").sort("meter", "first_month").iter_rows(named=True):
        first, last, rate = row.pop("first_month"), row.pop("last_month"), row.pop("rate")
        if (terms := figures(row["plan"], first)) and rate in ctx.book.rates:
            more: dict[str, Any] = row | agreed.get((row["meter"], first), {})
            more |= {"first_month": Month.of(first), "last_month": last and Month.of(last)}
            own = tuple(given.get((row["meter"], first), ()))
            found.append(Term(**more, terms=terms, today=day_on(rate), notices=own))
    return found


def standing_terms(session: Session, ctx: Context, caller: Caller, meter: str) -> list[Term]:
    """The term that is running or next to start, then any that follows it. Raises NotFound."""
    terms = own_terms(caller, load_terms(session, ctx, [meter]))
    if standing := [term for term in terms if term.state not in ("ended", "rescinded")]:
        return standing
    raise NotFound(f"Meter {meter} is not on a fixed bill.")


def in_steps(
    ctx: Context,
    due: Sequence[tuple[Term, Verdict]],
    act: Callable[[Session, list[tuple[Term, Verdict]]], None],
) -> None:
    """Short writes for a job's findings, so that it never holds up a nomination.

    A finding is dropped if its term has changed since it was read.
    """
    for start in range(0, len(due), _STEP):
        step = due[start : start + _STEP]
        with ctx.db.write(bulk=start + _STEP < len(due)) as session:
            lock_terms(session)
            now = {key(t): t for t in load_terms(session, ctx, {term.meter for term, _ in step})}
            act(session, [pair for pair in step if now.get(key(pair[0])) == pair[0]])


def monthly(terms: Iterable[Term]) -> dict[Key, int]:
    """What each term's bills charge, before tax."""
    alike = defaultdict(list)
    for term in terms:
        alike[id(term.terms)].append(term)
    found: dict[Key, int] = {}
    for own in alike.values():
        therms, renewals = [t.annual_therms for t in own], [t.renewal for t in own]
        found |= zip(map(key, own), monthly_amounts(own[0].terms, therms, renewals), strict=True)
    return found


def save(
    session: Session,
    ctx: Context,
    caller: Caller,
    action: str,
    terms: Collection[Term],
    reason: str | None = None,
) -> None:
    """Record terms as facts, which is all that their bills rest on."""
    rows = [
        {name: getattr(term, name) for name in ("meter", "plan", "annual_therms", "renewal")}
        | {
            "first_month": term.first_month.first_day,
            "last_month": term.last_month and term.last_month.first_day,
            "ended_by": term.ended_by,
        }
        for term in terms
    ]
    if rows:
        record(session, {"fixed_bills": rows}, Stamp(caller.name, ctx.now(), reason))
    for term in terms:
        told = {"first_month": term.first_month, "last_month": term.last_month, "plan": term.plan}
        told |= {"ended_by": term.ended_by, "reason": reason}
        audit(session, caller, ctx.now(), f"fixed_bill.{action}", term.meter, **told)
        if term.ended_by == RESCINDED:  # the same months can be agreed again, with a clean record
            close_notices(session, term, [each for each in term.notices if not each.closed_on])


def save_agreements(session: Session, terms: Collection[Term]) -> None:
    """Each replaces any that a rescinded term left for the same months."""
    rows = [
        {"meter": term.meter, "first_month": term.first_month.first_day, **vars(term.profile)}
        | {"monthly": term.quoted_monthly, "rescind_by": term.rescind_by}
        for term in terms
    ]
    if rows:
        table = table_of(FixedBillAgreement)
        same = (table.c[name] == sa.bindparam(name) for name in ("meter", "first_month"))
        session.connection().execute(table.delete().where(*same), rows)
        session.connection().execute(table.insert(), rows)


def add_notice(
    session: Session,
    ctx: Context,
    caller: Caller,
    term: Term,
    kind: str,
    reason: str,
    remedy_by: date | None = None,
) -> None:
    notice = FixedBillNotice(
        meter=term.meter,
        first_month=term.first_month.first_day,
        kind=kind,
        reason=reason,
        given_on=term.today,
        given_by=caller.name,
        remedy_by=remedy_by,
    )
    session.add(notice)
    audit(session, caller, ctx.now(), f"fixed_bill.{kind}", term.meter, reason=reason)


def close_notices(session: Session, term: Term, which: Iterable[TermNotice]) -> None:
    for notice in which:
        session.get_one(FixedBillNotice, notice.id).closed_on = term.today


def new_notice(
    term: Term, event: str, subject: str, body: str, to: posting.Recipient | None = None
) -> posting.NewNotice:
    """A notice about a term, for its customer unless `to` is given. Each `event` is told once."""
    return posting.NewNotice(
        to or posting.customer(term.customer),
        f"fixed_bill:{term.meter}:{term.first_month}:{event}",
        "fixed_bill",
        f"Meter {term.meter}: {subject}",
        body,
        f"fixed_bill:{term.meter}",
    )
