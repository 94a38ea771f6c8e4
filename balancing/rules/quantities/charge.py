"""A quantity, cut into bands and priced, on the days when its conditions hold (rule 35)."""

from datetime import date

import polars as pl
from polars import col

from balancing import units
from balancing.rules.core import causes
from balancing.rules.core.causes import Cause, cause
from balancing.rules.core.lines import cite, words
from balancing.rules.quantities.bands import band_words, cut, percent_bound
from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.quantities.measures import DAYS, days_of
from balancing.rules.statements.prices import PriceBoard, at_percent
from balancing.tariff.figure import Figure
from balancing.tariff.quantities import UNIT_NAMES, VOLUMES, Band, QuantityCharge

_PRICED = {"band": pl.Int64(), "to_day": pl.Date(), "fixed": pl.Int64(), "indexed": pl.Int64()}
_PRICED |= {"cause": Cause, **dict.fromkeys(["source", "status"], pl.String())}


def unit_name(charge: QuantityCharge) -> str:
    return UNIT_NAMES.get(charge.unit or "dth", charge.unit or "")


def charge_slices(
    charge: QuantityCharge, rows: pl.DataFrame, quantities: Quantities, prices: PriceBoard
) -> pl.DataFrame:
    """The priced slices of rows (KEY, from_day, to_day, part_days, period_days).

    A bill with a part of its period gets that part of the figures that are for a whole one.
    """
    quantities, terms = quantities.within(charge.gas_unit), quantities.terms
    if charge.each == "day":
        rows = days_of(rows).with_columns(
            from_day="gas_day", to_day="gas_day", part_days=1, period_days=1
        )
    rows = rows.filter(quantities.hold(charge.when, rows))
    rows = rows.with_columns(size=quantities.value(charge.quantity, rows)).filter(col("size") > 0)
    basis, pick = (
        quantities.value(name, rows) if name else col("size")
        for name in (charge.percent_of, charge.chosen_by)
    )
    rows = rows.with_columns(basis=basis, pick=pick)

    def shared(value: pl.Expr, applies: bool) -> pl.Expr:
        return units.share(value, col("part_days"), col("period_days")) if applies else value

    def end_of(band: Band) -> pl.Expr:
        if band.up_to:
            figure = pl.lit(band.up_to.scaled(units.QUANTITY), pl.Int64)
            return shared(figure, terms.accrues(charge.chosen_by or charge.quantity))
        if band.up_to_pct:
            return percent_bound(band.up_to_pct)
        return pl.lit(quantities.value(band.up_to_quantity or "", rows))

    slices = cut(
        rows,
        [end_of(band) for band in charge.steps[:-1]],
        whole=charge.apply == "to_whole" or bool(charge.chosen_by),
        upper_owns=charge.bound_in == "upper",
        chosen_by="pick",
    )
    slices = slices.with_columns(slice=shared(col("slice"), not terms.accrues(charge.quantity)))
    return pl.concat(
        _priced(charge, number, slices.filter(band=number), quantities, prices)
        for number in range(len(charge.steps))
    )


def _priced(
    charge: QuantityCharge,
    number: int,
    slices: pl.DataFrame,
    quantities: Quantities,
    prices: PriceBoard,
) -> pl.DataFrame:
    band, measures = charge.steps[number], quantities.measures
    slices = slices.clear() if band.is_free else slices
    rates = [_rate(charge, number, day, quantities, prices) for day in slices["to_day"].unique()]
    slices = slices.join(pl.DataFrame(rates, _PRICED, orient="row"), on=["band", "to_day"])
    agreed = measures.term(band.rate_term or "", slices)
    slices = slices.with_columns(agreed=agreed)
    if band.rate_term and not band.rate:
        lacking = slices.filter(col("agreed").is_null())
        measures.note(lacking, cause("no_term", term=band.rate_term, **causes.DAYS), held=True)
    measures.holds.append(slices.drop_nulls("cause").select(measures.KEY, "cause"))
    rate, is_agreed = pl.coalesce("agreed", "fixed") + col("indexed"), col("agreed").is_not_null()
    if band.least_rate:
        rate = rate.clip(lower_bound=band.least_rate.scaled(units.RATE))
    by_term = words(f"Contract term {band.rate_term}, in place of ", col("source"))
    return slices.with_columns(
        rate=rate,
        detail=pl.lit(_detail(charge, number, quantities)),
        source=pl.when(is_agreed).then(by_term).otherwise("source"),
        status=pl.when(is_agreed & (col("status") == "filed"))
        .then(pl.lit("input"))
        .otherwise("status"),
    ).filter(col("rate").ne_missing(0))


