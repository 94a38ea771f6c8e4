"""A month's customer bills: each rate's charges, version by version (rules 17 to 29)."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.bills import day_charges, period_charges
from balancing.rules.bills.billing import BILL_LINES, Billing
from balancing.rules.bills.curtailment import curtailed
from balancing.rules.bills.fixed_bill_lines import fixed_bills
from balancing.rules.bills.one_offs import month_charges, own_periods, waiting
from balancing.rules.bills.periods import Periods, bill_periods
from balancing.rules.bills.sources import Sources
from balancing.rules.core import spans
from balancing.rules.core.causes import cause, month_cause
from balancing.rules.core.terms import in_force
from balancing.rules.orders import coverage
from balancing.rules.usage.daily import Usage
from balancing.tariff.charges import PercentCharge
from balancing.tariff.rate import Rate

_KINDS: dict[str, Callable[[Billing, str, Any], None]] = {
    "fixed": period_charges.fixed,
    "per_therm": period_charges.per_therm,
    "weather": period_charges.weather,
    "demand": period_charges.demand,
    "minimum": period_charges.minimum,
    "percent": period_charges.percent,
    "supply": day_charges.supply,
    "switching": day_charges.switching,
    "curtailment": day_charges.curtailment,
}
_METER_COLUMNS = ("rate_id", "meter_group", "amr", "base_load", "fluctuating", "tax_exempt")


@dataclass(frozen=True)
class Bills:
    """By meter number. No held meter is in `periods` or `lines`."""

    periods: pl.DataFrame
    lines: pl.DataFrame
    holds: pl.DataFrame  # m, cause
    warnings: pl.DataFrame  # m, cause

    def holding(self, holds: pl.DataFrame) -> "Bills":
        """With these meters' bills held too."""
        settled = ~pl.col("m").is_in(holds["m"].implode())
        held = pl.concat([self.holds, holds]).unique()
        return Bills(self.periods.filter(settled), self.lines.filter(settled), held, self.warnings)


def bills(facts: Facts, usage: Usage, sources: Sources, last_day: date) -> Bills:
    month, found = Month.of(last_day), bill_periods(usage, last_day)
    one_offs = month_charges(facts, usage, found.periods, last_day)
    one_offs = one_offs.join(found.holds, on="m", how="anti")
    alone = own_periods(one_offs)
    billed = pl.concat([found.periods, alone]).sort("m") if alone.height else found.periods
    periods = usage.meter_index.attach(billed, *_METER_COLUMNS)
    covers = _covers(facts, usage, sources, found, month)
    fixed = fixed_bills(facts, usage, found.periods, month)
    lines, holds = [pl.DataFrame(schema=BILL_LINES)], [fixed.holds, found.holds]
    warnings = [
        found.unread.with_columns(month_cause("no_read", month)),
        waiting(one_offs, last_day),
    ]
    for rate_id in usage.meter_index.meters["rate_id"].unique().sort():
        rate, own = usage.book.rates[rate_id], periods.filter(rate_id=rate_id)
        over = curtailed(usage.meter_index.on_rates(covers, [rate_id]), usage, rate.clock, last_day)
        warnings.append(over.unverifiable.select("m", cause("unverifiable", order=pl.col("order"))))
        if own.is_empty():
            continue
        holds.append(_without_terms(own, rate))
        is_alone = pl.col("m").is_in(alone["m"].implode())
        on_plan = pl.col("m").is_in(fixed.meters.implode()) & ~is_alone
        for span in rate.spans(*own.select(pl.min("first_day"), pl.max("last_day")).row(0)):
            begin = partial(
                Billing, facts, usage, sources, month, rate, span.terms, over.counted, one_offs
            )
            ordinary = own.filter(~on_plan).with_columns(
                from_day=pl.max_horizontal("first_day", span.first_day),
                to_day=pl.min_horizontal("last_day", span.last_day),
            )
            level = own.filter(
                on_plan, pl.col("last_day").is_between(span.first_day, span.last_day)
            )
            ordinary = ordinary.filter(pl.col("from_day") <= pl.col("to_day"))
            level = level.with_columns(from_day="first_day", to_day="last_day")
            for billing in (
                _charged(begin(ordinary.filter(~is_alone)), _KINDS),
                _charged(begin(ordinary.filter(is_alone)), {"percent"}),
                _taxed(begin(level), fixed.lines),
            ):
                lines += billing.in_order()
                holds += billing.holds
                warnings += billing.warnings
    whole = Bills(billed, pl.concat(lines), found.holds.clear(), pl.concat(warnings).unique())
    return whole.holding(pl.concat(holds))


def _charged(billing: Billing, kinds: Collection[str]) -> Billing:
    if not billing.periods.is_empty():
        day_charges.one_off(billing)
        for code, charge in billing.terms.charges.items():
            if charge.kind in kinds:
                _KINDS[charge.kind](billing, code, charge)
    return billing


def _taxed(billing: Billing, fixed_lines: pl.DataFrame) -> Billing:
    """Of the ordinary rate, a fixed bill keeps only one-offs and the tax of its last day."""
    if not billing.periods.is_empty():
        day_charges.one_off(billing)
        own = fixed_lines.join(billing.periods, on="m", how="semi", maintain_order="left")
        billing.lines["fixed_bill"] = [own]
        for code, charge in billing.terms.charges.items():
            if isinstance(charge, PercentCharge) and charge.tax:
                period_charges.percent(billing, code, charge.model_copy(update={"of": ()}))
    return billing


def _without_terms(periods: pl.DataFrame, rate: Rate) -> pl.DataFrame:
    days = spans.each_day(periods.select("first_day", "last_day").unique())
    priced = pl.any_horizontal(in_force(edition, "gas_day") for edition in rate.editions())
    bare = days.filter(~priced).group_by("first_day", "last_day").min()
    return periods.join(bare, on=["first_day", "last_day"]).select(
        "m", cause("no_version", schedule=f"rate {rate.id}", first_day=pl.col("gas_day"))
    )


def _covers(
    facts: Facts, usage: Usage, sources: Sources, found: Periods, month: Month
) -> pl.DataFrame:
    """Curtailments by meter, to be looked at over its period and the month."""
    meter_index = usage.meter_index
    earliest = pl.min_horizontal(pl.lit(found.periods["first_day"].min(), pl.Date), month.first_day)
    recent = facts.orders.filter(
        pl.col("kind") == "curtailment",
        (pl.col("ends_at").dt.date() + pl.duration(days=1) >= earliest).fill_null(True),
        pl.col("starts_at").dt.date() - pl.duration(days=2) <= month.last_day,
    )
    recent = coverage.enforceable(recent, usage.book)
    covered = coverage.covered_meters(recent, usage.book, meter_index.meters, sources.enrollments)
    covered = meter_index.attach(meter_index.numbered(covered), "service_from", "service_to")
    terms = recent.select("order", "enforceable_from", "ends_at", "limit_therms", "per")
    return (
        covered.join(terms, on="order")
        .join(found.periods.select("m", "first_day"), on="m", how="left")
        .with_columns(since=pl.min_horizontal("first_day", month.first_day))
    )
