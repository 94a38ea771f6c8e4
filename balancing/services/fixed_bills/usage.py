"""What meters have used, and how that stands against their terms' profiles."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.facts import Facts
from balancing.facts.history import IS_DATED
from balancing.gasday import DAY, Month
from balancing.rules.fixed_bills import profile as profiles
from balancing.rules.fixed_bills.profile import Profile
from balancing.rules.fixed_bills.term import Term, Use
from balancing.services.core.context import Context
from balancing.services.fixed_bills.records import Key, key
from balancing.store.facts import load_table
from balancing.store.usage import with_usage


def usage_facts(session: Session, meters: Collection[str], since: date, until: date) -> Facts:
    """Some meters with their enrollments and usage, and the weather."""
    frames = {
        name: load_table(session, name, where={"meter": meters})
        for name in ("meters", "enrollments")
    }
    facts = Facts.of(frames | {name: load_table(session, name) for name in ("weather", "normals")})
    first_day = Month.of(since).first_day  # so that no bill is cut short
    return with_usage(session, facts, meters=meters, first_day=first_day, last_day=until)


@dataclass(frozen=True)
class Watched:
    profiles: dict[Key, Profile]
    uses: dict[Key, Use]


def watched(session: Session, ctx: Context, terms: Collection[Term]) -> Watched:
    """Each term's profile and use so far. A term with no agreement is fitted to its year before."""
    if not terms:
        return Watched({}, {})
    since = min(term.first_month.first_day if term.profile else _history(term)[0] for term in terms)
    facts = usage_facts(session, {t.meter for t in terms}, since, max(t.today for t in terms))
    bills = profiles.bill_usage(facts, ctx.book)
    lines = {key(term): term.profile for term in terms if term.profile}
    unfitted: dict[tuple[date, date], dict[str, Term]] = defaultdict(dict)
    for term in terms:
        if not term.profile:
            unfitted[_history(term)][term.meter] = term
    for days, own in unfitted.items():
        fits = profiles.fitted(bills.filter(pl.col("meter").is_in(list(own))), facts.weather, *days)
        for meter, base, slope in fits.drop_nulls("fit").select("meter", "base", "slope").rows():
            lines[key(own[meter])] = Profile(base, slope)
    dated = set(facts.meters.filter(IS_DATED)["meter"])
    rows = [
        (
            term.meter,
            term.first_month.first_day,
            _last_watched(term, dated).first_day,
            line.base,
            line.slope,
        )
        for term in terms
        if (line := lines.get(key(term)))
    ]
    schema = {"meter": str, "first_month": date, "last_month": date, "base": int, "slope": int}
    used = profiles.use_so_far(pl.DataFrame(rows, schema, orient="row"), bills, facts.weather)
    return Watched(lines, {(meter, Month.of(day)): Use(*use) for meter, day, *use in used.rows()})


def _last_watched(term: Term, dated: Collection[str]) -> Month:
    """After a move-out, a bill can hold the next customer's gas."""
    if term.service_to and term.meter in dated:
        return min(term.last_bill, Month.of(term.service_to + DAY) - 1)
    return term.last_bill


def _history(term: Term) -> tuple[date, date]:
    eve = term.first_month.first_day - DAY
    return profiles.history_starts(term.terms, eve), eve
