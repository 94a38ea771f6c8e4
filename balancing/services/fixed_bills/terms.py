"""Looking up plans and terms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from sqlmodel import Session

from balancing import units
from balancing.rules.fixed_bills.term import (
    CAUSE,
    OVERUSE,
    State,
    Term,
    TermNotice,
    Use,
    bar_to_removal,
)
from balancing.services.core.access import CUSTOMER, SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, MonthName, Percent, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.fixed_bills import records
from balancing.services.fixed_bills.usage import watched
from balancing.store.facts import matching


@dataclass(frozen=True)
class PlanName:
    plan: str
    name: str
    note: str


@dataclass(frozen=True)
class UseSoFar:
    through: date
    therms: Therms
    profile_therms: Therms | None  # in the weather that there was; empty if some is missing
    over_pct: Percent | None
    limit_pct: Percent
    is_over: bool | None


@dataclass(frozen=True)
class FixedBill:
    meter: str
    customer: str
    plan: str
    state: State
    first_month: MonthName
    last_month: MonthName  # of the fixed bills, whether or not it ends early
    ended_by: str | None
    renewal: bool
    annual_therms: Therms
    monthly: Cents  # before tax
    rescind_by: date | None  # only while it can be rescinded
    renews: bool
    use: UseSoFar | None
    notices: list[TermNotice]
    removable: bool  # for cause, today
    cautions: list[str]


def list_plans(ctx: Context, caller: Caller) -> list[PlanName]:
    require(caller, CUSTOMER, SETTLEMENT)
    return [PlanName(plan.id, plan.name, plan.note) for plan in ctx.book.plans.values()]


def list_terms(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    meter: str | None = None,
    state: State | None = None,
    on_notice: bool = False,
    search: str | None = None,
) -> Page[FixedBill]:
    """By meter, oldest first. `on_notice` keeps those with a notice of cause that stands."""
    require(caller, CUSTOMER, SETTLEMENT)
    with ctx.db.read() as session:
        meters = None
        if meter is not None:
            meters = [records.own_meter(session, caller, meter)["meter"]]
        elif not caller.is_staff:
            meters = [row["meter"] for row in matching(session, "meters", customer=caller.customer)]
        text = (search or "").casefold()
        terms = [
            term
            for term in records.own_terms(caller, records.load_terms(session, ctx, meters))
            if state in (None, term.state)
            and (not on_notice or (term.is_open and term.open_notices(OVERUSE, CAUSE)))
            and (text in term.meter.casefold() or text in term.customer.casefold())
        ]
        page = page_of(terms, paging)
        return page.with_items(_shown(session, ctx, page.items))


def as_it_stands(session: Session, ctx: Context, term: Term) -> FixedBill:
    """A term that this transaction has changed."""
    stored = records.load_terms(session, ctx, [term.meter])
    return _shown(session, ctx, [t for t in stored if t.first_month == term.first_month])[0]


def _shown(session: Session, ctx: Context, terms: list[Term]) -> list[FixedBill]:
    found = watched(session, ctx, [term for term in terms if term.state != "rescinded"])
    amounts, shown = records.monthly(terms), []
    for term in terms:
        key = records.key(term)
        use, fitted = found.uses.get(key), replace(term, profile=found.profiles.get(key))
        shown.append(
            FixedBill(
                meter=term.meter,
                customer=term.customer,
                plan=term.plan,
                state=term.state,
                first_month=term.first_month,
                last_month=term.last_bill,
                ended_by=term.ended_by,
                renewal=term.renewal,
                annual_therms=term.annual_therms,
                monthly=amounts[key],
                rescind_by=term.rescind_by if term.may_rescind else None,
                renews=term.renews,
                use=_use(term, use) if use else None,
                notices=list(term.notices),
                removable=term.is_open and bar_to_removal(term, use) is None,
                cautions=list(_cautions(fitted, use, amounts[key])) if term.is_open else [],
            )
        )
    return shown


def _use(term: Term, use: Use) -> UseSoFar:
    limit = term.terms.overuse_pct.scaled(units.PERCENT)
    over = use.is_over(term.terms)
    return UseSoFar(use.through, use.used, use.expected, use.over_pct, limit, over)


def _cautions(term: Term, use: Use | None, monthly: int) -> Iterator[str]:
    if term.profile is None:
        yield "Use is not watched: too few reads with weather before the term to fit a profile."
    if use and use.expected is None:
        yield "Use cannot be judged: weather is missing for some of the term's days."
    if term.service_to and term.service_to < term.final_month.first_day:
        yield f"Service ends on {term.service_to}, so the term should be ended with that month."
    if term.quoted_monthly is not None and term.quoted_monthly != monthly:
        yield (
            f"{units.dollars(term.quoted_monthly)} a month was agreed, but the plan's figures or"
            f" the term have changed since, and bills charge {units.dollars(monthly)}."
        )
