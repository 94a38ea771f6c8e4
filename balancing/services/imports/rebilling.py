"""Warning that a change to a meter or a group reaches back into months that were issued."""

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.facts import TABLES
from balancing.facts.history import IDS, IS_DATED, with_until
from balancing.findings import NO_FINDINGS, findings_of
from balancing.gasday import BEGINNING, FOREVER
from balancing.rules.core import spans
from balancing.store.frames import read_frame
from balancing.store.runs import DOCUMENTS, issued_runs
from balancing.store.versions import among

REBILLS = "rebills_issued_months"
_SUBJECTS = {"groups": "statement", "meters": "bill"}
_NO_PART_IN_AMOUNTS = ("first_day", "last_day", "late_charge_exempt")  # but for the days themselves


def rebilled_months(
    session: Session, table: str, stored: pl.DataFrame, new: pl.DataFrame
) -> pl.DataFrame:
    """A finding for each meter or group whose `new` rows change days that it was billed for."""
    if table not in IDS or stored.is_empty() or new.is_empty():
        return NO_FINDINGS
    changed = _changed_days(table, stored, new)
    if changed.is_empty():
        return NO_FINDINGS
    query = sa.select(*DOCUMENTS.c["party", "month", "first_day", "last_day"]).where(
        DOCUMENTS.c.run_id.in_(issued_runs()),
        DOCUMENTS.c.subject == _SUBJECTS[table],
        *among(DOCUMENTS, {"party": set(changed["party"])}),
    )
    issued = read_frame(session, query).join(changed, on="party")
    months = col("month").unique().sort().dt.strftime("%Y-%m").str.join(", ")
    reached = (
        spans.clipped(issued, col("since"), col("until"))
        .group_by("party")
        .agg(pl.min("first_day"), pl.max("last_day"), pl.all("dated"), months=months)
        .sort("party")
    )
    reason = (
        pl.when("dated")
        .then(pl.format("this change reaches back, so it would rebill issued months: {}", "months"))
        .otherwise(
            pl.format(
                "this change has no effective day, so it holds from the beginning and would rebill"
                " issued months: {}. If it is not the correction of a mistake, give its first day",
                "months",
            )
        )
    )
    return findings_of(
        reached.with_columns(code=pl.lit(REBILLS), table=pl.lit(table), reason=reason)
    )


def _changed_days(table: str, stored: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """party, since, until, dated: the days that the new rows describe otherwise."""
    name, key, names = IDS[table], TABLES[table].key, TABLES[table].names
    was = stored.select(names).join(new, on=name, how="semi")
    now = pl.concat([was.join(new, on=key, how="anti"), new.select(names)])
    both = with_until(now).join(with_until(was), on=name, suffix="_was")
    since, until = (
        pl.max_horizontal("effective", "effective_was"),
        pl.min_horizontal("until", "until_was"),
    )

    def differ(*columns: str) -> pl.Expr:
        return pl.any_horizontal(col(c).ne_missing(col(f"{c}_was")) for c in columns)

    cases = [(differ(*(n for n in names if n not in (*key, *_NO_PART_IN_AMOUNTS))), since, until)]
    if table == "meters":
        # Only the days between the old and the new start of service change, and likewise its end.
        for column, open_end, step in (("first_day", BEGINNING, 0), ("last_day", FOREVER, 1)):
            ends = [
                col(c).fill_null(open_end) + pl.duration(days=step)
                for c in (column, f"{column}_was")
            ]
            before = pl.max_horizontal(ends) - pl.duration(days=1)
            cases.append(
                (differ(column), since.clip(pl.min_horizontal(ends)), until.clip(None, before))
            )
    return pl.concat(
        both.filter(applies).select(party=name, since=first, until=last, dated=IS_DATED)
        for applies, first, last in cases
    ).filter(col("since") <= col("until"))
