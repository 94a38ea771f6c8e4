"""Charges on a bill's period as a whole (rules 17 to 20 and 25)."""

import polars as pl

from balancing import units
from balancing.rules.bills.billing import DAYS, NO_NOTE, PERIOD_DAYS, Billing, notes
from balancing.rules.bills.demand import billing_demand
from balancing.rules.core.causes import RANGE, cause
from balancing.rules.core.lines import Text, cite, therms, words
from balancing.rules.quantities.percentages import or_assumed, percentages, with_subtotals
from balancing.rules.usage.degree_days import degree_days, with_normals
from balancing.tariff import charges
from balancing.tariff.figure import Figure
from balancing.tariff.rate import ONE_OFF


class _LongPeriod:
    """Rule 17: a long period scales the customer charge and the blocks."""

    def __init__(self, billing: Billing, applies: bool) -> None:
        terms = billing.terms.long_period if applies else None
        self.is_long = int(terms.over_days) < PERIOD_DAYS if terms else pl.lit(False)
        self.terms = terms if billing.periods.select(self.is_long.any()).item() else None

    def scaled(self, value: pl.Expr) -> pl.Expr:
        if not self.terms:
            return value
        longer = units.share(value, PERIOD_DAYS, int(self.terms.standard_days))
        return pl.when(self.is_long).then(longer).otherwise(value)

    def working(self, what: str) -> pl.Expr:
        if not self.terms:
            return NO_NOTE
        return pl.when(self.is_long).then(
            words(f"{what} × ", PERIOD_DAYS, f"/{self.terms.standard_days} days")
        )

    def cite(self, figures: list[Figure | None]) -> tuple[Text, Text]:
        usual = cite(figures)
        if not self.terms:
            return usual
        longer = cite([*figures, self.terms.over_days, self.terms.standard_days])
        source, status = (
            pl.when(self.is_long).then(pl.lit(long)).otherwise(pl.lit(short))
            for long, short in zip(longer, usual, strict=True)
        )
        return source, status


def fixed(billing: Billing, code: str, charge: charges.FixedCharge) -> None:
    periods = billing.periods.filter(charge.only_if) if charge.only_if else billing.periods
    periods = periods.with_columns(estimated=False)
    if charge.amount:
        priced = [(periods, charge.amount, "")]
    else:
        size = pl.col("meter_group")
        priced = [
            (periods.filter(size == name), figure, f", meter group {name}")
            for name, figure in charge.by_meter_group.items()
        ]
        unpriced = periods.filter(~size.is_in(list(charge.by_meter_group)).fill_null(False))
        known = ", ".join(charge.by_meter_group)
        billing.hold(unpriced, cause("no_meter_group", rate=billing.rate.id, known=known))
    long = _LongPeriod(billing, charge.prorate)
    for rows, figure, detail in priced:
        whole = long.scaled(pl.lit(figure.scaled(units.CENTS), pl.Int64))
        cents = billing.weighted(billing.prorated(whole))
        billing.add(
            *(code, charge, rows),
            quantity=units.ONE,
            unit="bill",
            rate=cents * units.RATE_PER_CENT,
            rule="17",
            citation=long.cite([figure]),
            detail=detail,
            working=notes(
                long.working(f"${figure}"), billing.prorating("Charged"), billing.weighting()
            ),
        )


def per_therm(billing: Billing, code: str, charge: charges.ThermCharge) -> None:
    long = _LongPeriod(billing, len(charge.steps) > 1)
    lower: Figure | None = None

    def up_to(bound: Figure) -> pl.Expr:
        size = long.scaled(pl.lit(bound.scaled(units.THERMS), pl.Int64))
        return pl.min_horizontal("therms", billing.prorated(size))

    shared = billing.prorating("Block sizes") if len(charge.steps) > 1 else NO_NOTE
    for block in charge.steps:
        upper = block.up_to_therms
        used = (up_to(upper) if upper else pl.col("therms")) - (up_to(lower) if lower else 0)
        bounds = [f"over {lower}"] * bool(lower) + [f"up to {upper}"] * bool(upper)
        billing.add(
            *(code, charge, billing.periods),
            quantity=billing.weighted(used) * units.QUANTITY_PER_GAS,
            unit="therm",
            rate=block.rate.scaled(units.RATE),
            rule="18",
            citation=long.cite([block.rate, lower, upper]),
            detail=f", {' and '.join(bounds)} therms" if bounds else "",
            working=notes(long.working("Block sizes"), shared, billing.weighting()),
        )
        lower = upper


