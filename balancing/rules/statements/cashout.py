"""Cutting an imbalance into tiers, and pricing or carrying each (rule 15)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from balancing import units
from balancing.rules.core.causes import Cause
from balancing.rules.core.lines import cite, dth, lines, words
from balancing.rules.quantities.bands import OPEN, band_words, cut, percent_bound
from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.statements.prices import PriceBoard, Quote, at_percent
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.cashout import SIDES, Cashout, Tier, Tiers
from balancing.tariff.figure import Figure

BASIS_COLUMNS = {"usage": "usage", "deliveries": "delivered", "nominations": "nominated"}

_TIERS: dict[str, pl.DataType] = {
    "to_day": pl.Date(),
    "at_par": pl.Boolean(),
    "band": pl.Int64(),
    "tier_rate": pl.Int64(),
    "par": pl.Int64(),
    "cause": Cause,
    **dict.fromkeys(["heading", "pricing", "source", "status"], pl.String()),
}
_SIDE = pl.when(col("net") < 0).then(pl.lit("short")).otherwise(pl.lit("long"))


@dataclass(frozen=True)
class CashedOut:
    lines: pl.DataFrame
    holds: pl.DataFrame  # group, cause
    # A row for each line: its columns from `cut`, side, choice (of `Cashout.choices`), at_par,
    # description, and cashed_out (long is positive). The rest of each net is carried.
    slices: pl.DataFrame


def _sliced(
    nets: pl.DataFrame, table: Cashout, quantities: Quantities
) -> Iterator[tuple[str, Tiers, pl.DataFrame]]:
    """Each side and choice of tiers that some net falls under, with those nets' slices."""
    nets = nets.with_columns(size=col("net").abs(), side=_SIDE).filter(col("size") > 0)
    for side in SIDES:
        left = nets.filter(side=side)
        for number, choice in enumerate(table.choices(side)):
            own = left
            if choice.when and left.height:
                applies = quantities.hold(choice.when, left)
                own, left = left.filter(applies), left.filter(~applies)
            if own.is_empty():
                continue
            basis = BASIS_COLUMNS.get(choice.percent_of) or quantities.value(choice.percent_of, own)
            own = own.with_columns(basis=basis, choice=number)
            bounds = [
                percent_bound(tier.up_to_pct)
                if tier.up_to_pct
                else pl.lit(quantities.value(tier.up_to_quantity or "", own))
                for tier in choice.tiers[:-1]
            ]
            whole, upper_owns = choice.apply == "to_whole", table.bound_in == "upper"
            carrying = [n for n, tier in enumerate(choice.tiers) if tier.carry]
            slices = cut(own, bounds, whole=whole, upper_owns=upper_owns)
            yield side, choice, slices.with_columns(carry=col("band").is_in(carrying))


def carry_limits(rows: pl.DataFrame, table: Cashout, quantities: Quantities) -> pl.DataFrame:
    """The rows with the most that each side can carry, as `short` and `long`."""
    rows = rows.with_row_index("row")
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        endless = rows.with_columns(net=pl.lit(sign * OPEN))
        found = [rows.clear().select("row", slice=pl.lit(0, pl.Int64))]
        found += [
            s.filter("carry").select("row", "slice")
            for *_, s in _sliced(endless, table, quantities)
        ]
        rows = rows.join(pl.concat(found), on="row", how="left", maintain_order="left")
        rows = rows.with_columns(col("slice").fill_null(0).alias(side)).drop("slice")
    return rows.drop("row")


