"""Normals in a table of their own, estimated intervals, and saved mappings."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "fact_normals",
        sa.Column("calendar_day", sa.String(), nullable=False),
        sa.Column("normal_hdd", sa.BigInteger(), nullable=False),
        sa.Column("file", sa.String(), nullable=True),
        sa.Column("row", sa.BigInteger(), nullable=True),
        sa.Column("batch_id", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("calendar_day", "batch_id"),
    )
    op.create_index("ix_fact_normals_batch_id", "fact_normals", ["batch_id"])
    with op.batch_alter_table("fact_weather") as weather:
        weather.alter_column("normal_hdd", existing_type=sa.BigInteger(), nullable=True)
    op.add_column("fact_intervals", sa.Column("basis", sa.String(), server_default="measured"))
    op.create_table(
        "saved_mappings",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("toml", sa.String(), nullable=False),
        sa.Column("saved_by", sa.String(), nullable=False),
        sa.Column("saved_at", sa.DateTime(timezone=True), nullable=False),
    )
