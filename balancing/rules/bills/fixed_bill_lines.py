"""Bills under a fixed-bill term, in place of the ordinary rate's (rules 28 and 29)."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from balancing.facts import Facts
from balancing.gasday import Month, day_count
from balancing.rules.bills import parts
from balancing.rules.bills.billing import BILL_HOLDS, BILL_LINES
from balancing.rules.bills.periods import billable_reads
from balancing.rules.core import spans
from balancing.rules.core.causes import cause, month_cause
from balancing.rules.core.lines import cite, lines
from balancing.rules.fixed_bills import pricing
from balancing.rules.usage.daily import Usage
from balancing.tariff.fixed_bill import PlanTerms

_CUSTOMER = ["m", "customer_from"]


@dataclass(frozen=True)
class FixedBills:
    customers: pl.DataFrame  # m, customer_from: who is on a fixed bill this month
    lines: pl.DataFrame
    holds: pl.DataFrame


def _months_after(later: pl.Expr, earlier: pl.Expr) -> pl.Expr:
    years = later.dt.year() - earlier.dt.year()
    return (years * 12 + later.dt.month() - earlier.dt.month()).cast(pl.Int64)


def _in_force(facts: Facts, month: pl.Expr, among: pl.DataFrame | None = None) -> pl.DataFrame:
    """Each meter's latest term to have begun by a month, unless it was ended before that."""
    terms = facts.fixed_bills if among is None else facts.fixed_bills.join(among, on="meter")
    return (
        terms.filter(pl.col("first_month") <= month, pl.col("ended_by").ne_missing("rescinded"))
        .sort("first_month")
        .unique("meter", keep="last")
        .filter((pl.col("last_month") >= month).fill_null(True))
        .with_columns(served=_months_after(month, pl.col("first_month")) + 1)
    )


def _by_plan(
    rows: pl.DataFrame, usage: Usage, holds: list[pl.DataFrame]
) -> Iterator[tuple[PlanTerms, pl.DataFrame]]:
    """Terms that have not run out, by their figures. Those with no figures go to `holds`."""
    rows = usage.meter_index.on(usage.meter_index.numbered(rows), "first_month", "customer_from")
    for (plan, _), own in rows.group_by("plan", "first_month"):
        if terms := usage.book.plans[str(plan)].on(own["first_month"][0]):
            yield terms, own.filter(pl.col("served") <= int(terms.months))
        else:
            missing = cause("no_version", schedule=f"plan {plan}", first_day=pl.col("first_month"))
            holds.append(own.select("m", missing))


def fixed_bills(facts: Facts, usage: Usage, periods: pl.DataFrame, month: Month) -> FixedBills:
    """A term keeps the plan's figures of its first month. A later term replaces an earlier one.

    It belongs to the customer who held the meter as that month began, and to no later one.
    """
    customers = [pl.DataFrame(schema={"m": pl.UInt32, "customer_from": pl.Date})]
    found, holds = [pl.DataFrame(schema=BILL_LINES)], [pl.DataFrame(schema=BILL_HOLDS)]
    if facts.fixed_bills.is_empty():
        return FixedBills(*customers, *found, *holds)
    index = usage.meter_index
    periods = periods.join(index.numbered(facts.fixed_bills), on="m", how="semi")
    periods = parts.by_customer(index, periods)
    now = pl.lit(month.first_day)
    # A month in which no read ended had no bill, so the next bill carries its instalment too.
    months_due = _months_after(now, spans.shifted("first_day", -1)).clip(1)
    for terms, own in _by_plan(_in_force(facts, now), usage, holds):
        customers.append(own.select(_CUSTOMER))
        billed = _with_periods(own, periods)
        renewed = (
            usage.meter_index.attach(billed, "meter")
            .filter("renewal")
            .select(
                "meter",
                month_before=pl.col("first_month").dt.offset_by("-1mo"),
                unbilled=months_due - pl.col("served"),
            )
        )
        before = _in_force(facts, pl.col("month_before"), renewed.filter(pl.col("unbilled") > 0))
        for old_terms, old in _by_plan(before, usage, holds):
            found.append(_instalments(_with_periods(old, periods), old_terms, pl.col("unbilled")))
        found.append(_instalments(billed, terms, months_due))
        ending = (pl.col("last_month") == now) & (pl.col("served") < int(terms.months))
        unread = own.filter(ending).join(periods, on=_CUSTOMER, how="anti", nulls_equal=True)
        holds.append(unread.select("m", month_cause("no_last_read", month)))
        leaving = _with_metered(billed.filter(ending), usage)
        incomplete = pl.col("metered").is_null()
        missing = cause("no_term_reads", first_day=pl.col("first_month"), last_day=month.last_day)
        holds.append(leaving.filter(incomplete).select("m", missing))
        found += _exits(leaving.filter(~incomplete), terms)
    return FixedBills(pl.concat(customers), pl.concat(found), pl.concat(holds))


def _with_periods(terms: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    return terms.join(periods, on=_CUSTOMER, nulls_equal=True).with_columns(
        from_day="first_day", to_day="last_day"
    )


def _lines(rows: pl.DataFrame, part: pricing.Part, rule: str) -> pl.DataFrame:
    return lines(
        rows,
        "m",
        code=part.code,
        description=part.description,
        quantity=part.quantity,
        unit=part.unit,
        rate=part.rate,
        rule=rule,
        citation=cite(part.figures),
        reference=pl.col("plan"),
        working=part.working,
    )


def _instalments(billed: pl.DataFrame, terms: PlanTerms, due: pl.Expr) -> pl.DataFrame:
    part = pricing.instalments(terms, pl.min_horizontal(due, "served"))
    return _lines(pricing.priced(billed, terms).with_columns(estimated=False), part, "28")


def metered_in_term(terms: pl.DataFrame, usage: Usage) -> pl.DataFrame:
    """m, last_day, estimated, metered, for terms (m, first_month, until) that have a read.

    `metered` is the therms of the bills so far; null unless they run unbroken from the start.
    """
    read = (
        billable_reads(usage)
        .join(terms, on="m")
        .filter(pl.col("last_day").is_between("first_month", "until"))
        .group_by("m", "first_month")
        .agg(pl.min("first_day"), pl.max("last_day"))
    )
    read = usage.meter_index.on(read, "first_month", "service_from", "customer_from", "customer_to")
    read = spans.clipped(read, pl.col("customer_from"), pl.col("customer_to"))
    starts = pl.max_horizontal("first_month", "service_from")
    whole = (pl.col("known_days") == day_count()) & (pl.col("first_day") <= starts)
    return usage.between(read).select(
        "m", "last_day", "estimated", metered=pl.when(whole).then("therms")
    )


def _with_metered(leaving: pl.DataFrame, usage: Usage) -> pl.DataFrame:
    metered = metered_in_term(leaving.select("m", "first_month", until="period_to"), usage)
    return leaving.drop("estimated").join(metered.drop("last_day"), on="m", how="left")


def _exits(leaving: pl.DataFrame, terms: PlanTerms) -> list[pl.DataFrame]:
    if leaving.is_empty():
        return []
    leaving = leaving.with_columns(by_company=pl.col("ended_by").eq_missing("company"))
    rows, charges = pricing.early_exit(pricing.priced(leaving, terms), terms)
    return [_lines(rows, part, "29") for part in charges]
