"""A line of a statement or bill. `Settlement` describes its columns."""

from collections.abc import Iterable

import polars as pl

from balancing import units
from balancing.tariff.charges import ONE_OFF
from balancing.tariff.figure import Figure

Text = str | pl.Expr


def cite(figures: Iterable[Figure | None]) -> tuple[str, str]:
    """The clauses behind a line, and its status: assumed if any of its figures is."""
    given = [figure for figure in figures if figure]
    source = "; ".join(dict.fromkeys(figure.source for figure in given))
    return source, "filed" if all(figure.filed for figure in given) else "assumed"


def _text(value: Text | None) -> pl.Expr:
    return value if isinstance(value, pl.Expr) else pl.lit(value, pl.String)


def _number(value: units.Operand) -> pl.Expr:
    return pl.lit(value, pl.Int64) if isinstance(value, int) else value.cast(pl.Int64)


def lines(
    rows: pl.DataFrame,
    party: str,
    *,
    code: Text,
    description: Text,
    quantity: units.Operand,
    unit: str,
    rate: units.Operand,
    rule: str,
    citation: tuple[Text, Text],
    reference: Text | None = None,
    working: Text | None = None,
    par_rate: units.Operand | None = None,
) -> pl.DataFrame:
    """A line for each of `rows` (party, from_day, to_day, estimated) that has a quantity.

    The rate, and so the amount, is null where a price is missing.
    """
    if rows.is_empty():  # most charges apply to nobody, and planning a query takes a millisecond
        kinds = {party: rows.schema[party], **COLUMNS}
        return pl.DataFrame(schema=kinds if par_rate is None else {**kinds, "par_rate": pl.Int64()})
    par = {} if par_rate is None else {"par_rate": _number(par_rate)}
    return (
        rows.with_columns(
            code=_text(code),
            description=_text(description),
            quantity=_number(quantity),
            unit=_text(unit),
            rate=_number(rate),
            rule=_text(rule),
            source=_text(citation[0]),
            status=_text(citation[1]),
            reference=_text(reference),
            working=_text(working),
            **par,
        )
        .filter(pl.col("quantity") != 0)
        .with_columns(amount=units.amount(pl.col("quantity"), pl.col("rate")))
        .select(party, *COLUMNS, *par)
    )


def one_off_lines(charges: pl.DataFrame, party: str) -> pl.DataFrame:
    """Rule 22: a line for each row of charges.csv."""
    charges = charges.sort(party, "date", "description", "id")
    return lines(
        charges.with_columns(from_day="date", to_day="date", estimated=False),
        party,
        code=ONE_OFF,
        description=pl.col("description"),
        quantity=units.ONE,
        unit="charge",
        rate=pl.col("amount") * units.RATE_PER_CENT,
        rule="22",
        citation=("Charge entered by the utility", "input"),
        reference=pl.when(pl.col("id") != "").then("id"),
    )


COLUMNS: dict[str, pl.DataType] = {
    "code": pl.String(),
    "description": pl.String(),
    "quantity": pl.Int64(),
    "unit": pl.String(),
    "rate": pl.Int64(),
    "amount": pl.Int64(),
    "rule": pl.String(),
    "source": pl.String(),
    "status": pl.String(),
    "estimated": pl.Boolean(),
    "from_day": pl.Date(),
    "to_day": pl.Date(),
    "reference": pl.String(),
    "working": pl.String(),
}


def dth(gas: str | pl.Expr) -> pl.Expr:
    """Gas as text, for a line's working."""
    return units.as_text(pl.col(gas) if isinstance(gas, str) else gas, units.DTH) + " Dth"


def therms(gas: str | pl.Expr) -> pl.Expr:
    return units.as_text(pl.col(gas) if isinstance(gas, str) else gas, units.THERMS) + " therms"


def money(cents: str | pl.Expr) -> pl.Expr:
    cents = pl.col(cents) if isinstance(cents, str) else cents
    sign = pl.when(cents < 0).then(pl.lit("-"))
    return words(sign, "$", units.as_decimal(cents.abs(), units.CENTS))


def words(*parts: Text) -> pl.Expr:
    """Text from plain words and expressions. Braces in a tariff's wording stay as they are."""
    return pl.concat_str([_text(part).cast(pl.String) for part in parts], ignore_nulls=True)
