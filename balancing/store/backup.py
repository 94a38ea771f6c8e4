"""Backups: a zip of every table as Parquet, which either kind of database can restore."""

import io
import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import BadInput, Fault, Refused
from balancing.store import encryption, schema
from balancing.store.database import Database, lock
from balancing.store.frames import insert_frame, refresh_statistics
from balancing.store.private_files import written_privately
from balancing.store.tables import all_tables

_MANIFEST = "citygate-backup.json"
_ROWS, _BLOB_ROWS = 100_000, 20  # in one part, so that memory stays small
_DTYPES: list[tuple[Any, pl.DataType]] = [
    (sa.Boolean, pl.Boolean()),
    (sa.Integer, pl.Int64()),
    (sa.Float, pl.Float64()),
    (sa.DateTime, pl.Datetime("us", "UTC")),
    (sa.Date, pl.Date()),
    (sa.LargeBinary, pl.Binary()),
]
Around = Callable[[Session, dict[str, Any] | None], AbstractContextManager[object]]


def back_up(db: Database, path: Path, now: datetime) -> dict[str, int]:
    """Write one moment's books to a file, whole or not at all, and give each table's row count."""
    if path.exists() and not _is_backup(path):
        raise BadInput([Fault(str(path), "exists and is not a backup, so it is left alone")])
    with db.read() as session:
        is_current = schema.stored_version(session.connection()) == schema.versions()[-1]
    if is_current:
        encryption.secure(db)
    try:
        with (
            written_privately(path) as file,  # it holds customers' data and password hashes
            db.read() as session,
            zipfile.ZipFile(file, "w") as archive,
        ):
            counts = _write(session, archive, now)
    except OSError as error:
        raise BadInput([Fault(str(path), f"cannot be written: {error.strerror}")]) from error
    return counts


def restore(
    db: Database,
    path: Path,
    *,
    replace: bool = False,
    around: Around = lambda *_: nullcontext(),
) -> dict[str, int]:
    """Put a backup in place in one transaction. One from an earlier release is then migrated.

    `around` is entered on what the database held, and left on what it holds now. It is given the
    backup's last audit entry.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["schema"] not in schema.versions():
                raise BadInput([Fault(str(path), "is from a newer Citygate; upgrade first")])
            with db.exclusive("import"), db.exclusive("issue"), db.write() as session:
                _take(db, session, replace)
                with around(session, _last_entry(archive)):
                    _empty(session, manifest["schema"])
                    counts = _fill(session, archive)
                    if counts != manifest["rows"]:
                        raise zipfile.BadZipFile
                    schema.upgrade(session.connection())
                    was_plain = encryption.encrypt_plain(session)
    except OSError as error:
        raise BadInput([Fault(str(path), f"cannot be read: {error.strerror}")]) from error
    except (zipfile.BadZipFile, KeyError, ValueError, pl.exceptions.PolarsError) as error:
        raise BadInput([Fault(str(path), "is not a Citygate backup, or is damaged")]) from error
    if was_plain or replace:
        db.scrub(*encryption.TABLES)
    refresh_statistics(db, all_tables().sorted_tables)
    return counts


def _last_entry(archive: zipfile.ZipFile) -> dict[str, Any] | None:
    parts = sorted(name for name in archive.namelist() if name.startswith("audit_log/"))
    return pl.read_parquet(archive.read(parts[-1])).row(-1, named=True) if parts else None


def _is_backup(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _MANIFEST in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _tables(session: Session) -> list[sa.Table]:
    """Our tables as the database has them, which may be as an earlier release had them."""
    found, ours = sa.MetaData(), all_tables().tables
    found.reflect(session.connection(), only=lambda name, _: name in ours)
    return found.sorted_tables


def _write(session: Session, archive: zipfile.ZipFile, now: datetime) -> dict[str, int]:
    counts = {}
    for table in _tables(session):
        counts[table.name] = 0
        for number, part in enumerate(_parts(session, table)):
            parquet = io.BytesIO()
            part.write_parquet(parquet)
            archive.writestr(f"{table.name}/{number:06}.parquet", parquet.getvalue())
            counts[table.name] += part.height
    version = schema.stored_version(session.connection())
    manifest = {"schema": version, "taken_at": now.isoformat(), "rows": counts}
    archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
    return counts


def _parts(session: Session, table: sa.Table) -> Iterator[pl.DataFrame]:
    kinds = {
        column.name: next((to for sql, to in _DTYPES if isinstance(column.type, sql)), pl.String())
        for column in table.c
    }
    columns = (sa.cast(c, sa.Text) if kinds[c.name] == pl.String else c for c in table.c)
    size = _BLOB_ROWS if pl.Binary in kinds.values() else _ROWS
    query = sa.select(*columns).order_by(*table.primary_key).execution_options(yield_per=size)
    for rows in session.connection().execute(query).partitions():
        values = dict(zip(kinds, map(list, zip(*rows, strict=True)), strict=True))
        for name in (name for name, kind in kinds.items() if kind == pl.Datetime):
            # SQLite keeps UTC without saying so.
            values[name] = [at and at.replace(tzinfo=at.tzinfo or UTC) for at in values[name]]
        yield pl.DataFrame(values, kinds)


def _take(db: Database, session: Session, replace: bool) -> None:
    """Keep other writers out of a database that may be overwritten."""
    lock(session, "schema")
    connection, tables = session.connection(), _tables(session)
    if tables and not db.is_sqlite:
        names = ", ".join(f'"{table.name}"' for table in tables)
        connection.exec_driver_sql(f"LOCK TABLE {names} IN EXCLUSIVE MODE")
    if not replace and any(connection.scalar(sa.select(sa.exists(t.select()))) for t in tables):
        raise Refused("not_empty", f"The database {db} is not empty; --replace overwrites it.")


def _empty(session: Session, version: str) -> None:
    """Leave empty tables of the backup's version."""
    connection = session.connection()
    if schema.stored_version(connection) != version:
        for table in reversed(_tables(session)):
            table.drop(connection)
        connection.exec_driver_sql("DROP TABLE IF EXISTS alembic_version")
        schema.upgrade(connection, version)
    for table in reversed(_tables(session)):
        connection.execute(table.delete())


def _fill(session: Session, archive: zipfile.ZipFile) -> dict[str, int]:
    counts, connection = {}, session.connection()
    for table in _tables(session):
        counts[table.name] = 0
        for name in sorted(n for n in archive.namelist() if n.startswith(f"{table.name}/")):
            part = pl.read_parquet(io.BytesIO(archive.read(name)))
            insert_frame(session, table, part)
            counts[table.name] += part.height
        serial = table.autoincrement_column
        if serial is not None and connection.dialect.name == "postgresql":
            sequence = sa.func.pg_get_serial_sequence(f'"{table.name}"', serial.name)
            following = sa.func.coalesce(sa.func.max(serial), 0) + 1
            connection.execute(sa.select(sa.func.setval(sequence, following, False)))
    return counts
