"""Meters and groups hold from a day, and a meter can have several bills in a month."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    for name in ("group", "meter"):
        table = f"fact_{name}s"
        op.add_column(
            table, sa.Column("effective", sa.Date(), nullable=False, server_default="1969-12-31")
        )
        _rekey(table, [name, "effective", "batch_id"])
    op.add_column(
        "documents", sa.Column("part", sa.BigInteger(), nullable=False, server_default="0")
    )
    op.add_column(
        "documents", sa.Column("final", sa.Boolean(), nullable=False, server_default=sa.false())
    )


def _rekey(name: str, key: list[str]) -> None:
    connection = op.get_bind()
    old = sa.Table(name, sa.MetaData(), autoload_with=connection)
    if connection.dialect.name != "sqlite":
        op.drop_constraint(str(old.primary_key.name), name)
        op.create_primary_key(f"{name}_pkey", name, key)
        op.alter_column(name, "effective", server_default=None)
        return
    # SQLite cannot change a table's key, so the rows move to a new table.
    columns = (sa.Column(c.name, c.type, nullable=c.nullable) for c in old.c)
    new = op.create_table(f"{name}_new", *columns, sa.PrimaryKeyConstraint(*key))
    op.execute(new.insert().from_select(old.c.keys(), old.select()))
    op.drop_table(name)
    op.rename_table(new.name, name)
    for index in old.indexes:
        op.create_index(index.name, name, index.columns.keys())
