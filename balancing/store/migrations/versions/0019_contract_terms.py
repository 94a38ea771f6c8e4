"""Contract terms, costs to pass on, a group's one-off charges, and trades of one day."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    _facts(
        "contract_terms",
        ["party", "term", "effective"],
        sa.Column("party", sa.String(), nullable=False),
        sa.Column("term", sa.String(), nullable=False),
        sa.Column("effective", sa.Date(), nullable=False),
        sa.Column("value", sa.BigInteger()),
    )
    _facts(
        "costs",
        ["tariff", "cost", "gas_day", "group"],
        sa.Column("tariff", sa.String(), nullable=False),
        sa.Column("cost", sa.String(), nullable=False),
        sa.Column("gas_day", sa.Date(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("last_day", sa.Date()),
        sa.Column("direction", sa.String()),
        sa.Column("group", sa.String(), nullable=False),
    )
    _extend_key(
        "fact_charges",
        ["meter", "date", "description", "id"],
        sa.Column("group", sa.String(), nullable=False, server_default=""),
    )
    _extend_key(
        "fact_trades",
        ["month", "seller", "buyer", "id"],
        sa.Column("gas_day", sa.Date(), nullable=False, server_default="1969-12-31"),
    )


def _facts(name: str, key: list[str], *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        f"fact_{name}",
        *columns,
        sa.Column("file", sa.String()),
        sa.Column("row", sa.BigInteger()),
        sa.Column("batch_id", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint(*key, "batch_id"),
    )
    op.create_index(f"ix_fact_{name}_batch_id", f"fact_{name}", ["batch_id"])


def _extend_key(name: str, key: list[str], added: "sa.Column[Any]") -> None:
    op.add_column(name, added)
    connection, key = op.get_bind(), [*key, added.name, "batch_id"]
    old = sa.Table(name, sa.MetaData(), autoload_with=connection)
    if connection.dialect.name != "sqlite":
        op.drop_constraint(str(old.primary_key.name), name)
        op.create_primary_key(f"{name}_pkey", name, key)
        op.alter_column(name, added.name, server_default=None)
        return
    # SQLite cannot change a table's key, so the rows move to a new table.
    columns = (sa.Column(c.name, c.type, nullable=c.nullable) for c in old.c)
    new = op.create_table(f"{name}_new", *columns, sa.PrimaryKeyConstraint(*key))
    op.execute(new.insert().from_select(old.c.keys(), old.select()))
    op.drop_table(name)
    op.rename_table(new.name, name)
    for index in old.indexes:
        op.create_index(index.name, name, index.columns.keys())
