"""Which inputs changed between an issued document and its adjustment (rule 30)."""

from datetime import date

import polars as pl
from polars import col
from sqlmodel import Session

from balancing.documents.input_files import cell_text
from balancing.facts import TABLES, Column, Table
from balancing.facts.history import IDS, IS_DATED
from balancing.gasday import DAY, FOREVER, Month
from balancing.rules.invoicing.adjustments import PARTY
from balancing.store import runs
from balancing.store.batches import tables_changed
from balancing.store.changes import changes, key_day
from balancing.store.database import Database
from balancing.store.facts import load_table, stamped
from balancing.store.tables.documents import Run
from balancing.store.versions import Where

COLUMNS = [
    "table",
    "key",
    "change",
    "detail",
    "file",
    "row",
    "recorded_by",
    "recorded_at",
    "reason",
]
# What a row that names no group or meter can change.
_SHARED = {
    "statement": ["prices", "orders", "system", "costs"],
    "bill": ["weather", "normals", "orders", "decisions", "prices"],
}
_USAGE = ["reads", "intervals", "enrollments"]
_PRICE_GAP = 7 * DAY
_SCHEMA = dict.fromkeys([*COLUMNS[:5], "meter", "group", "other_group"], pl.String()) | {
    "row": pl.Int64(),
    "batch_id": pl.Int64(),
    "ends": pl.Date(),
}


def changed_inputs(db: Database, number: str) -> pl.DataFrame:
    """The rows and tariff files behind an adjustment, with `COLUMNS`. None for an original."""
    with db.read() as session:
        document = runs.find_document(session, number)
        earlier = [d.run_id for d in runs.of_party(session, document) if d.run_id < document.run_id]
        run = session.get_one(Run, document.run_id)
        before = session.get_one(Run, earlier[-1]) if earlier else run
        party = pl.DataFrame([document.model_dump(include={*PARTY, "first_day"})])
        return changes_behind(session, party, before, run).select(COLUMNS)


def changes_behind(session: Session, parties: pl.DataFrame, before: Run, run: Run) -> pl.DataFrame:
    """PARTY and `COLUMNS`, for `parties` (PARTY, first_day) last issued `before`.

    A party's own rows for its period, and the shared ones, are given where there are any.
    Otherwise the cause is further off, such as a default or a ratchet, and those rows are given.
    """
    ids = {s: parties.filter(subject=s)["party"].to_list() for s in ("statement", "bill")}
    links = pl.concat(
        load_table(session, "enrollments", at=at, where={column: ids[subject]})
        for at in (before.revision, run.revision)
        for subject, column in (("statement", "group"), ("bill", "meter"))
    )
    links = links.select("meter", "group").unique()
    narrowing = {"meter": {*ids["bill"], *links["meter"]}}
    rows = described(session, before.revision, run.revision, Month.of(run.month), narrowing)
    rows = rows.with_row_index("at")
    own = pl.concat(rows.select("at", group=name) for name in ("group", "other_group"))
    measured = rows.filter(col("table").is_in(_USAGE)).select("at", "meter")
    shared = rows.filter(col("meter").is_null() & col("group").is_null())
    statements, bills = (parties.filter(subject=s).select("party", "first_day") for s in ids)
    ways = [
        ("statement", True, statements.join(own, left_on="party", right_on="group")),
        ("statement", True, _through(statements, links, "group", measured, "meter")),
        ("bill", True, bills.join(rows.select("at", party="meter"), on="party")),
        ("bill", False, _through(bills, links, "meter", own, "group")),
    ]
    for subject, side in (("statement", statements), ("bill", bills)):
        theirs = shared.filter(col("table").is_in(_SHARED[subject])).select("at")
        ways.append((subject, True, side.join(theirs, how="cross")))
    found = pl.concat(
        pairs.select("party", "first_day", "at", subject=pl.lit(subject), direct=direct)
        for subject, direct, pairs in ways
    )
    margin = pl.when(table="prices").then(_PRICE_GAP).otherwise(0 * DAY)
    near = col("direct") & (col("ends") + margin >= col("first_day"))
    found = found.unique([*PARTY, "at"]).join(rows, on="at").filter(near | ~near.any().over(PARTY))
    found = stamped(session, found.sort(*PARTY, "at"))
    tariffs = parties.select(PARTY).join(_changed_tariffs(session, before, run), how="cross")
    return pl.concat([found.select(*PARTY, *COLUMNS), tariffs], how="diagonal")


