"""Offering a meter a fixed bill, enrolling it, and rescinding."""

import uuid
from dataclasses import dataclass, replace
from typing import Any

from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.gasday import DAY, Month
from balancing.rules.fixed_bills import profile as profiles
from balancing.rules.fixed_bills.term import DECLINED, RESCINDED, Term
from balancing.rules.forecast.load_fit import FIT_SCALE
from balancing.services.core.access import Caller, held_meter
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import MonthName, Percent, Price, Quantity, Therms
from balancing.services.fixed_bills import calculator, records
from balancing.services.fixed_bills.terms import FixedBill, as_it_stands
from balancing.services.fixed_bills.usage import usage_facts
from balancing.services.notices import posting
from balancing.words import therms

_MOST_MONTHS_AHEAD = 3


@dataclass(frozen=True)
class Offer:
    meter: str
    plan: str
    first_month: MonthName
    last_month: MonthName
    qualifies: bool
    reasons: list[str]  # why not
    history_days: int
    base_load: Therms | None  # a day
    heating_slope: Price | None  # therms a degree day
    r_squared: Quantity | None
    heating_pct: Percent | None
    quote: calculator.Quote | None


def offer(
    ctx: Context, caller: Caller, meter: str, plan: str, first_month: Month | None = None
) -> Offer:
    """The price of a term from next month or `first_month`, or why there is none."""
    with ctx.db.read() as session:
        row = _joining(session, ctx, caller, meter, first_month)
        return _offer(session, ctx, row, plan, first_month)[0]


def enroll(
    ctx: Context,
    caller: Caller,
    meter: str,
    plan: str,
    first_month: Month | None = None,
    *,
    monthly: int | None = None,
) -> FixedBill:
    """`monthly` is the amount that the customer agreed to; any other price is refused."""
    with ctx.db.write() as session:
        records.lock_terms(session)
        row = _joining(session, ctx, caller, meter, first_month)
        offered, term = _offer(session, ctx, row, plan, first_month)
        if term is None or offered.quote is None:
            told = f"Meter {meter} does not qualify: {'; '.join(offered.reasons)}."
            raise Refused("does_not_qualify", told)
        price = offered.quote.monthly
        if monthly not in (None, price):
            told = f"The quote is {units.dollars(price)} a month, not the amount agreed."
            raise Refused("quote_changed", told, monthly=str(units.decimal(price, units.CENTS)))
        records.save(session, ctx, caller, "enroll", [term])
        records.save_agreements(session, [term])
        body = f"{agreed_terms(term)} You may rescind at no cost through {term.rescind_by}."
        tell(session, ctx, term, "your fixed bill is agreed", body)
        return as_it_stands(session, ctx, term)


def _joining(
    session: Session, ctx: Context, caller: Caller, meter: str, first_month: Month | None
) -> dict[str, Any]:
    """The meter's row as the term would begin, since the term is that customer's."""
    rate = records.own_meter(session, caller, meter)["rate"]
    month = first_month or Month.of(records.today(ctx, rate)) + 1
    return held_meter(session, caller, meter, month.first_day)


def rescind(ctx: Context, caller: Caller, meter: str) -> FixedBill:
    """Undo the latest term at no cost. Its months go back to the ordinary rate."""
    with ctx.db.write() as session:
        records.lock_terms(session)
        records.own_meter(session, caller, meter)
        *earlier, term = records.standing_terms(session, ctx, caller, meter)
        if not term.may_rescind:
            ended = f"ended on {term.rescind_by}" if term.rescind_by else "is over"
            told = f"The time to rescind {ended}. The term can still be ended early."
            if not term.is_open:
                told = f"The term already ends with {term.last_bill}."
            raise Refused("too_late_to_rescind", told)
        if earlier and earlier[-1].renews:
            records.add_notice(
                session, ctx, caller, earlier[-1], DECLINED, "the next was rescinded"
            )
        cancel(session, ctx, caller, [term])
        return as_it_stands(session, ctx, term)


def cancel(
    session: Session, ctx: Context, caller: Caller, terms: list[Term], reason: str | None = None
) -> None:
    undone = [replace(term, last_month=None, ended_by=RESCINDED) for term in terms]
    records.save(session, ctx, caller, "rescind", undone, reason)
    for term in terms:
        body = (
            f"The fixed bill from {term.first_month} is cancelled at no cost. Its months are"
            " billed on your ordinary rate."
        )
        tell(session, ctx, term, "your fixed bill is cancelled", body)


def tell(session: Session, ctx: Context, term: Term, subject: str, body: str) -> None:
    """Confirm to the customer something that was just done."""
    posting.post(session, [records.new_notice(term, uuid.uuid4().hex, subject, body)], ctx.now())


def agreed_terms(term: Term) -> str:
    assert term.quoted_monthly is not None
    leaving = term.terms.early_exit
    return (
        f"Your bills from {term.first_month} through {term.final_month} are"
        f" {units.dollars(term.quoted_monthly)} a month before tax, for"
        f" {therms(term.annual_therms)} in normal weather. Use more"
        f" than {term.terms.overuse_pct}% over your profile, weather aside, can end the agreement."
        f" Leaving early costs ${leaving.fee}, ${leaving.per_month_left} for each month left and"
        f" an adjustment to your metered use, at most {leaving.cap_pct}% of the annual amount."
        f" The agreement renews, after {term.terms.renewal_notice_days} days' notice, unless you"
        " decline."
    )


def _offer(
    session: Session, ctx: Context, row: dict[str, Any], plan: str, first_month: Month | None
) -> tuple[Offer, Term | None]:
    meter, today = row["meter"], records.today(ctx, row["rate"])
    earliest, latest = Month.of(today) + 1, Month.of(today) + _MOST_MONTHS_AHEAD
    first = first_month or earliest
    if not earliest <= first <= latest:
        raise Refused("bad_first_month", f"The first fixed bill can be {earliest} to {latest}.")
    terms = calculator.plan_terms(ctx.book, plan, first.first_day)
    facts = usage_facts(session, [meter], profiles.history_starts(terms, today), today)
    found = profiles.check_profile(
        facts, profiles.bill_usage(facts, ctx.book), terms, first, today
    )[meter]
    earlier = [t for t in records.load_terms(session, ctx, [meter]) if t.state != "rescinded"]
    reasons = found.reasons + [
        f"it has a fixed bill through {t.last_bill}" for t in earlier if t.last_bill >= first
    ]
    quote = term = None
    if not reasons and found.annual_therms is not None:
        renewal = any(t.last_bill == t.final_month == first - 1 for t in earlier)
        quote = calculator.quote(terms, found.annual_therms, renewal=renewal)
        term = Term(
            *(meter, first, plan, found.annual_therms, renewal, None, None, terms),
            customer=row["customer"],
            service_to=row["last_day"],
            today=today,
            profile=found.profile,
            quoted_monthly=quote.monthly,
            rescind_by=today + DAY * int(terms.rescission_days),
        )
    fit = found.r_squared
    shown = Offer(
        meter=meter,
        plan=plan,
        first_month=first,
        last_month=first + (int(terms.months) - 1),
        qualifies=quote is not None,
        reasons=reasons,
        history_days=found.history_days,
        base_load=found.profile.base if found.profile else None,
        heating_slope=found.profile.slope if found.profile else None,
        r_squared=fit and fit * 10 ** (units.QUANTITY - FIT_SCALE),
        heating_pct=found.heating_pct,
        quote=quote,
    )
    return shown, term
