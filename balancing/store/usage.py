"""Loading reads and intervals, which are partly plain rows and partly chunks."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl
from sqlmodel import Session

from balancing.facts import TABLES, Facts
from balancing.facts.frames import meter_ids
from balancing.gasday import DAY
from balancing.store import chunks, usage_index
from balancing.store.batches import BATCHES, At, counting
from balancing.store.versions import counting_versions, typed

_FEW_METERS = 2_000  # to look up more among the plain rows takes longer than to read them all


def with_usage(
    session: Session,
    facts: Facts,
    *,
    at: At = None,
    meters: Collection[str] | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Facts:
    """`facts` with the reads and intervals that touch some days; `meter` is `meter_ids`.

    Given `meters`, it adds to the usage that `facts` has of them, and keeps the others'.
    """
    ids, usage = meter_ids(facts.meters), {}
    for name in chunks.SPANS:
        rows = load_usage(session, name, at, meters, first_day, last_day, ids)
        rows, had = rows.select(*TABLES[name].schema), facts[name]
        if meters is not None and had.height:
            theirs = had.filter(pl.col("meter").is_in(rows["meter"].unique().implode()))
            rows = pl.concat([had, rows.join(theirs, on=TABLES[name].key, how="anti")])
        usage[name] = rows
    return replace(facts, **usage)


def load_usage(
    session: Session,
    table: str,
    at: At,
    meters: Collection[str] | None,
    first_day: date | None,
    last_day: date | None,
    ids: pl.DataType,
) -> pl.DataFrame:
    """Reads or intervals, from plain rows and chunks together."""
    if table == "intervals":
        first_day, last_day = first_day and first_day - DAY, last_day and last_day + 2 * DAY
    first, last = first_day or date.min, last_day or date.max
    start, end = chunks.SPANS[table]
    mine = {"meter": meters} if meters is not None and len(meters) <= _FEW_METERS else {}
    listed = partial(chunks.listed, session, table, counting(BATCHES, at), meters, last_day=last)
    plain = counting_versions(session, table, at, mine, first_day, last_day)
    touching = listed(first)
    # A correction can shorten a read so that it ends before these days. It still corrects.
    starts = [*(chunk.first_day for chunk in touching), *plain[start].cast(pl.Date).unique()]
    oldest = min([*(c.revision for c in touching), *plain["revision"].unique()], default=0)
    if table == "reads" and (since := min(starts, default=first)) < first:
        touching = [
            chunk
            for chunk in listed(since)
            if chunk.last_day >= first or (chunk.last_start >= since and chunk.revision > oldest)
        ]
        plain = counting_versions(session, table, at, mine, since, last_day)
    parts = [plain.lazy(), *usage_index.scan(session, table, touching, meters)]
    touches = pl.col(end).cast(pl.Date) >= first
    wanted = [pl.col(start).cast(pl.Date) <= last, touches | (pl.col("revision") > oldest)]
    if meters is not None:
        wanted.append(pl.col("meter").is_in(pl.Series(list(meters), dtype=pl.String).implode()))
    rows = pl.concat(typed(part.filter(wanted), table) for part in parts)
    # A withdrawn meter's old versions are not among `ids`; they become null and are dropped.
    versions = _newest(rows.cast({"meter": ids}, strict=False).collect(), start)
    return versions.filter(~pl.col("withdrawn"), pl.col("meter").is_not_null(), touches)


def _newest(versions: pl.DataFrame, start: str) -> pl.DataFrame:
    """Each key's latest version. Only the few rows that can have a rival are sorted."""
    revision = pl.col("revision")
    if versions.select(revision.min() == revision.max()).item():
        return versions
    # For each start, the batch with the most rows. A rival of one of those is in another batch.
    counts = versions.lazy().group_by(start, "revision").len().collect()
    rest = counts.sort("len", "revision").filter(~pl.col(start).is_last_distinct())
    if rest.is_empty():
        return versions
    disputed = versions[start].is_in(rest[start].implode())
    others = versions.filter(disputed).join(rest, on=[start, "revision"], how="semi")
    contested = disputed & versions["meter"].is_in(others["meter"].unique().implode())
    contested = contested.fill_null(False)
    latest = versions.filter(contested).sort("revision").unique(["meter", start], keep="last")
    return pl.concat([versions.filter(~contested), latest])
