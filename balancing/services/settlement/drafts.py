"""Settling a month from the database. A draft changes nothing."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import polars as pl
from sqlmodel import Session

from balancing.facts import Facts
from balancing.gasday import DAY, Month, day_count
from balancing.rules.settlement.look_back import (
    charges_in_question,
    earlier_days_needed,
    first_day_needed,
)
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.settlement.result import Settlement, listed
from balancing.rules.settlement.settle import settle_month
from balancing.services.settlement.group_status import with_months_on_record
from balancing.store.database import Database
from balancing.store.facts import load_facts, load_table
from balancing.store.runs import issued_carry
from balancing.store.usage import with_usage
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class Inputs(MonthInputs):
    """Narrowed facts also hold what the named parties depend on, and `groups` is then those too."""

    parties: tuple[list[str], list[str]] | None = None  # the groups and meters to give, if not all

    def settle(self, *, warn: bool = True) -> Settlement:
        whole = settle_month(self, warn=warn)
        return _only(whole, *self.parties) if self.parties else whole


def draft(
    db: Database,
    book: TariffBook,
    month: Month,
    *,
    as_of: date | None = None,
    estimate: bool = False,
    groups: Collection[str] | None = None,
    meters: Collection[str] | None = None,
) -> Settlement:
    """The month on today's facts and the carry as issued.

    `groups` gives only their statements and the bills of their meters, and `meters` only those
    bills. The amounts are the same as in the whole month, and far quicker to get.
    """
    with db.read() as session:
        inputs = load_inputs(
            session,
            book,
            month,
            carry=issued_carry(session),
            as_of=as_of,
            estimate=estimate,
            groups=groups,
            meters=meters,
        )
    return inputs.settle()


def load_inputs(
    session: Session,
    book: TariffBook,
    month: Month,
    *,
    carry: pl.DataFrame,
    at: int | None = None,
    as_of: date | None = None,
    estimate: bool = False,
    groups: Collection[str] | None = None,
    meters: Collection[str] | None = None,
) -> Inputs:
    """Only the reads and intervals that the month looks at are loaded, however many are stored."""
    used, settled, parties = None, None, None
    if groups is None and not meters:
        facts = load_facts(session, at=at, usage=False)
    else:
        groups = groups or ()
        if meters is None:
            days = {"first_day": month.first_day, "last_day": month.last_day}
            meters = set(_enrollments(session, at, "group", groups, **days)["meter"])
        settled = settled_together(session, book, at, groups)
        facts, used = _narrowed(session, at, settled, meters)
        parties = list(groups), list(meters)
    bills = meters is None or bool(meters)
    inputs = Inputs(facts, book, month, as_of, carry, estimate, bills, settled, parties)
    first_day, load = first_day_needed(inputs), partial(with_usage, session, at=at)
    facts = load(facts, meters=used, first_day=first_day, last_day=month.last_day)
    inputs = inputs.with_usage(facts)
    earlier = earlier_days_needed(inputs)
    wanted = dict(earlier.filter(pl.col("first_day") < first_day).rows())
    if estimate:
        since = first_day_needed(inputs, to_estimate=True)
        for meter in _not_wholly_read(facts, first_day, inputs.last_day):
            wanted[meter] = min(since, wanted.get(meter, since))
    if wanted := {meter: day for meter, day in wanted.items() if used is None or meter in used}:
        facts = load(facts, meters=wanted, first_day=min(wanted.values()), last_day=first_day - DAY)
    # The month before shows where most meters' last bills ended. The rest go back further.
    for floor in ((month - 1).first_day, date.min) if bills else ():
        if unseen := dict(charges_in_question(facts, book, month).rows()):
            since = max(floor, min(unseen.values()))
            facts = load(facts, meters=unseen, first_day=since, last_day=month.first_day - DAY)
    return inputs.with_usage(facts)


def _not_wholly_read(facts: Facts, first_day: date, last_day: date) -> list[str]:
    """The meters that might need an estimate, and so their history."""
    within = facts.reads.lazy().with_columns(
        pl.col("first_day").clip(first_day, last_day + DAY), pl.col("last_day").clip(None, last_day)
    )
    whole = (
        within.group_by("meter")
        .agg(days=day_count().sum())
        .filter(pl.col("days") == (last_day - first_day).days + 1)
        .select(pl.col("meter").cast(pl.String))
    )
    return facts.meters.join(whole.collect(), on="meter", how="anti")["meter"].to_list()


def settled_together(
    session: Session, book: TariffBook, at: int | None, groups: Collection[str]
) -> set[str]:
    """Some groups, and those with which they share a system band or a cost."""
    tariffs = load_table(session, "groups", at=at).select("group", "tariff")
    theirs = set(tariffs.filter(pl.col("group").is_in(list(groups)))["tariff"])
    costs = load_table(session, "costs", at=at, where={"group": [""]})
    shared = {name for name in theirs if _has_system_band(book, name) or name in costs["tariff"]}
    return {*groups, *tariffs.filter(pl.col("tariff").is_in(list(shared)))["group"]}


def _narrowed(
    session: Session, at: int | None, settled: set[str], meters: Collection[str]
) -> tuple[Facts, set[str]]:
    """The facts behind some statements and bills, and the meters whose usage they need."""
    used = {*meters, *_enrollments(session, at, "group", settled)["meter"]}
    # A bill depends on whether any of its meter's groups defaulted, but not on their usage.
    watched = {*_enrollments(session, at, "meter", meters)["group"]} - settled
    known = {*used, *_enrollments(session, at, "group", watched)["meter"]}
    loaded = list(settled | watched)
    facts = load_facts(session, at=at, groups=loaded, meters=known, usage=False)
    # Every group's openings and nominations say when the books open, and what is on record.
    narrowed = replace(
        with_months_on_record(session, facts, loaded, at),
        openings=load_table(session, "openings", at=at),
        orders=facts.orders.filter(pl.col("meter").is_in(list(known)).fill_null(True)),
    )
    return narrowed, used


def _enrollments(
    session: Session,
    at: int | None,
    column: str,
    ids: Collection[str],
    first_day: date | None = None,
    last_day: date | None = None,
) -> pl.DataFrame:
    return load_table(
        session, "enrollments", at=at, where={column: ids}, first_day=first_day, last_day=last_day
    )


def _has_system_band(book: TariffBook, tariff: str) -> bool:
    return tariff in book.tariffs and any(
        name.endswith("system_band_pct")
        for edition in book.tariffs[tariff].editions()
        for name, _ in edition.terms.figures()
    )


def _only(whole: Settlement, groups: list[str], meters: list[str]) -> Settlement:
    of_group, of_meter = pl.col("group").is_in(groups), pl.col("meter").is_in(meters)
    party = pl.col("party")
    own = (party.is_in(meters) & pl.col("document").ne_missing("statement")) | (
        party.is_in(groups) & pl.col("document").ne_missing("bill")
    )
    return replace(
        whole,
        statements=whole.statements.filter(of_group),
        balances=whole.balances.filter(of_group),
        positions=whole.positions.filter(of_group),
        banks=whole.banks.filter(of_group),
        defaults=whole.defaults.filter(of_group),
        bills=whole.bills.filter(of_meter),
        periods=whole.periods.filter(of_meter),
        final_bills=whole.final_bills.filter(of_meter),
        enrollments=whole.enrollments.filter(of_group | of_meter),
        **listed(whole.findings.filter(own)),
    )
