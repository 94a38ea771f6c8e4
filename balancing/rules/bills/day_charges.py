"""Charges that belong to days of a bill's period (rules 18, 19, 21 and 22)."""

from datetime import date

import polars as pl

from balancing import units
from balancing.gasday import Month
from balancing.rules.bills.billing import Billing
from balancing.rules.core import spans
from balancing.rules.core.causes import RANGE, Cause, cause, month_cause
from balancing.rules.core.lines import cite, one_off_lines, therms, words
from balancing.rules.statements.prices import PriceBoard, Quote
from balancing.tariff import charges
from balancing.tariff.figure import Figure
from balancing.tariff.rate import ONE_OFF, RateTerms

_CURTAILMENT_RATES = {"gas_day": pl.Date(), "rate": pl.Int64(), "cause": Cause}
_CURTAILMENT_RATES |= dict.fromkeys(["source", "status"], pl.String())


def supply(billing: Billing, code: str, charge: charges.SupplyCharge) -> None:
    ranges = billing.periods.select("m", first_day="from_day", last_day="to_day")
    stretches = billing.sources.stretches(ranges).filter(source=charge.source)
    first_day, last_day = billing.days
    priced: list[tuple[date, date, Figure | None]] = [(first_day, last_day, charge.rate)]
    if charge.monthly:
        months = Month.of(first_day).through(Month.of(last_day))
        priced = [
            (month.first_day, month.last_day, charge.monthly.get(str(month))) for month in months
        ]
    for since, until, figure in priced:
        used = billing.usage.between(spans.clipped(stretches, since, until))
        if figure is None:
            lacking = month_cause(
                "no_monthly_rate", Month.of(since), rate=billing.rate.id, charge=code
            )
            billing.hold(used, lacking)
            continue
        unspread = used.filter(pl.col("therms").is_null())
        billing.hold(unspread, cause("no_weather_to_spread", near="near", **RANGE))
        totals = used.group_by("m").agg(
            pl.sum("therms", "known_days"),
            pl.any("estimated"),
            from_day=pl.min("first_day"),
            to_day=pl.max("last_day"),
        )
        billing.add(
            *(code, charge, totals),
            quantity=pl.col("therms") * units.QUANTITY_PER_GAS,
            unit="therm",
            rate=figure.scaled(units.RATE),
            rule="18",
            citation=cite([figure]),
            working=pl.format(
                "Usage of {} days on this supply, from {} to {}", "known_days", "from_day", "to_day"
            ),
        )


def switching(billing: Billing, code: str, charge: charges.SwitchingCharge) -> None:
    first_day, last_day = billing.days
    day = pl.col("day")
    moves = billing.sources.moves(date(first_day.year, 1, 1), last_day)
    if charge.counts == "between_suppliers":
        moves = moves.filter(~pl.col("after_default"), source="supplier", from_source="supplier")
    else:
        opened = pl.lit(billing.sources.books_open, pl.Date)
        moves = moves.filter(pl.col("source") != "last_resort", day > opened)
    if charge.free_per_year:
        moves = moves.filter(
            day.rank("ordinal").over("m", "customer_from", day.dt.year())
            > int(charge.free_per_year)
        )
    origin, goal = (
        pl.coalesce(f"{side}supplier", pl.col(f"{side}source").str.replace("_", " ") + " supply")
        for side in ("from_", "")
    )
    counted = (
        billing.within(moves, "day")
        .with_columns(move=words(day, ": ", origin, " to ", goal))
        .group_by("m")
        .agg(
            pl.col("move").sort().str.join("; "),
            moves=pl.len(),
            from_day=day.min(),
            to_day=day.max(),
        )
    )
    billing.add(
        *(code, charge, counted.with_columns(estimated=False)),
        quantity=pl.col("moves").cast(pl.Int64) * units.ONE,
        unit="switch",
        rate=charge.amount.scaled(units.RATE),
        rule="18" if charge.counts == "any_source" else "19",
        citation=cite([charge.amount, charge.free_per_year]),
        working=pl.col("move"),
    )


def curtailment(billing: Billing, code: str, charge: charges.CurtailmentCharge) -> None:
    over = billing.curtailed.filter(pl.col("used") > pl.col("allowed"))
    over = billing.within(over, "gas_day").join(billing.periods.select("m", "first_day"), on="m")
    # Nobody knows on whose days a read that is split between two bills went over.
    is_split = pl.col("since") < pl.col("first_day")
    days = {"first_day": pl.col("since"), "last_day": pl.col("gas_day")}
    billing.warn(over.filter(is_split), cause("read_spans_change", order=pl.col("order"), **days))
    over = over.filter(~is_split)
    rates = [
        (day, *curtailment_rate(billing.terms, charge, billing.prices(), day))
        for day in over["gas_day"].unique()
    ]
    over = over.join(pl.DataFrame(rates, _CURTAILMENT_RATES, orient="row"), on="gas_day")
    billing.hold(over.drop_nulls("cause"), pl.col("cause"))
    totals = (
        over.group_by("m", "order", "rate")
        .agg(
            pl.sum("used", "allowed"),
            pl.min("source", "status"),
            from_day=pl.min("since"),
            to_day=pl.max("gas_day"),
        )
        .sort("m", "order", "from_day")
    )
    billing.add(
        *(code, charge, totals.with_columns(estimated=False)),
        quantity=(pl.col("used") - pl.col("allowed")) * units.QUANTITY_PER_GAS,
        unit="therm",
        rate=pl.col("rate"),
        rule="21",
        citation=(pl.col("source"), pl.col("status")),
        detail=words(", order ", pl.col("order")),
        reference=pl.col("order"),
        working=words(
            therms("used"),
            " measured against ",
            therms("allowed"),
            " allowed, in the times over the limit",
        ),
    )


def curtailment_rate(
    terms: RateTerms, charge: charges.CurtailmentCharge, prices: PriceBoard, day: date
) -> tuple[object, ...]:
    """The rate of a therm, what is missing for it, its source and its status."""
    quote = prices.quote(terms, charge.plus_price, day) if charge.plus_price else Quote(0)
    rate = None
    if quote.price is not None:  # a price below zero never lowers the penalty
        rate = charge.rate.scaled(units.RATE) + units.divide(max(0, quote.price), 10)
    return rate, quote.missing, *cite([charge.rate, *quote.figures])


def one_off(billing: Billing) -> None:
    dated = billing.within(billing.one_offs, "billed_on")
    billing.lines[ONE_OFF] = [one_off_lines(dated, "m")]
