"""The fixed bill's arithmetic: its annual amount, and the cost of leaving early (rules 28 and 29).

It is written on columns, so that one quote and a month of bills use the same words. A term's row
has annual_therms and renewal. Each sum that others build on is a column too: nested, the
expressions take seconds to plan.
"""

from dataclasses import dataclass

import polars as pl

from balancing import units
from balancing.rules.core.lines import cite, words
from balancing.tariff.figure import Figure
from balancing.tariff.fixed_bill import PlanTerms

_QUOTED, _RENEWAL = pl.col("annual_therms"), pl.col("renewal")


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


def annual(terms: PlanTerms, therms: pl.Expr = _QUOTED, renewal: pl.Expr = _RENEWAL) -> list[Part]:
    return cost(terms, _number(int(terms.months)), therms, renewal)


def priced(rows: pl.DataFrame, terms: PlanTerms) -> pl.DataFrame:
    """Terms, with their `annual` and `monthly` amounts."""
    rows = rows.with_columns(annual=total(annual(terms)))
    return rows.with_columns(monthly=units.share(pl.col("annual"), 1, int(terms.months)))


def instalments(terms: PlanTerms, count: pl.Expr) -> Part:
    """For `priced` rows."""
    working = words(
        _dollars(pl.col("annual")),
        " for ",
        units.as_text(_QUOTED, units.THERMS),
        f" therms, over {terms.months} months",
    )
    rate, cited = pl.col("monthly") * units.RATE_PER_CENT, figures(annual(terms))
    return Part("fixed_bill", "Fixed gas bill", count * units.ONE, "month", rate, cited, working)


def early_exit(rows: pl.DataFrame, terms: PlanTerms) -> tuple[pl.DataFrame, list[Part]]:
    """Rule 29, for `priced` rows that also have served (months), metered and by_company.

    Gives the parts, and the rows to work them out on. A term that ran out costs nothing.
    """
    served, metered, due, uncapped, cap = map(pl.col, ("served", "metered", "due", "sum", "cap"))
    rules, left, pays = terms.early_exit, int(terms.months) - served, ~pl.col("by_company")
    once, billed = (left > 0).cast(pl.Int64) * units.ONE, pl.col("monthly") * served
    used = cost(terms, served, metered, _RENEWAL)
    parts = [
        Part("exit_fee", "Exit fee", once * pays, "exit", _rate(rules.fee), [rules.fee]),
        Part(
            "exit_months_left",
            "Months left in the term",
            left * units.ONE * pays,
            "month",
            _rate(rules.per_month_left),
            [rules.per_month_left],
        ),
        Part(
            "exit_adjustment",
            "Early termination adjustment",
            once,
            "exit",
            (due - billed) * units.RATE_PER_CENT,
            figures(used),
            words(
                *(_dollars(due), " for ", served, " months and "),
                units.as_text(metered, units.THERMS),
                *(" therms, less ", _dollars(billed), " billed"),
            ),
        ),
    ]
    capped = Part(
        "exit_cap",
        f"Limit of {rules.cap_pct}% of the annual amount",
        once * (uncapped > cap),
        "exit",
        (cap - uncapped) * units.RATE_PER_CENT,
        [rules.cap_pct, *figures(parts)],
        words(
            *(_dollars(uncapped), " is cut to ", _dollars(cap)),
            *(f", {rules.cap_pct}% of ", _dollars(pl.col("annual"))),
        ),
    )
    rows = rows.with_columns(due=total(used)).with_columns(
        sum=total(parts),
        cap=units.percent_of(pl.col("annual"), rules.cap_pct.scaled(units.PERCENT)),
    )
    return rows, [*parts, capped]


@dataclass(frozen=True)
class Calculation:
    # code, description, quantity, unit, rate, amount, source, status, working; scaled as any line.
    lines: pl.DataFrame
    total: int


@dataclass(frozen=True)
class Quote(Calculation):
    monthly: int


def _calculated(row: pl.DataFrame, parts: list[Part]) -> tuple[pl.DataFrame, int]:
    lines = pl.concat(
        row.select(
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


def _terms(terms: PlanTerms, therms: list[int], renewals: list[bool]) -> pl.DataFrame:
    return priced(pl.DataFrame({"annual_therms": therms, "renewal": renewals}), terms)


def monthly_amounts(terms: PlanTerms, therms: list[int], renewals: list[bool]) -> list[int]:
    return _terms(terms, therms, renewals)["monthly"].to_list()


def quote(terms: PlanTerms, therms: int, *, renewal: bool = False) -> Quote:
    row = _terms(terms, [therms], [renewal])
    return Quote(*_calculated(row, annual(terms)), row["monthly"].item())


def exit_cost(
    terms: PlanTerms,
    quoted: int,
    months: int,
    metered: int,
    *,
    renewal: bool = False,
    by_company: bool = False,
) -> Calculation:
    row = _terms(terms, [quoted], [renewal]).with_columns(
        served=_number(months), metered=_number(metered), by_company=by_company
    )
    return Calculation(*_calculated(*early_exit(row, terms)))
