"""Loads to curtail, plans that draw on them, and orders that have several rows."""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    op.create_table(
        "fact_curtailment_loads",
        sa.Column("meter", sa.String(), nullable=False),
        sa.Column("priority", sa.BigInteger(), nullable=False),
        sa.Column("therms", sa.BigInteger(), nullable=False),
        sa.Column("protected_therms", sa.BigInteger()),
        sa.Column("zone", sa.String()),
        sa.Column("file", sa.String()),
        sa.Column("row", sa.BigInteger()),
        sa.Column("batch_id", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("meter", "priority", "batch_id"),
    )
    op.create_index("ix_fact_curtailment_loads_batch_id", "fact_curtailment_loads", ["batch_id"])
    op.create_table(
        "plan_steps",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("order", sa.String(), nullable=False, index=True),
        sa.Column("gas_day", sa.Date(), nullable=False),
        sa.Column("target", sa.BigInteger(), nullable=False),
        sa.Column("restored", sa.Integer()),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("effective_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "planned_loads",
        sa.Column("order", sa.String(), primary_key=True),
        sa.Column("meter", sa.String(), primary_key=True),
        sa.Column("priority", sa.Integer(), primary_key=True),
        sa.Column("tariff", sa.String(), nullable=False),
        sa.Column("therms", sa.BigInteger(), nullable=False),
        sa.Column("protected", sa.BigInteger(), nullable=False),
        sa.Column("adjusted_limit", sa.BigInteger()),
    )
    op.add_column("order_actions", sa.Column("part_of", sa.String()))
    op.add_column("order_actions", sa.Column("told_with", sa.BigInteger()))
    op.add_column("order_actions", sa.Column("zone", sa.String()))
    op.add_column("order_actions", sa.Column("human_needs", sa.Boolean()))
    op.create_index("ix_order_actions_part_of", "order_actions", ["part_of"])
