"""Holds and warnings as data. A finding is one cause, for one party."""

from collections.abc import Iterable

import polars as pl

# What is wrong and where. `code` is a stable name for programs, and `reason` is for people.
CAUSE: dict[str, pl.DataType] = {
    "code": pl.String(),
    "table": pl.String(),  # the input table that would mend it
    "meter": pl.String(),
    "point": pl.String(),
    "first_day": pl.Date(),
    "last_day": pl.Date(),
    "reason": pl.String(),
}
# `document` is what is held, a statement or a bill. A warning has none.
FINDINGS: dict[str, pl.DataType] = {"party": pl.String(), "document": pl.String(), **CAUSE}
NO_FINDINGS = pl.DataFrame(schema=FINDINGS)


def findings_of(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows that have some of the columns, with the others empty."""
    return rows.select(
        (pl.col(name) if name in rows.columns else pl.repeat(None, pl.len())).cast(kind).alias(name)
        for name, kind in FINDINGS.items()
    )


def warnings_from(rows: Iterable[tuple[str, str, str]]) -> pl.DataFrame:
    """From (code, party, reason)."""
    given = dict.fromkeys(["code", "party", "reason"], pl.String)
    return findings_of(pl.DataFrame(list(rows), given, orient="row"))


def holds_in(findings: pl.DataFrame) -> pl.DataFrame:
    """A row for each held document, with all its reasons and the first one's details."""
    return (
        findings.drop_nulls("document")
        .sort("party", "document", "reason")
        .group_by("party", "document", maintain_order=True)
        .agg(pl.exclude("reason").first(), pl.col("reason").str.join("; "))
    )


def warnings_in(findings: pl.DataFrame) -> pl.DataFrame:
    """party, reason, code: as they are listed for people, with each sentence once."""
    return (
        findings.filter(pl.col("document").is_null())
        .select("party", "reason", "code")
        .unique(maintain_order=True)
    )