def described(
    session: Session, after: int, through: int | None, month: Month, narrowing: Where
) -> pl.DataFrame:
    """The changes that are dated up to a month's end, in words, with whom they name."""
    parts = [pl.DataFrame(schema=_SCHEMA)]
    changed = tables_changed(session, after, through)
    for name, table in TABLES.items():
        if name in changed and table.settled:
            where = {column: {*ids, ""} for column, ids in narrowing.items() if column in table.key}
            found = changes(session, name, after, through, month.last_day, where)
            if found is not None:
                parts.append(_in_words(table, found, month.last_day).select(*_SCHEMA).cast(_SCHEMA))  # type: ignore[arg-type]
    return pl.concat(parts)


def _through(
    parties: pl.DataFrame, links: pl.DataFrame, side: str, rows: pl.DataFrame, other: str
) -> pl.DataFrame:
    return parties.join(links, left_on="party", right_on=side).join(rows, on=other)


def _in_words(table: Table, found: pl.DataFrame, last_day: date) -> pl.DataFrame:
    def either(*names: str) -> pl.Expr:
        """The first of these columns that the table has, as it is or else as it was."""
        known = [n for name in names for n in (name, f"{name}_was") if n in found.columns]
        return pl.coalesce(*known, pl.lit(None))

    if table.name == "orders":
        found = found.filter(
            pl.min_horizontal("starts_at", "starts_at_was").dt.date() <= last_day + DAY
        )
    elif table.name == "enrollments":  # an end that moves among later days changes nothing here
        earliest_end = pl.min_horizontal("last_day", "last_day_was", FOREVER)
        same_group = (col("change") == "changed") & (col("group") == col("group_was"))
        found = found.filter(~(same_group & (earliest_end >= last_day)))
    elif table.name in IDS:  # a new group or meter changes nothing until a row names it
        found = found.filter((col("change") != "added") | IS_DATED)
    elif not key_day(table) and table.name != "normals":
        found = found.filter(col("change") != "added")
    ends = pl.lit(FOREVER)
    if table.name == "reads":
        ends = pl.max_horizontal("last_day", "last_day_was")
    elif (day := key_day(table)) in ("gas_day", "date", "start"):
        ends = col(str(day)).cast(pl.Date)
    elif day == "month":
        ends = col(day).dt.month_end()
    keys = (pl.format(f"{n} {{}}", cell_text(table.column(n))) for n in table.key)
    details = (_detail(column) for column in table.columns if column.name not in table.key)
    return found.sort(table.key).with_columns(
        table=pl.lit(table.name),
        key=pl.concat_str(keys, separator=", ", ignore_nulls=True),
        detail=pl.concat_str(details, separator="; ", ignore_nulls=True),
        file=either("file"),
        row=pl.when(col("file").is_null()).then("row_was").otherwise("row"),
        meter=either("meter", "party").cast(pl.String).replace("", None),
        group=either("group", "seller", "party").cast(pl.String).replace("", None),
        other_group=either("group_was", "buyer"),
        ends=ends,
    )


def _detail(column: Column) -> pl.Expr:
    name = column.name
    now, was = cell_text(column), cell_text(column, f"{name}_was")
    return (
        pl.when(col("change") != "changed")
        .then(pl.format(f"{name} {{}}", pl.coalesce(now, was)))
        .when(now.ne_missing(was))
        .then(
            pl.format(f"{name} was {{}}, is {{}}", was.fill_null("empty"), now.fill_null("empty"))
        )
    )


def _changed_tariffs(session: Session, before: Run, run: Run) -> pl.DataFrame:
    was, now = (runs.book_of(session, each).texts for each in (before, run))
    names = sorted(name for name in now if was.get(name) != now[name])
    rows: list[tuple[str, str, str | None]] = [("tariffs", name, name) for name in names]
    if before.edition != run.edition:
        rows.append(("rules", f"edition {before.edition} to {run.edition}", None))
    changed = pl.DataFrame(rows, dict.fromkeys(["table", "key", "file"], pl.String), orient="row")
    return changed.with_columns(change=pl.lit("changed"))
