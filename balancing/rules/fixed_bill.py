"""The fixed bill's arithmetic: its annual amount, and the cost of leaving early (rules 28 and 29).

It is written on expressions, so that one quote and a month of bills use the same words.
"""

from dataclasses import dataclass

import polars as pl

from balancing import units
from balancing.rules.lines import cite, words
from balancing.tariff.figure import Figure
from balancing.tariff.fixed_bill import PlanTerms


@dataclass(frozen=True)
class Part:
    """A line in the making."""

    code: str
    description: str
    quantity: pl.Expr
    unit: str
    rate: pl.Expr
    figures: list[Figure | None]
    working: pl.Expr | None = None

    @property
    def amount(self) -> pl.Expr:
        return units.amount(self.quantity, self.rate)


def _number(value: int) -> pl.Expr:
    return pl.lit(value, pl.Int64)


def _rate(figure: Figure) -> pl.Expr:
    return _number(figure.scaled(units.RATE))


def _dollars(cents: pl.Expr) -> pl.Expr:
    return words("$", units.as_decimal(cents, units.CENTS))


def total(parts: list[Part]) -> pl.Expr:
    return pl.sum_horizontal(part.amount for part in parts)


def figures(parts: list[Part]) -> list[Figure | None]:
    return [figure for part in parts for figure in part.figures]


def cost(terms: PlanTerms, months: pl.Expr, therms: pl.Expr, renewal: pl.Expr) -> list[Part]:
    """Rule 28, for some months and therms."""
    used, charge = therms * units.QUANTITY_PER_GAS, terms.customer_charge
    components = terms.per_therm.values()
    per_therm = _number(sum(component.rate.scaled(units.RATE) for component in components))
    named = " + ".join(f"{component.description} ${component.rate}" for component in components)
    rates: list[Figure | None] = [component.rate for component in components]
    base = [
        Part(
            "customer_charge",
            "Customer charges",
            months * units.ONE,
            "month",
            _rate(charge),
            [charge],
        ),
        Part("gas", "Gas and its delivery", used, "therm", per_therm, rates, pl.lit(named)),
    ]
    fee = Part(
        "program_fee",
        f"Program fee, {terms.fee.percent}%",
        total(base) * units.QUANTITY_PER_CENT,
        "$",
        _number(units.percent_as_rate(terms.fee.percent.scaled(units.PERCENT))),
        [terms.fee.percent],
    )
    variances = [
        Part(
            code,
            variance.description,
            used if variance.applies == "always" else used * ~renewal,
            "therm",
            _rate(variance.rate),
            [variance.rate],
        )
        for code, variance in terms.variances.items()
    ]
    return [*base, fee, *variances]


def annual(terms: PlanTerms, therms: pl.Expr, renewal: pl.Expr) -> list[Part]:
    return cost(terms, _number(int(terms.months)), therms, renewal)


def instalments(terms: PlanTerms, therms: pl.Expr, renewal: pl.Expr, count: pl.Expr) -> Part:
    year = annual(terms, therms, renewal)
    monthly = units.share(total(year), 1, int(terms.months)) * units.RATE_PER_CENT
    working = words(
        _dollars(total(year)),
        " for ",
        units.as_text(therms, units.THERMS),
        f" therms, over {terms.months} months",
    )
    return Part(
        "fixed_bill", "Fixed gas bill", count * units.ONE, "month", monthly, figures(year), working
    )


def early_exit(
    terms: PlanTerms,
    quoted: pl.Expr,
    renewal: pl.Expr,
    months: pl.Expr,
    metered: pl.Expr,
    by_company: pl.Expr,
) -> list[Part]:
    """Rule 29, after `months` bills and `metered` therms. A term that ran out costs nothing."""
    rules, left = terms.early_exit, int(terms.months) - months
    once = (left > 0).cast(pl.Int64) * units.ONE
    due = cost(terms, months, metered, renewal)
    billed = instalments(terms, quoted, renewal, months).amount
    parts = [
        Part("exit_fee", "Exit fee", once * ~by_company, "exit", _rate(rules.fee), [rules.fee]),
        Part(
            "exit_months_left",
            "Months left in the term",
            left * units.ONE * ~by_company,
            "month",
            _rate(rules.per_month_left),
            [rules.per_month_left],
        ),
        Part(
            "exit_adjustment",
            "Early termination adjustment",
            once,
            "exit",
            (total(due) - billed) * units.RATE_PER_CENT,
            figures(due),
            words(
                *(_dollars(total(due)), " for ", months, " months and "),
                *(
                    units.as_text(metered, units.THERMS),
                    " therms, less ",
                    _dollars(billed),
                    " billed",
                ),
            ),
        ),
    ]
    year = total(annual(terms, quoted, renewal))
    cap = units.percent_of(year, rules.cap_pct.scaled(units.PERCENT))
    capped = Part(
        "exit_cap",
        f"Limit of {rules.cap_pct}% of the annual amount",
        once * (total(parts) > cap),
        "exit",
        (cap - total(parts)) * units.RATE_PER_CENT,
        [rules.cap_pct, *figures(parts)],
        words(
            _dollars(total(parts)),
            " is cut to ",
            _dollars(cap),
            f", {rules.cap_pct}% of ",
            _dollars(year),
        ),
    )
    return [*parts, capped]


@dataclass(frozen=True)
class Calculation:
    # code, description, quantity, unit, rate, amount, source, status, working; scaled as any line.
    lines: pl.DataFrame
    total: int


@dataclass(frozen=True)
class Quote(Calculation):
    monthly: int


def _calculated(parts: list[Part]) -> tuple[pl.DataFrame, int]:
    lines = pl.concat(
        pl.select(
            code=pl.lit(part.code),
            description=pl.lit(part.description),
            quantity=part.quantity.cast(pl.Int64),
            unit=pl.lit(part.unit),
            rate=part.rate,
            amount=part.amount,
            source=pl.lit(cite(part.figures)[0]),
            status=pl.lit(cite(part.figures)[1]),
            working=pl.lit(None, pl.String) if part.working is None else part.working,
        )
        for part in parts
    )
    return lines.filter(pl.col("quantity") != 0), int(lines["amount"].sum())


def monthly_amounts(terms: PlanTerms, therms: list[int], renewals: list[bool]) -> list[int]:
    quoted = pl.DataFrame({"therms": therms, "renewal": renewals})
    one = instalments(terms, pl.col("therms"), pl.col("renewal"), _number(1))
    return quoted.select(one.amount).to_series().to_list()


def quote(terms: PlanTerms, therms: int, *, renewal: bool = False) -> Quote:
    [monthly] = monthly_amounts(terms, [therms], [renewal])
    return Quote(*_calculated(annual(terms, _number(therms), pl.lit(renewal))), monthly)


def exit_cost(
    terms: PlanTerms,
    quoted: int,
    months: int,
    metered: int,
    *,
    renewal: bool = False,
    by_company: bool = False,
) -> Calculation:
    given = _number(quoted), pl.lit(renewal), _number(months), _number(metered), pl.lit(by_company)
    return Calculation(*_calculated(early_exit(terms, *given)))