def cash_out(
    nets: pl.DataFrame,
    table: Cashout,
    terms: BalancingTerms,
    quantities: Quantities,
    prices: PriceBoard,
    *,
    code: str,
    title: pl.Expr,
    rule: str,
) -> CashedOut | None:
    """`nets` has group, from_day, to_day, net, may_carry, system_within, estimated, bases."""
    size, piece, side = col("size"), col("slice"), col("side")
    exempt = table.exempt_dth.scaled(units.DTH) if table.exempt_dth else 0
    nets = nets.with_columns(at_par=col("system_within") | (col("net").abs() <= exempt))
    priced = []
    for its_side, choice, slices in _sliced(nets, table, quantities):
        cashed = slices.filter(~(col("carry") & col("may_carry")))
        cases = ["to_day", "at_par", "band"]
        tiers = [
            _tier(table, choice, its_side, terms, prices, *case)
            for case in cashed.select(cases).unique().rows()
        ]
        found = cashed.join(pl.DataFrame(tiers, schema=_TIERS, orient="row"), on=cases)
        priced.append(found.with_columns(basis_name=pl.lit(terms.called(choice.percent_of))))
    if not priced:
        return None
    slices = (
        pl.concat(priced)
        .with_columns(
            cashed_out=pl.when(side == "short").then(-piece).otherwise(piece),
            description=words(title, ": ", side, col("heading")),
        )
        .sort("group", "to_day", "band")
    )
    charged = lines(
        slices,
        "group",
        code=code,
        description=col("description"),
        quantity=-col("cashed_out"),
        unit="Dth",
        rate=col("tier_rate"),
        rule=rule,
        citation=(col("source"), col("status")),
        working=words(
            *("Net ", dth(size), " ", side, " against ", col("basis_name"), " of ", dth("basis")),
            *("; ", dth(piece), " of it at ", col("pricing")),
        ),
        par_rate=col("par"),
    )
    return CashedOut(charged, slices.drop_nulls("cause").select("group", "cause"), slices)


def tier_price(
    table: Cashout, tier: Tier, side: str, at_par: bool
) -> tuple[Figure | None, str, list[Figure]]:
    """The percentage, the name of the price that it is of, and what is added after it."""
    percent, name, adder = (None, None, None) if at_par else tier.premium(side)
    return percent, (percent and name) or table.par(side), [*filter(None, (table.adder, adder))]


def par_quote(
    table: Cashout, name: str, terms: BalancingTerms, prices: PriceBoard, day: date
) -> Quote:
    """What gas is worth with no premium."""
    quote = prices.quote(terms, name, day)
    if quote.price is None or not table.adder:
        return quote
    return Quote(quote.price + table.adder.scaled(units.RATE), None, (*quote.figures, table.adder))


def _tier(
    table: Cashout,
    choice: Tiers,
    side: str,
    terms: BalancingTerms,
    prices: PriceBoard,
    day: date,
    at_par: bool,
    number: int,
) -> tuple[object, ...]:
    tier, below = choice.tiers[number], choice.tiers[number - 1] if number else Tier()
    percent, name, adders = tier_price(table, tier, side, at_par)
    quote = prices.quote(terms, name, day)
    rate, pricing = quote.price, None
    if quote.price is not None:
        rate = at_percent(quote.price, percent.scaled(units.PERCENT) if percent else units.WHOLE)
        rate += sum(adder.scaled(units.RATE) for adder in adders)
        shown = units.plain(quote.price, units.RATE)
        added = "".join(f", {'less' if a.value < 0 else 'plus'} ${abs(a.value):f}" for a in adders)
        pricing = f"{percent or 100}% of the {name} price, ${shown}/Dth{added}"
        pricing += _why_par(tier, at_par)
    par = par_quote(table, table.par(side), terms, prices, day).price
    figures = [percent, below.up_to_pct, tier.up_to_pct, table.exempt_dth, table.system_band_pct]
    figures += [*quote.figures, terms.retention.percent, *adders]
    figures += [figure for each in choice.when for figure in each.limits.values()]
    figures += terms.figures_behind(choice.reads)

    def end(of: Tier) -> tuple[str, str] | None:
        if of.up_to_pct:
            return f"{of.up_to_pct}%", f" of {terms.called(choice.percent_of)}"
        return (terms.called(of.up_to_quantity), "") if of.up_to_quantity else None

    heading = band_words(end(below), end(tier)) + f" ({choice.description})" * bool(choice.when)
    par = rate if par is None else par
    return day, at_par, number, rate, par, quote.missing, heading, pricing, *cite(figures)


def _why_par(tier: Tier, at_par: bool) -> str:
    if tier.carry:
        return "; it is not carried, since the group has no meter left"
    return "; no premium, since it or the system's imbalance is small" if at_par else ""
