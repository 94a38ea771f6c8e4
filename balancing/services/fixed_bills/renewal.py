"""Renewal: the next term is recorded when its notice goes out, and stands unless declined."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.errors import Refused
from balancing.gasday import DAY
from balancing.rules.fixed_bills import profile as profiles
from balancing.rules.fixed_bills.term import DECLINED, LAPSED, RENEWAL_LEAD, Term, last_notice_day
from balancing.services.core.access import SETTLEMENT, SYSTEM, Caller, require
from balancing.services.core.context import Context
from balancing.services.fixed_bills import records
from balancing.services.fixed_bills.joining import agreed_terms, cancel, tell
from balancing.services.fixed_bills.terms import FixedBill, as_it_stands
from balancing.services.fixed_bills.usage import usage_facts
from balancing.services.notices import posting


@dataclass(frozen=True)
class RenewalReport:
    """Meters, by what this run did."""

    renewed: list[str]
    lapsed: list[str]


def renew_terms(ctx: Context, caller: Caller = SYSTEM) -> RenewalReport:
    """Give notice of the renewals that are due. Once it is too late for that, a term lapses."""
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        decided = list(_decisions(session, ctx))
    amounts = records.monthly(after for _, after in decided if isinstance(after, Term))
    report = RenewalReport([], [])

    def act(session: Session, step: list[tuple[Term, Term | str]]) -> None:
        latest = _latest(records.load_terms(session, ctx, {term.meter for term, _ in step}))
        renewed = []
        for term, after in (pair for pair in step if latest[pair[0].meter] == pair[0]):
            if isinstance(after, Term):
                renewed.append(replace(after, quoted_monthly=amounts[records.key(after)]))
                continue
            records.add_notice(session, ctx, caller, term, LAPSED, after)
            body = f"It cannot be renewed: {after}. {_returning(term)}"
            tell(session, ctx, term, "your fixed bill will not renew", body)
            report.lapsed.append(term.meter)
        records.save(session, ctx, caller, "renew", renewed)
        records.save_agreements(session, renewed)
        posting.post(session, map(_renewal_notice, renewed), ctx.now())
        report.renewed.extend(term.meter for term in renewed)

    records.in_steps(ctx, decided, act)
    return report


def _renewal_notice(term: Term) -> posting.NewNotice:
    body = f"{agreed_terms(term)} You may decline at no cost through {term.rescind_by}."
    return records.new_notice(term, f"renewal:{term.today}", "your fixed bill will renew", body)


def decline_renewal(ctx: Context, caller: Caller, meter: str) -> FixedBill:
    """Let the term run out, before or after its renewal notice."""
    with ctx.db.write() as session:
        records.lock_terms(session)
        records.own_meter(session, caller, meter)
        term, *following = records.standing_terms(session, ctx, caller, meter)
        if not term.renews and not following:
            raise Refused("not_renewing", f"The term already ends with {term.last_bill}.")
        records.add_notice(session, ctx, caller, term, DECLINED, "the renewal was declined")
        if following:
            cancel(session, ctx, caller, following)
        else:
            tell(session, ctx, term, "your fixed bill will not renew", _returning(term))
        return as_it_stands(session, ctx, term)


def _returning(term: Term) -> str:
    return f"After the bill for {term.last_bill} you return to your ordinary rate, at no cost."


def _latest(terms: list[Term]) -> dict[str, Term]:
    """A renewal that was rescinded is still the latest term, so it is not offered again."""
    return {term.meter: term for term in terms if term.renewal or term.state != "rescinded"}


def _decisions(session: Session, ctx: Context) -> Iterator[tuple[Term, Term | str]]:
    """Each term whose time has come, with the term that follows it or why none does."""
    alike = defaultdict(list)
    for term in _latest(records.load_terms(session, ctx)).values():
        # No cycle of reads can bring the notice earlier than one on the month's first day.
        soonest = last_notice_day(term, term.final_month.first_day) - RENEWAL_LEAD
        if term.renews and term.today >= soonest:
            alike[term.plan, term.final_month + 1, term.today].append(term)
    for (plan, first_month, today), ending in alike.items():
        figures = ctx.book.plans[plan].on(first_month.first_day)
        since = profiles.history_starts(figures or ending[0].terms, today)
        facts = usage_facts(session, {term.meter for term in ending}, since, today)
        bills = profiles.bill_usage(facts, ctx.book)
        read: dict[str, date] = dict(bills.group_by("meter").agg(pl.max("last_day")).rows())
        checked = (
            profiles.check_profile(facts, bills, figures, first_month, today) if figures else {}
        )
        for term in ending:
            last_day, found = last_notice_day(term, read.get(term.meter)), checked.get(term.meter)
            reasons = found.reasons if found else [f"the plan is not offered for {first_month}"]
            if term.service_to and term.service_to < first_month.first_day:
                # The profile is then the next customer's, if there is one.
                reasons = [f"its service ends on {term.service_to}, before the term would"]
            if not reasons and today > last_day:
                reasons = [f"{term.terms.renewal_notice_days} days' notice can no longer be given"]
            if reasons:
                # Until the last day, a late read or the new year's prices may still come in.
                if today >= last_day:
                    yield term, "; ".join(reasons)
            elif figures and found and found.annual_therms and today >= last_day - RENEWAL_LEAD:
                following = replace(
                    term,
                    first_month=first_month,
                    annual_therms=found.annual_therms,
                    renewal=True,
                    terms=figures,
                    profile=found.profile,
                    rescind_by=first_month.first_day - DAY,
                    notices=(),
                )
                yield term, following
