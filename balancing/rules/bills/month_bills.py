"""A month's customer bills: each rate's charges, version by version (rules 17 to 29)."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from balancing.facts import Facts
from balancing.gasday import GasClock, Month
from balancing.rules.bills import day_charges, parts, period_charges, quantity_charges
from balancing.rules.bills.billing import BILL_LINES, Billing
from balancing.rules.bills.curtailment import Curtailed, curtailed
from balancing.rules.bills.fixed_bill_lines import FixedBills, fixed_bills
from balancing.rules.bills.one_offs import month_charges, own_periods, waiting
from balancing.rules.bills.periods import Periods, bill_periods
from balancing.rules.bills.sources import Sources
from balancing.rules.core import spans
from balancing.rules.core.causes import cause
from balancing.rules.core.terms import in_force
from balancing.rules.orders import coverage
from balancing.rules.statements.prices import PriceBoard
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
    "quantity": quantity_charges.quantity,
    "supply": day_charges.supply,
    "switching": day_charges.switching,
    "curtailment": day_charges.curtailment,
}
PART_LINES = BILL_LINES | {"part": pl.UInt32()}


@dataclass(frozen=True)
class Bills:
    """By meter number. No held meter is in `periods` or `lines`."""

    periods: pl.DataFrame
    lines: pl.DataFrame  # `part` tells which of its meter's rows of `periods` a line is on
    holds: pl.DataFrame  # m, cause
    warnings: pl.DataFrame  # m, cause

    def holding(self, holds: pl.DataFrame) -> "Bills":
        """With these meters' bills held too."""
        settled = ~pl.col("m").is_in(holds["m"].implode())
        held = pl.concat([self.holds, holds]).unique()
        return Bills(self.periods.filter(settled), self.lines.filter(settled), held, self.warnings)


def bills(
    facts: Facts, usage: Usage, sources: Sources, last_day: date, prices: Callable[[], PriceBoard]
) -> Bills:
    month, found = Month.of(last_day), bill_periods(usage, last_day)
    one_offs = month_charges(facts, usage, found.periods, last_day)
    one_offs = one_offs.join(found.holds, on="m", how="anti")
    alone = own_periods(one_offs).select(found.periods.columns)
    billed = spans.in_order(pl.concat([found.periods, alone])) if alone.height else found.periods
    over = _curtailed(_covers(facts, usage, sources, found, month), usage, last_day)
    fixed = fixed_bills(facts, usage, found.periods, month)
    lines, holds = [pl.DataFrame(schema=PART_LINES)], [fixed.holds, found.holds]
    warnings = [
        found.warnings,
        waiting(one_offs, last_day),
        over.warnings,
    ]
    stretches = _with_kinds(parts.stretches(usage.meter_index, billed), alone, fixed)
    # In turns, so that a meter is never in one twice. Meters with no history take a turn alone.
    turn = ("rate_id", "part", "stretch", pl.col("dated_from").is_null())
    turns = dict(iter(stretches.group_by(turn)))
    for (rate_id, part, *_), own in sorted(turns.items()):
        rate = usage.book.rates[str(rate_id)]
        holds.append(_without_terms(own, rate))
        for span in rate.spans(*own.select(pl.min("from_day"), pl.max("to_day")).row(0)):
            begin = partial(
                Billing,
                facts,
                usage,
                sources,
                month,
                rate,
                span.terms,
                over.counted,
                one_offs,
                prices,
            )
            for billing in _priced(begin, own, span.first_day, span.last_day, fixed):
                number = pl.lit(part, pl.UInt32)
                lines += [each.with_columns(part=number) for each in billing.in_order()]
                holds += billing.holds
                warnings += billing.warnings
    whole = Bills(billed, pl.concat(lines), found.holds.clear(), pl.concat(warnings).unique())
    return whole.holding(pl.concat(holds))


def _with_kinds(stretches: pl.DataFrame, alone: pl.DataFrame, fixed: FixedBills) -> pl.DataFrame:
    """With `alone`, for a bill of nothing but one-off charges, and `on_plan`."""
    flags = {"alone": alone.select("m", "first_day"), "on_plan": fixed.customers}
    for name, keys in flags.items():
        if keys.height:
            marked = keys.with_columns(pl.lit(True).alias(name))
            stretches = stretches.join(marked, keys.columns, "left", nulls_equal=True)
        flag = pl.col(name).fill_null(False) if keys.height else pl.lit(False)
        stretches = stretches.with_columns(flag.alias(name))
    return stretches.with_columns(on_plan=pl.col("on_plan") & ~pl.col("alone"))


def _priced(
    begin: Callable[[pl.DataFrame], Billing],
    stretches: pl.DataFrame,
    first_day: date,
    last_day: date,
    fixed: FixedBills,
) -> tuple[Billing, ...]:
    """The stretches of one rate, under the version that is in force on some days."""
    ordinary = (
        stretches.filter(~pl.col("on_plan"))
        .with_columns(
            from_day=pl.max_horizontal("from_day", first_day),
            to_day=pl.min_horizontal("to_day", last_day),
        )
        .filter(pl.col("from_day") <= pl.col("to_day"))
    )
    level = stretches.filter(
        "on_plan",
        pl.col("to_day") == pl.col("last_day"),
        pl.col("last_day").is_between(first_day, last_day),
    )
    return (
        _charged(begin(ordinary.filter(~pl.col("alone"))), _KINDS),
        _charged(begin(ordinary.filter("alone")), {"percent"}),
        _taxed(begin(level.with_columns(from_day="first_day")), fixed.lines),
    )


def _curtailed(covers: pl.DataFrame, usage: Usage, last_day: date) -> Curtailed:
    clocks: dict[GasClock, list[str]] = {}
    for rate in usage.book.rates.values():
        clocks.setdefault(rate.clock, []).append(rate.id)
    found = [
        curtailed(usage.meter_index.on_rates(covers, rate_ids), usage, clock, last_day)
        for clock, rate_ids in clocks.items()
    ]
    return Curtailed(
        pl.concat(each.counted for each in found), pl.concat(each.warnings for each in found)
    )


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
        own = fixed_lines.join(
            billing.periods, on=["m", "to_day"], how="semi", maintain_order="left"
        )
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
    starts = found.periods.filter(pl.col("m").is_first_distinct()).select(
        "m", first_day="period_from"
    )
    earliest = pl.min_horizontal(pl.lit(starts["first_day"].min(), pl.Date), month.first_day)
    recent = facts.orders.filter(
        pl.col("kind") == "curtailment",
        (pl.col("ends_at").dt.date() + pl.duration(days=1) >= earliest).fill_null(True),
        pl.col("starts_at").dt.date() - pl.duration(days=2) <= month.last_day,
    )
    recent = coverage.enforceable(recent, usage.book)
    covered = coverage.covered_meters(
        recent, usage.book, meter_index.rates_by_day(), sources.enrollments
    )
    covered = meter_index.attach(meter_index.numbered(covered), "service_from", "service_to")
    terms = recent.select("order", "enforceable_from", "ends_at", "limit_therms", "per")
    return (
        covered.join(terms, on="order")
        .join(starts, on="m", how="left")
        .with_columns(since=pl.min_horizontal("first_day", month.first_day))
    )
