"""Bills under a fixed-bill term, in place of the ordinary rate's (rules 28 and 29)."""

from dataclasses import dataclass

import polars as pl

from balancing.facts import Facts
from balancing.gasday import Month, day_count
from balancing.rules import fixed_bill, spans
from balancing.rules.billing import BILL_HOLDS, BILL_LINES
from balancing.rules.lines import cite, lines, words
from balancing.rules.periods import billable_reads
from balancing.rules.usage import Usage
from balancing.tariff.fixed_bill import PlanTerms


@dataclass(frozen=True)
class FixedBills:
    meters: pl.Series  # the numbers of the meters on a fixed bill this month
    lines: pl.DataFrame
    holds: pl.DataFrame


def _months_after(later: pl.Expr, earlier: pl.Expr) -> pl.Expr:
    years = later.dt.year() - earlier.dt.year()
    return (years * 12 + later.dt.month() - earlier.dt.month()).cast(pl.Int64)


def fixed_bills(facts: Facts, usage: Usage, periods: pl.DataFrame, month: Month) -> FixedBills:
    """A term keeps the plan's figures of its first month. A later term replaces an earlier one."""
    now = pl.lit(month.first_day)
    latest = (
        facts.fixed_bills.filter(
            pl.col("first_month") <= now, pl.col("ended_by").ne_missing("rescinded")
        )
        .sort("first_month")
        .unique("meter", keep="last")
        .filter((pl.col("last_month") >= now).fill_null(True))
        .with_columns(served=_months_after(now, pl.col("first_month")) + 1)
    )
    meters = [pl.Series(dtype=pl.UInt32)]
    found, holds = [pl.DataFrame(schema=BILL_LINES)], [pl.DataFrame(schema=BILL_HOLDS)]
    for (plan, first_month), own in usage.roster.numbered(latest).group_by("plan", "first_month"):
        terms = usage.book.plans[str(plan)].on(own["first_month"][0])
        if terms is None:
            holds.append(
                own.select(
                    "m", reason=pl.lit(f"plan {plan} has no version in force for {first_month}")
                )
            )
            continue
        own = own.filter(pl.col("served") <= int(terms.months))
        meters.append(own["m"])
        billed = own.join(periods, on="m").with_columns(from_day="first_day", to_day="last_day")
        found.append(_instalments(billed, terms, month))
        ending = (pl.col("last_month") == now) & (pl.col("served") < int(terms.months))
        unread = own.filter(ending).join(periods, on="m", how="anti")
        holds.append(
            unread.select("m", reason=pl.lit("its fixed bill ends, which needs a last read"))
        )
        leaving = _with_metered(billed.filter(ending), usage)
        incomplete = pl.col("metered").is_null()
        missing = words("its fixed bill ends, which needs every read since ", pl.col("first_month"))
        holds.append(leaving.filter(incomplete).select("m", reason=missing))
        found += _exits(leaving.filter(~incomplete), terms)
    return FixedBills(pl.concat(meters), pl.concat(found), pl.concat(holds))


def _lines(rows: pl.DataFrame, part: fixed_bill.Part, rule: str) -> pl.DataFrame:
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


def _instalments(billed: pl.DataFrame, terms: PlanTerms, month: Month) -> pl.DataFrame:
    """A month in which no read ended had no bill, so the next bill carries its instalment too."""
    since_last_bill = _months_after(pl.lit(month.first_day), spans.shifted("first_day", -1))
    count = since_last_bill.clip(1, pl.col("served"))
    part = fixed_bill.instalments(terms, pl.col("annual_therms"), pl.col("renewal"), count)
    return _lines(billed.with_columns(estimated=False), part, "28")


def _with_metered(leaving: pl.DataFrame, usage: Usage) -> pl.DataFrame:
    """With the therms of all the term's bills; null unless its reads run unbroken from its start."""
    term = (
        billable_reads(usage)
        .join(leaving.select("m", "first_month", until="last_day"), on="m")
        .filter(pl.col("last_day").is_between("first_month", "until"))
        .group_by("m", "first_month")
        .agg(pl.min("first_day"), pl.max("last_day"))
    )
    whole = (pl.col("known_days") == day_count()) & (
        pl.col("first_day") <= pl.col("first_month").dt.month_end()
    )
    metered = usage.between(term).select("m", "estimated", metered=pl.when(whole).then("therms"))
    return leaving.drop("estimated").join(metered, on="m", how="left")


def _exits(leaving: pl.DataFrame, terms: PlanTerms) -> list[pl.DataFrame]:
    if leaving.is_empty():
        return []
    given = (pl.col(name) for name in ("annual_therms", "renewal", "served", "metered"))
    quoted, renewal, months, metered = given
    by_company = pl.col("ended_by").eq_missing("company")
    parts = fixed_bill.early_exit(terms, quoted, renewal, months, metered, by_company)
    return [_lines(leaving, part, "29") for part in parts]
