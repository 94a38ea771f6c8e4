"""Adding facts. Nothing here checks them: that is the intake's and the services' job.

    with db.write() as session:
        record(session, {"reads": frame}, Stamp("pat", now))
        record(session, {"nominations": [{"group": "G1", ...}]}, stamp)   # quickest for a few
        withdraw(session, "reads", keys, Stamp("pat", now, "wrong meter"))

A row whose key is known is a correction. Rows hold the frames' values: scaled integers, dates,
UTC moments. `file` and `row` may be left out, as may optional columns.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.facts import TABLES
from balancing.gasday import BEGINNING
from balancing.store import chunks
from balancing.store.batches import BATCHES, Stamp, open_batch, open_batches, publish
from balancing.store.database import Database
from balancing.store.facts import load_table
from balancing.store.frames import delete_in_steps, insert_frame, refresh_statistics, stage_frame
from balancing.store.readings import READINGS
from balancing.store.tables.facts import VERSIONS, Batch, ImportedFile, Repeat

Rows = pl.DataFrame | Sequence[Mapping[str, Any]]
_INSERTS = {name: table.insert() for name, table in VERSIONS.items()}


def record(session: Session, tables: Mapping[str, Rows], stamp: Stamp, kind: str = "entry") -> int:
    """Record rows as one batch in the caller's transaction, and give the batch's id."""
    return _add(session, tables, stamp, kind, withdrawn=False)


def record_each(
    session: Session, table: str, stamped: Sequence[tuple[Sequence[Mapping[str, Any]], Stamp]]
) -> None:
    """Several small batches of one table, in as few statements as one would take."""
    if not stamped:
        return
    batch_ids = open_batches(session, [stamp for _, stamp in stamped], "entry", [table])
    blank = _blank(table) | {"withdrawn": False}
    versions = [
        blank | dict(row) | {"batch_id": batch_id}
        for (rows, _), batch_id in zip(stamped, batch_ids, strict=True)
        for row in rows
    ]
    session.connection().execute(_INSERTS[table], versions)
    publish(session, *batch_ids)


def withdraw(session: Session, table: str, keys: Rows, stamp: Stamp) -> int:
    """Record that the facts with these keys no longer stand. Raises NotFound if one does not."""
    key = list(TABLES[table].key)
    wanted = (
        _completed(table, keys).select(key).cast({key[0]: TABLES[table].schema[key[0]]}).unique()
    )
    found = load_table(session, table, where={key[0]: wanted[key[0]].unique().to_list()})
    found = found.join(wanted, on=key, how="semi")
    if found.height < wanted.height:
        missing = wanted.join(found, on=key, how="anti").row(0, named=True)
        given = ((name, value) for name, value in missing.items() if value not in ("", BEGINNING))
        named = ", ".join(f"{name} {value}" for name, value in given)
        raise NotFound(f"No row of {table} has {named}.")
    return _add(session, {table: found.drop("file", "row")}, stamp, "withdrawal", withdrawn=True)


def withdraw_batch(session: Session, batch: Batch, stamp: Stamp) -> int:
    """Record that a whole batch no longer counts, so that what it corrected stands again."""
    undoing = open_batch(session, stamp, "withdrawal", batch.tables.split(), withdraws=batch.id)
    publish(session, undoing)
    return undoing


def stage(db: Database, tables: Mapping[str, pl.DataFrame], stamp: Stamp) -> int:
    """Write an import in short transactions, unseen until `publish_staged`.

    The caller holds `db.exclusive("import")`, so any other unpublished batch is a dead one.
    """
    _clear_abandoned(db)
    tables = {name: frame for name, frame in tables.items() if frame.height}
    with db.write() as session:
        batch_id = open_batch(session, stamp, "import", list(tables))
    for name, frame in tables.items():
        rows = _completed(name, frame).with_columns(withdrawn=False)
        if _is_bulk(name, rows):
            for chunk in chunks.encode(name, rows, batch_id):
                with db.write(bulk=True) as session:
                    session.connection().execute(chunks.CHUNKS.insert(), chunk)
        else:
            stage_frame(db, VERSIONS[name], _in_batch(name, rows, batch_id))
    large = [name for name, frame in tables.items() if frame.height >= chunks.FEWEST_ROWS]
    refresh_statistics(db, [VERSIONS[name] for name in large])
    return batch_id


def publish_staged(
    session: Session, batch_id: int, files: list[ImportedFile], repeats: Mapping[int, int]
) -> None:
    """Make a staged import count. `repeats` counts known rows by their batch."""
    batch = session.get(Batch, batch_id, with_for_update=True)
    if batch is None or batch.abandoned:
        raise Refused("overtaken", "Another import took over from this one. Run it again.")
    session.add_all(
        ImportedFile(**f.model_dump(exclude={"batch_id"}), batch_id=batch_id) for f in files
    )
    session.add_all(Repeat(earlier_id=e, batch_id=batch_id, rows=n) for e, n in repeats.items())
    publish(session, batch_id)


def _clear_abandoned(db: Database) -> None:
    with db.write() as session:
        dead = BATCHES.update().where(BATCHES.c.revision.is_(None)).values(abandoned=True)
        found = session.connection().execute(dead.returning(BATCHES.c.id, BATCHES.c.tables)).all()
    for batch_id, names in found:
        for table in (chunks.CHUNKS, READINGS, *(VERSIONS[name] for name in names.split())):
            delete_in_steps(db, table, table.c.batch_id == batch_id)
        with db.write(bulk=True) as session:
            session.connection().execute(BATCHES.delete().where(BATCHES.c.id == batch_id))


def _add(
    session: Session, tables: Mapping[str, Rows], stamp: Stamp, kind: str, withdrawn: bool
) -> int:
    tables = {name: rows for name, rows in tables.items() if len(rows)}
    batch_id = open_batch(session, stamp, kind, list(tables))
    for name, rows in tables.items():
        if not isinstance(rows, pl.DataFrame):
            blank = _blank(name) | {"batch_id": batch_id, "withdrawn": withdrawn}
            session.connection().execute(_INSERTS[name], [blank | dict(row) for row in rows])
            continue
        rows = _completed(name, rows).with_columns(withdrawn=withdrawn)
        if _is_bulk(name, rows):
            for chunk in chunks.encode(name, rows, batch_id):
                session.connection().execute(chunks.CHUNKS.insert(), chunk)
        else:
            insert_frame(session, VERSIONS[name], _in_batch(name, rows, batch_id))
    publish(session, batch_id)
    return batch_id


def _blank(table: str) -> dict[str, Any]:
    return {c.name: c.default for c in TABLES[table].columns} | {"file": None, "row": None}


def _completed(table: str, rows: Rows) -> pl.DataFrame:
    """Rows in the table's schema, but for `meter`, which may stay a quicker type than text."""
    schema, blank = TABLES[table].schema, _blank(table)
    if not isinstance(rows, pl.DataFrame):
        return pl.DataFrame([blank | dict(row) for row in rows], schema=schema)
    absent = [pl.lit(blank[name]).alias(name) for name in schema if name not in rows.columns]
    return rows.with_columns(absent).select(
        pl.col(name) if name == "meter" else pl.col(name).cast(kind)
        for name, kind in schema.items()
    )


def _is_bulk(table: str, rows: pl.DataFrame) -> bool:
    return table in chunks.SPANS and rows.height >= chunks.FEWEST_ROWS


def _in_batch(table: str, rows: pl.DataFrame, batch_id: int) -> pl.DataFrame:
    return rows.sort(TABLES[table].key).with_columns(batch_id=pl.lit(batch_id, pl.Int64))
