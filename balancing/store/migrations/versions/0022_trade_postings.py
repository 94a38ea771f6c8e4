"""The trading board."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    op.create_table(
        "trade_postings",
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("group", sa.String(), nullable=False),
        sa.Column("side", sa.String(), nullable=False),
        sa.Column("dth", sa.BigInteger(), nullable=False),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("posted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("month", "group"),
    )