def weather(billing: Billing, code: str, charge: charges.WeatherCharge) -> None:
    record, priced_as = with_normals(billing.facts), billing.terms.charges[charge.priced_as]
    if not isinstance(priced_as, charges.ThermCharge):
        return
    first_day, last_day = pl.col("first_day"), pl.col("last_day")
    ends = pl.col("period_to").dt.month().cast(pl.Int32) * 100 + pl.col("period_to").dt.day()
    since, until = (int(text.replace("-", "")) for text in (charge.first, charge.last))
    in_season = (
        ends.is_between(since, until) if since <= until else (ends >= since) | (ends <= until)
    )
    periods, has_base = billing.periods.filter(in_season), pl.col("base_load").is_not_null()
    billing.warn(periods.filter(~has_base), cause("no_base_load", charge=code, **RANGE))
    if record.is_empty():
        billing.warn(periods.filter(has_base), cause("no_weather_on_file", charge=code, **RANGE))
        return
    periods = periods.filter(has_base).with_columns(
        heating=(pl.col("therms") - pl.col("base_load") * DAYS).clip(lower_bound=0),
        actual=degree_days(record, "hdd", first_day, last_day),
        normal=degree_days(record, "normal_hdd", first_day, last_day),
    )
    heating, actual, normal = pl.col("heating"), pl.col("actual"), pl.col("normal")
    billing.hold(periods.filter(actual.is_null()), cause("no_weather", **RANGE))
    billing.hold(periods.filter(actual > 0, normal.is_null()), cause("no_normal", **RANGE))
    adjustment = pl.min_horizontal(units.share(heating, normal - actual, actual), heating)
    rate = priced_as.steps[-1].rate
    method = Figure(value=0, filed=charge.filed, assumed=charge.assumed)
    shown = [units.as_text(days, units.DEGREE_DAYS) for days in (normal, actual)]
    billing.add(
        *(code, charge, periods.filter(actual > 0, normal.is_not_null())),
        quantity=billing.weighted(adjustment) * units.QUANTITY_PER_GAS,
        unit="therm",
        rate=rate.scaled(units.RATE),
        rule="20",
        citation=cite([method, rate]),
        working=notes(
            words(
                *(therms(heating), " over base load × (", shown[0], " normal − ", shown[1]),
                *(" actual) / ", shown[1], " degree days"),
                pl.when(normal > 2 * actual).then(pl.lit(", at most those therms")),
            ),
            billing.weighting(),
        ),
    )


def demand(billing: Billing, code: str, charge: charges.DemandCharge) -> None:
    periods = billing_demand(billing.periods, billing.usage, charge, billing.month)
    billing.hold(periods.drop_nulls("cause"), pl.col("cause"))
    peak_at = (
        pl.col("peak_at").dt.convert_time_zone(billing.rate.clock.zone).dt.strftime("%F %R %Z")
    )
    before = words(
        f"the floor is {charge.ratchet_pct}% of ",
        therms("highest_before"),
        f" an hour, the highest of the {charge.ratchet_months} months before",
    )
    billing.add(
        *(code, charge, periods),
        quantity=billing.weighted(billing.prorated(pl.col("demand"))) * units.QUANTITY_PER_GAS,
        unit="therm/hour",
        rate=charge.rate.scaled(units.RATE),
        rule="25",
        citation=cite(figure for _, figure in charge.figures()),
        working=notes(
            words("Measured ", therms("measured"), " an hour from ", peak_at),
            pl.when(pl.col("highest_before").is_not_null()).then(before),
            billing.prorating("Charged"),
            billing.weighting(),
        ),
    )


def _subtotals(billing: Billing, codes: tuple[str, ...]) -> pl.DataFrame:
    chosen = [frame for code in codes for frame in billing.lines.get(code, [])]
    return with_subtotals(billing.periods, chosen, "m")


def minimum(billing: Billing, code: str, charge: charges.MinimumCharge) -> None:
    least = billing.weighted(billing.prorated(pl.lit(charge.amount.scaled(units.CENTS), pl.Int64)))
    subtotal = pl.col("subtotal")
    less = words(
        f"${charge.amount} less $",
        units.as_decimal(subtotal, units.CENTS),
        f" of {', '.join(charge.of)}",
    )
    billing.add(
        *(code, charge, _subtotals(billing, charge.of).filter(subtotal < least)),
        quantity=units.ONE,
        unit="bill",
        rate=(least - subtotal) * units.RATE_PER_CENT,
        rule="25",
        citation=(charge.amount.source, or_assumed(pl.lit(charge.amount.status))),
        working=notes(less, billing.prorating("the minimum is"), billing.weighting()),
    )


def percent(billing: Billing, code: str, charge: charges.PercentCharge) -> None:
    codes = charge.of or tuple(earlier for earlier in billing.lines if earlier != ONE_OFF)
    periods = _subtotals(billing, codes)
    periods = periods.filter(~pl.col("tax_exempt")) if charge.tax else periods
    periods, priced = percentages(charge, periods, billing.measures, ", ".join(codes))
    billing.add(code, charge, periods, rule="27", **priced)