def _rate(
    charge: QuantityCharge, number: int, day: date, quantities: Quantities, prices: PriceBoard
) -> tuple[object, ...]:
    band, terms = charge.steps[number], quantities.terms
    indexed: int | None = 0
    figures: list[Figure | None] = [figure for _, figure in band.figures()]
    missing = None
    if band.price:
        quote = prices.quote(terms, band.price, day)
        indexed, missing = quote.price, quote.missing
        if indexed is not None:
            percent = band.price_pct.scaled(units.PERCENT) if band.price_pct else units.WHOLE
            indexed = per_unit(at_percent(indexed, percent), quantities)
        figures += quote.figures
    if number:
        figures += [charge.steps[number - 1].up_to, charge.steps[number - 1].up_to_pct]
    figures += [figure for each in charge.when for figure in each.limits.values()]
    figures += terms.figures_behind(charge.reads)
    figures += [terms.dth_per_mcf] * (quantities.unit in VOLUMES)
    source, status = cite(figures)
    fixed = band.rate.scaled(units.RATE) if band.rate else 0
    return number, day, fixed, indexed, missing, source or "the tariff's price", status


def per_unit(price: int, quantities: Quantities) -> int:
    """A price of a Dth, for one of the unit that the quantities are in."""
    return units.divide(price * quantities.size_of(quantities.unit), quantities.size_of("dth"))


def _detail(charge: QuantityCharge, number: int, quantities: Quantities) -> str:
    called = quantities.terms.called

    def end(band: Band) -> tuple[str, str] | None:
        if band.up_to_pct:
            return f"{band.up_to_pct}%", f" of {called(charge.percent_of or '')}"
        if band.up_to:
            return str(band.up_to), "" if charge.chosen_by else f" {unit_name(charge)}"
        return (called(band.up_to_quantity), "") if band.up_to_quantity else None

    told = band_words(end(charge.steps[number - 1]) if number else None, end(charge.steps[number]))
    return f", {called(charge.chosen_by)}{told[1:]}" if charge.chosen_by and told else told


def as_lines(charge: QuantityCharge, slices: pl.DataFrame, quantities: Quantities) -> pl.DataFrame:
    """A row for each party, band and rate, with its `slice`, and the `working` that tells of it."""
    key, called = quantities.measures.KEY, quantities.terms.called
    merged = (
        slices.group_by(key, "band", "rate", "detail")
        .agg(
            pl.sum("slice", "size", "basis"),
            pl.min("from_day", "source", "status"),
            pl.max("to_day"),
            pl.any("estimated"),
            days=pl.len(),
        )
        .sort(key, "band", *DAYS)
    )

    def amount(name: str) -> pl.Expr:
        is_gas = (charge.unit or "dth") in UNIT_NAMES
        return words(units.as_text(col(name), units.QUANTITY), f" {unit_name(charge)}" * is_gas)

    told: list[str | pl.Expr] = [f"{quantities.terms.heading(charge.quantity)}: ", amount("size")]
    if charge.percent_of:
        told += [f" against {called(charge.percent_of)} of ", amount("basis")]
    if charge.each == "day":
        told += [
            " on ",
            col("days"),
            pl.when(days=1).then(pl.lit(" day")).otherwise(pl.lit(" days")),
        ]
    is_plain = charge.quantity == "once"
    return merged.with_columns(working=pl.lit(None, pl.String) if is_plain else words(*told))
