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
from balancing.store.cache import loaded
from balancing.store.chunks import Listed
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
    touches = pl.col(end).cast(pl.Date) >= first
    wanted = (pl.col(start).cast(pl.Date) <= last) & (touches | (pl.col("revision") > oldest))
    parts = [typed(plain.lazy().filter(wanted, _is_among(meters)), table)]
    if meters is None:
        parts += [typed(part.filter(wanted), table) for part in chunks.scan(session, touching)]
    else:
        # Chunks never change, and new ones are mostly of the latest month.
        latest = max((chunk.month for chunk in touching), default=None)
        for is_latest in (False, True):
            some = [chunk for chunk in touching if (chunk.month == latest) == is_latest]
            name = (table, frozenset(meters), first, last, oldest, *(c.id for c in some))
            scan = partial(_scan, session, table, some, meters, wanted)
            parts += [rows.lazy() for rows in (loaded(session, name, (), scan) if some else ())]
    # A withdrawn meter's old versions are not among `ids`; they become null and are dropped.
    versions = _newest(pl.concat(parts).cast({"meter": ids}, strict=False).collect(), start)
    return versions.filter(~pl.col("withdrawn"), pl.col("meter").is_not_null(), touches)


def _scan(
    session: Session, table: str, some: list[Listed], meters: Collection[str], wanted: pl.Expr
) -> list[pl.DataFrame]:
    """The rows of some meters, as one frame or none."""
    theirs, parts = _is_among(meters), usage_index.scan(session, table, some, meters)
    # Within a scan, Polars would index many meters afresh for each file.
    early = wanted & theirs if len(meters) <= _FEW_METERS else wanted
    rows = [typed(part.filter(early), table) for part in parts]
    return [pl.concat(rows).collect().filter(theirs)] if rows else []


def _is_among(meters: Collection[str] | None) -> pl.Expr:
    if meters is None:
        return pl.lit(True)
    return pl.col("meter").is_in(pl.Series(list(meters), dtype=pl.String).implode())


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
