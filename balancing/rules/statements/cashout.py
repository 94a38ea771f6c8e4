"""Cutting an imbalance into tiers, and pricing or carrying each (rule 15)."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing import units
from balancing.rules.core.causes import Cause
from balancing.rules.core.lines import cite, dth, lines, words
from balancing.rules.statements.prices import PriceBoard, at_percent
from balancing.tariff.balancing import BalancingTerms, Cashout, Tier

BASIS_COLUMNS = {"usage": "usage", "deliveries": "delivered", "nominations": "nominated"}

_TIERS: dict[str, pl.DataType] = {
    "to_day": pl.Date(),
    "short": pl.Boolean(),
    "at_par": pl.Boolean(),
    "tier": pl.Int64(),
    "lower_pct": pl.Int64(),
    "upper_pct": pl.Int64(),
    "carry": pl.Boolean(),
    "tier_rate": pl.Int64(),
    "par": pl.Int64(),
    "cause": Cause,
    **dict.fromkeys(["band", "pricing", "source", "status"], pl.String()),
}


@dataclass(frozen=True)
class CashedOut:
    lines: pl.DataFrame
    holds: pl.DataFrame  # group, cause
    cashed: pl.DataFrame  # group, cashed_out (long is positive); the rest of each net is carried


def cash_out(
    nets: pl.DataFrame,
    table: Cashout,
    terms: BalancingTerms,
    prices: PriceBoard,
    *,
    code: str,
    title: pl.Expr,
    rule: str,
) -> CashedOut:
    """`nets` has group, from_day, to_day, net, basis, may_carry, system_within and estimated."""
    size, basis, piece = pl.col("net").abs(), pl.col("basis"), pl.col("slice")
    exempt = table.exempt_dth.scaled(units.DTH) if table.exempt_dth else 0
    nets = nets.filter(size > 0).with_columns(
        short=pl.col("net") < 0, at_par=pl.col("system_within") | (size <= exempt)
    )
    lower = units.percent_of(basis, pl.col("lower_pct"))
    upper = pl.min_horizontal(units.percent_of(basis, pl.col("upper_pct")), size)
    reached = (lower < size) & (upper == size)
    cut = size * reached if table.apply == "to_whole" else upper - lower
    cases = ["to_day", "short", "at_par"]
    tiers = [
        row
        for case in nets.select(cases).unique().rows()
        for row in _tiers(table, terms, prices, *case)
    ]
    slices = (
        nets.join(pl.DataFrame(tiers, schema=_TIERS, orient="row"), on=cases)
        .with_columns(slice=cut)
        .filter(piece > 0, ~(pl.col("carry") & pl.col("may_carry")))
        .sort("group", "to_day", "tier")
    )
    side = pl.when("short").then(pl.lit("short")).otherwise(pl.lit("long"))
    quantity = pl.when("short").then(piece).otherwise(-piece)
    charged = lines(
        slices,
        "group",
        code=code,
        description=words(title, ": ", side, pl.col("band")),
        quantity=quantity,
        unit="Dth",
        rate=pl.col("tier_rate"),
        rule=rule,
        citation=(pl.col("source"), pl.col("status")),
        working=words(
            *("Net ", dth(size), " ", side, f" against {table.percent_of} of ", dth(basis)),
            *("; ", dth(piece), " of it at ", pl.col("pricing")),
        ),
        par_rate=pl.col("par"),
    )
    return CashedOut(
        charged,
        slices.drop_nulls("cause").select("group", "cause"),
        slices.select("group", cashed_out=-quantity),
    )


def _tiers(
    table: Cashout, terms: BalancingTerms, prices: PriceBoard, day: date, short: bool, at_par: bool
) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    par = prices.quote(terms, table.price, day)
    for number, (below, tier) in enumerate(zip((None, *table.tiers), table.tiers, strict=False)):
        lower, upper = below.up_to_pct if below else None, tier.up_to_pct
        percent = None if at_par else tier.short_pct if short else tier.long_pct
        name = (percent and (tier.short_price if short else tier.long_price)) or table.price
        quote = prices.quote(terms, name, day)
        rate, pricing = quote.price, None
        if quote.price is not None:
            if percent:
                rate = at_percent(quote.price, percent.scaled(units.PERCENT))
            shown = units.plain(quote.price, units.RATE)
            pricing = f"{percent or 100}% of the {name} price, ${shown}/Dth{_why_par(tier, at_par)}"
        exemptions = (table.exempt_dth, table.system_band_pct)
        figures = [percent, lower, upper, *exemptions, *quote.figures, terms.retention.percent]
        bounds = [f"over {lower}%"] * bool(lower) + [f"up to {upper}%"] * bool(upper)
        rows.append(
            (
                *(day, short, at_par, number),
                lower.scaled(units.PERCENT) if lower else 0,
                upper.scaled(units.PERCENT) if upper else None,
                *(tier.carry, rate, rate if par.price is None else par.price, quote.missing),
                f", {' and '.join(bounds)} of {table.percent_of}" if bounds else "",
                pricing,
                *cite(figures),
            )
        )
    return rows


def _why_par(tier: Tier, at_par: bool) -> str:
    if tier.carry:
        return "; it is not carried, since the group has no meter left"
    return "; no premium, since it or the system's imbalance is small" if at_par else ""
