"""Ending a term early, and what that would cost."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.facts.history import as_of
from balancing.gasday import DAY, Month
from balancing.rules.bills.fixed_bill_lines import metered_in_term
from balancing.rules.fixed_bills.profile import normal_degree_days
from balancing.rules.fixed_bills.term import Ending, Term, bar_to_removal, period_end
from balancing.rules.usage.daily import Usage
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import MonthName, Therms
from balancing.services.fixed_bills import calculator, records
from balancing.services.fixed_bills.joining import cancel, tell
from balancing.services.fixed_bills.terms import FixedBill, as_it_stands
from balancing.services.fixed_bills.usage import usage_facts, watched
from balancing.store.batches import Stamp

_ENDED = {"customer": "at your request", "cause": "for cause", "company": "by the company"}


@dataclass(frozen=True)
class ExitPreview:
    """What the last fixed bill would add. It is final once nothing in it is estimated."""

    meter: str
    ended_by: Ending
    last_month: MonthName
    read_through: date | None
    metered_therms: Therms
    projected_therms: Therms  # for the days still to be read: the profile in normal weather
    estimated: bool
    cost: calculator.ExitCost


def preview_exit(
    ctx: Context,
    caller: Caller,
    meter: str,
    ended_by: Ending = "customer",
    last_month: Month | None = None,
) -> ExitPreview:
    with ctx.db.read() as session:
        term, month, _ = _leaving(session, ctx, caller, meter, ended_by, last_month)
        facts = usage_facts(session, [meter], term.first_month.first_day, month.last_day)
        profile = watched(session, ctx, [term]).profiles.get(records.key(term))
    usage = Usage.of(facts, ctx.book)
    days = usage.meter_index.meters.select(
        "m", first_month=pl.lit(term.first_month.first_day), until=pl.lit(month.last_day)
    )
    read = metered_in_term(days, usage).select("last_day", "estimated", "metered").rows()
    through, estimated, metered = read[0] if read else (None, False, 0)
    if metered is None:
        told = f"The cost needs every read since {term.first_month}, and some are missing."
        raise Refused("reads_missing", told)
    first_day = through + DAY if through else term.first_month.first_day
    last_day = period_end(through, month)
    if through and Month.of(through) == month:
        # A meter read daily has more days to come in its last month; one read by cycle has none.
        last_day = month.last_day if as_of(facts.meters, through)["amr"].item() else through
    last_day, projected = min(last_day, term.service_to or last_day), 0
    if first_day <= last_day:
        normal = normal_degree_days(facts, first_day, last_day)
        if profile is None or normal is None:
            told = f"The cost needs the reads through {month}; there is no profile to project them."
            raise Refused("reads_missing", told)
        projected, estimated = profile.therms((last_day - first_day).days + 1, normal), True
    cost = calculator.exit_cost(
        *(term.terms, term.annual_therms, term.served(month), metered + projected),
        renewal=term.renewal,
        by_company=ended_by == "company",
    )
    return ExitPreview(meter, ended_by, month, through, metered, projected, estimated, cost)


def end_term(
    ctx: Context,
    caller: Caller,
    meter: str,
    ended_by: Ending = "customer",
    last_month: Month | None = None,
    reason: str | None = None,
) -> FixedBill:
    """Make this month's bill, or `last_month`'s, the last fixed one. It carries the cost."""
    with ctx.db.write() as session:
        records.lock_terms(session)
        term, month, following = _leaving(session, ctx, caller, meter, ended_by, last_month)
        if term.last_month and not caller.is_staff:
            raise Refused("already_ending", f"The term already ends with {term.last_bill}.")
        if ended_by != "customer" or term.last_month:
            Stamp(caller.name, ctx.now(), reason).require_reason("Ending a customer's term")
        if ended_by == "cause" and term.ended_by != "cause":
            use = watched(session, ctx, [term]).uses.get(records.key(term))
            if bar := bar_to_removal(term, use):
                raise bar
            if month < Month.of(term.today):
                raise Refused("bad_last_month", "Removal for cause cannot be dated back.")
        if ended_by == "customer" and term.may_rescind:
            told = f"Through {term.rescind_by} the term can be rescinded, which costs nothing."
            raise Refused("rescind_instead", told)
        if ended_by == "company" and term.today < term.first_month.first_day and not last_month:
            cancel(session, ctx, caller, [term, *following], reason)
            return as_it_stands(session, ctx, term)
        cancel(session, ctx, caller, following, reason)
        ended = replace(term, last_month=month, ended_by=ended_by)
        records.save(session, ctx, caller, "end", [ended], reason)
        tell(session, ctx, term, "your fixed bill is ending", _told(ended, reason))
        return as_it_stands(session, ctx, term)


def _leaving(
    session: Session,
    ctx: Context,
    caller: Caller,
    meter: str,
    ended_by: Ending,
    last_month: Month | None,
) -> tuple[Term, Month, list[Term]]:
    """The term, its last month, and the terms that would have followed it."""
    records.own_meter(session, caller, meter)
    if ended_by != "customer":
        require(caller, SETTLEMENT)
    terms = records.own_terms(caller, records.load_terms(session, ctx, [meter]))
    terms = [term for term in terms if term.state != "rescinded"]
    if not (caller.is_staff and last_month):  # staff can date an ending back, as for a move
        terms = [term for term in terms if term.state != "ended"]
    if not terms:
        raise NotFound(f"Meter {meter} is not on a fixed bill.")
    this_month = Month.of(terms[0].today)
    begun = [term for term in terms if last_month and term.first_month <= last_month]
    term = begun[-1] if begun else terms[0]
    earliest = term.first_month if caller.is_staff else max(term.first_month, this_month)
    month = last_month or term.last_month or max(term.first_month, this_month)
    if not earliest <= month <= term.final_month:
        told = f"The last fixed bill can be {earliest} to {term.final_month}."
        raise Refused("bad_last_month", told)
    following = [later for later in terms if later.first_month > term.first_month]
    if any(later.first_month <= this_month for later in following):
        told = f"A later term began in {following[0].first_month}; only the latest can be ended."
        raise Refused("bad_last_month", told)
    return term, month, following


def _told(term: Term, reason: str | None) -> str:
    assert term.ended_by
    cost = "the cost of leaving early"
    if term.ended_by == "company":
        cost = "an adjustment to your metered use, and no fee"
    if term.last_bill == term.final_month:
        cost = "no extra cost, as the term is complete"
    why = f": {reason.strip().rstrip('.')}" if reason else ""
    return (
        f"Your fixed bill is ended {_ENDED[term.ended_by]}{why}. The bill for {term.last_bill} is"
        f" the last fixed one, and carries {cost}. After it you return to your ordinary rate."
    )
