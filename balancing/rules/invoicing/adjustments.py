"""Rule 30: what to issue, given a settlement and what its month has been issued already."""

from dataclasses import dataclass

import polars as pl
from polars import col

from balancing import units
from balancing.rules.invoicing.charge_names import with_charge_names
from balancing.rules.settlement.result import Settlement
from balancing.tariff.book import TariffBook

PARTY = ["subject", "party"]  # a group and a meter can have the same id
# An account can have several bills for a meter in a month. `part` counts them from 0.
KEY = [*PARTY, "account", "part"]
WORDING = [
    "description", "unit", "rule", "source", "status", "estimated", "from_day", "to_day",
    "reference", "par_rate",
]  # fmt: skip
# What a line charges. Gas sold back below par is a credit that still has a penalty in it.
CHARGED = pl.max_horizontal("amount", "penalty", 0)
_HEADING = ["schedule", "first_day", "last_day", "usage", "estimated", "final"]
_LINE = ["code", "quantity", "rate", "amount", "penalty", "working", *WORDING]
_RULE = "30"
_FIRST_PART = pl.lit(0, pl.Int64)


@dataclass(frozen=True)
class NewDocuments:
    """Documents in the order of their numbers, which `n` counts from 0, and their lines.

    documents: n, kind, KEY, schedule, first_day, last_day, usage, estimated, final, amount
    lines: n, position, code, quantity, rate, amount, penalty, was, working, WORDING
    """

    documents: pl.DataFrame
    lines: pl.DataFrame


@dataclass(frozen=True)
class Issued:
    """A month's documents so far, oldest first, and their lines.

    documents: number, kind, KEY, schedule, first_day, last_day, issued_on
    lines: KEY, code, amount, penalty
    """

    documents: pl.DataFrame
    lines: pl.DataFrame


def to_issue(settlement: Settlement, book: TariffBook, issued: Issued) -> NewDocuments:
    """An original for each party that has none, and adjustments for the others.

    A held party is left as it was issued. One that is no longer in the settlement is taken back
    to nothing. One whose account has changed is credited on the old and charged on the new.
    So is a bill that has since been split, for each of its parts.
    """
    headings = _headings(settlement)
    lines = _lines(settlement, headings)
    known = issued.documents.select(PARTY)
    documents = headings.join(known, on=PARTY, how="anti").with_columns(kind="subject")
    new_lines = lines.with_columns(was=pl.lit(None, pl.Int64))
    if known.height:
        differences = _differences(settlement, lines.join(known, on=PARTY, how="semi"), issued)
        adjustments = _adjustments(differences, headings, issued)
        documents = pl.concat([documents, adjustments], how="diagonal")
        new_lines = pl.concat(
            [
                new_lines.join(known, on=PARTY, how="anti", maintain_order="left"),
                _worded(differences, adjustments, book).sort(*KEY, "code"),
            ],
            how="diagonal",
        )
    documents = documents.sort(col("subject") == "bill", "party", "account", "part")
    documents = documents.with_columns(n=pl.int_range(pl.len()))
    new_lines = new_lines.join(documents.select(*KEY, "n"), on=KEY, maintain_order="left")
    new_lines = new_lines.drop(KEY).sort("n", maintain_order=True)
    row = pl.int_range(pl.len())
    first_row = pl.when(col("n").is_first_distinct()).then(row).forward_fill()
    totals = new_lines.group_by("n").agg(col("amount").sum())
    documents = documents.join(totals, on="n", how="left", maintain_order="left")
    return NewDocuments(
        documents.with_columns(col("amount").fill_null(0)),  # a statement can have no lines
        new_lines.with_columns(position=row - first_row + 1),
    )


def gross_charges(settlement: Settlement, adjustments: pl.DataFrame) -> pl.DataFrame:
    """n, code, amount: for codes with both charges and credits, the charges as they now stand."""
    if adjustments.is_empty():
        return pl.DataFrame(schema={"n": pl.Int64, "code": pl.String, "amount": pl.Int64})
    lines = _lines(settlement, _headings(settlement)).join(adjustments.select(*KEY, "n"), on=KEY)
    sums = lines.group_by("n", "code").agg(pl.sum("amount", "penalty"), gross=CHARGED.sum())
    return sums.filter(col("gross") > CHARGED).select("n", "code", amount="gross")


