"""Moving frames in and out of SQL tables, on the session's own connection.

Neither way makes a driver call for each row: besides being slow, each call gives up the
interpreter, and a busy server would hand it back late while the write lock is held.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.store.database import Database
from balancing.store.types import UtcMoment

_MOMENT = "%Y-%m-%d %H:%M:%S%.6f"  # as SQLAlchemy writes one for SQLite
_SQLITE_VALUES = 8_000  # in one statement
_STEP_VALUES = {"sqlite": 80_000, "postgresql": 2_000_000}


class FrameQuery:
    """A query whose rows come as a frame, in no set order.

    Columns take their SQL types unless `types` has them. Building one takes longer than running a
    small one, so keep those that pages run often.
    """

    def __init__(self, query: sa.SelectBase, types: Mapping[str, pl.DataType] | None = None):
        self._columns = list(query.subquery().c)
        self._kinds = {column.name: _dtype(column.type) for column in self._columns}
        self._schema = {name: (types or {}).get(name, kind) for name, kind in self._kinds.items()}
        self._statements: dict[str, sa.Executable] = {}

    def read(self, session: Session, **values: Any) -> pl.DataFrame:
        connection = session.connection()
        texts = connection.execute(self._statement(connection.dialect.name), values).one()
        if texts[0] in (None, "[]"):
            return self._empty.clone()
        arrays = [
            pl.Series(name, [t], pl.String) for name, t in zip(self._schema, texts, strict=True)
        ]
        return pl.DataFrame(arrays).select(self._decoding)

    def _statement(self, dialect: str) -> sa.Executable:
        if dialect not in self._statements:
            gather = sa.func.json_group_array if dialect == "sqlite" else sa.func.json_agg
            plain = (
                sa.cast(column, sa.Integer) if self._kinds[column.name] == pl.Boolean else column
                for column in self._columns
            )
            self._statements[dialect] = sa.select(*(sa.cast(gather(c), sa.Text) for c in plain))
        return self._statements[dialect]

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self._schema)

    @cached_property
    def _decoding(self) -> list[pl.Expr]:
        return [_decoded(name, kind).cast(self._schema[name]) for name, kind in self._kinds.items()]


def read_frame(
    session: Session, query: sa.SelectBase, types: Mapping[str, pl.DataType] | None = None
) -> pl.DataFrame:
    return FrameQuery(query, types).read(session)


def read_blobs(session: Session, query: sa.Select[Any]) -> Sequence[sa.Row[Any]]:
    """The rows of a query that has large binary values."""
    connection = session.connection()
    if connection.dialect.name == "postgresql":
        sa.event.listen(connection, "before_cursor_execute", _in_binary, once=True)
    return connection.execute(query).all()


def _in_binary(_connection: object, cursor: Any, *_: object) -> None:
    """As text, PostgreSQL would send twice the bytes."""
    cursor.format = type(cursor.format).BINARY


def to_parquet(frame: pl.DataFrame) -> bytes:
    parquet = io.BytesIO()
    frame.write_parquet(parquet, compression="zstd", compression_level=1, statistics=False)
    return parquet.getvalue()


def from_parquet(*blobs: bytes) -> pl.LazyFrame:
    return pl.scan_parquet(list(blobs))


def insert_frame(session: Session, table: sa.Table, frame: pl.DataFrame) -> None:
    """Add a frame's rows. It is fastest sorted by the table's key."""
    connection = session.connection()
    _send(connection, table, frame.columns, _encoded(frame, connection.dialect.name))


def stage_frame(db: Database, table: sa.Table, frame: pl.DataFrame) -> None:
    """Add rows in many short transactions. The caller keeps them from counting until all are in."""
    dialect = db.engine.dialect.name
    for step in frame.iter_slices(_STEP_VALUES[dialect] // frame.width):
        filled = step.select(c.name for c in step if c.null_count() < step.height)
        encoded = _encoded(filled, dialect)
        with db.write(bulk=True) as session:
            _send(session.connection(), table, filled.columns, encoded)


def delete_in_steps(db: Database, table: sa.Table, where: sa.ColumnElement[bool]) -> None:
    """Clear away rows that were staged and never counted, in short transactions."""
    key = list(table.primary_key)
    step = 10 if "parquet" in table.c else 5_000
    some = sa.tuple_(*key).in_(sa.select(*key).where(where).limit(step).correlate(None))
    deleted = step
    while deleted == step:
        with db.write(bulk=True) as session:
            deleted = session.connection().execute(table.delete().where(some)).rowcount


def refresh_statistics(db: Database, tables: list[sa.Table]) -> None:
    """After a bulk load, PostgreSQL would plan for empty tables until it next looked."""
    if not db.is_sqlite and tables:
        with db.write() as session:
            connection = session.connection()
            connection.exec_driver_sql("SET LOCAL default_statistics_target = 10")
            names = ", ".join(f'"{table.name}"' for table in tables)
            connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {names}")


def _dtype(kind: sa.types.TypeEngine[Any]) -> pl.DataType:
    if isinstance(kind, UtcMoment):
        return pl.Datetime("us", "UTC")
    known = ((sa.Boolean, pl.Boolean), (sa.Integer, pl.Int64), (sa.Date, pl.Date))
    return next((dtype for sql, dtype in known if isinstance(kind, sql)), pl.String)()


def _decoded(name: str, kind: pl.DataType) -> pl.Expr:
    held = pl.Int64 if kind in (pl.Int64, pl.Boolean) else pl.String
    values = pl.col(name).str.json_decode(pl.List(held)).explode()
    if kind == pl.Date:
        return values.str.to_date("%Y-%m-%d")
    if kind == pl.Datetime:
        plain = values.str.replace("T", " ").str.strip_suffix("+00:00")
        return plain.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", time_zone="UTC")
    return values


def _encoded(frame: pl.DataFrame, dialect: str) -> list[Any]:
    if dialect == "postgresql":
        text = io.BytesIO()
        frame = frame.with_columns(("\\x" + pl.col(pl.Binary).bin.encode("hex")).name.keep())
        frame.write_csv(text, include_header=False, quote_style="non_numeric")
        return [text.getvalue()]
    frame = frame.with_columns(
        pl.col(pl.Date).cast(pl.String),
        pl.col(pl.Datetime("us", "UTC")).dt.strftime(_MOMENT),
        pl.col(pl.Boolean).cast(pl.Int8),
    )
    return list(_flattened(frame))


def _flattened(frame: pl.DataFrame) -> Iterator[tuple[Any, ...]]:
    for part in frame.iter_slices(_SQLITE_VALUES // frame.width):
        yield tuple(chain.from_iterable(zip(*(column.to_list() for column in part), strict=True)))


def _send(connection: sa.Connection, table: sa.Table, names: list[str], parts: list[Any]) -> None:
    quoted = ", ".join(f'"{name}"' for name in names)
    target = f'"{table.name}" ({quoted})'
    for part in parts:
        if connection.dialect.name == "postgresql":
            cursor: Any = connection.connection.cursor()
            with cursor, cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
                copy.write(part)
        else:
            rows = ",".join([f"({','.join('?' * len(names))})"] * (len(part) // len(names)))
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {rows}", part)