def _headings(settlement: Settlement) -> pl.DataFrame:
    statements = settlement.balances.with_columns(
        subject=pl.lit("statement"),
        party="group",
        account="supplier",
        schedule="tariff",
        part=_FIRST_PART,
        final=False,
    )
    final = settlement.final_bills.with_columns(final=True)
    bills = settlement.periods.join(final, ["meter", "last_day"], "left", maintain_order="left")
    split = bills["meter"].is_duplicated().any()
    bills = bills.with_columns(
        col("final").fill_null(False),
        part=pl.int_range(pl.len()).over("meter", "customer") if split else _FIRST_PART,
        subject=pl.lit("bill"),
        party="meter",
        account="customer",
        schedule="rate_id",
    ).rename({"therms": "usage"})
    columns = (col(*PARTY, "account", "schedule").cast(pl.String), col("part", *_HEADING[1:]))
    return pl.concat(part.select(columns) for part in (statements, bills))


def _lines(settlement: Settlement, headings: pl.DataFrame) -> pl.DataFrame:
    at_par = units.amount(col("quantity"), col("par_rate"))
    statements = settlement.statements.with_columns(
        subject=pl.lit("statement"), party="group", account="supplier"
    ).with_columns(penalty=col("amount") - at_par, part=_FIRST_PART)
    nothing = pl.lit(None, pl.Int64)
    bills = settlement.bills.with_columns(
        subject=pl.lit("bill"), party="meter", account="customer", penalty=nothing, par_rate=nothing
    )
    later = headings.filter(col("part") > 0).select("party", "first_day", "part")
    if later.height:
        bills = bills.join(later, ["party", "first_day"], "left", maintain_order="left")
    bills = bills.with_columns(part=col("part").fill_null(0) if later.height else _FIRST_PART)
    text = col(*PARTY, "account", "code", "working", *WORDING[:5], "reference").cast(pl.String)
    return pl.concat(part.select(*KEY, *_LINE).with_columns(text) for part in (statements, bills))


def _differences(settlement: Settlement, lines: pl.DataFrame, issued: Issued) -> pl.DataFrame:
    key = [*KEY, "code"]
    held = settlement.holds.select(subject="document", party="party").cast(pl.String)
    was = issued.lines.group_by(key).agg(was=col("amount").sum(), was_penalty=col("penalty").sum())
    now = lines.group_by(key).agg(
        now=col("amount").sum(),
        now_penalty=col("penalty").sum(),
        assumed=(col("status") == "assumed").any(),
    )
    both = was.join(held, on=PARTY, how="anti").join(now, on=key, how="full", coalesce=True)
    changed = both.fill_null(0).filter(col("now") != col("was"))
    return changed.select(
        *key,
        "was",
        amount=col("now") - col("was"),
        penalty=pl.when(subject="statement").then(col("now_penalty") - col("was_penalty")),
        rule=pl.lit(_RULE),
        status=pl.when("assumed").then(pl.lit("assumed")),
    )


def _worded(differences: pl.DataFrame, adjustments: pl.DataFrame, book: TariffBook) -> pl.DataFrame:
    lines = differences.join(adjustments.select(*KEY, "schedule", "last_day", "estimated"), on=KEY)
    return with_charge_names(lines, book).select(
        *differences.columns, "estimated", description="Corrected: " + col("charge")
    )


def _adjustments(differences: pl.DataFrame, headings: pl.DataFrame, issued: Issued) -> pl.DataFrame:
    adjusted = differences.select(KEY).unique()
    gone = (
        issued.documents.join(adjusted, on=KEY, how="semi", maintain_order="left")
        .join(headings, on=KEY, how="anti", maintain_order="left")
        .unique(KEY, keep="last")
        .with_columns(usage=pl.lit(0, pl.Int64), estimated=False, final=False)
    )
    standing = headings.join(adjusted, on=KEY, how="semi")
    both = pl.concat([standing, gone.select(headings.columns)])
    return both.with_columns(kind=pl.lit("adjustment"))
