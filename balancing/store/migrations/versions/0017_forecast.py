"""The forecast's band, its past, its weather and its settings."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("expected_use", sa.Column("low", sa.BigInteger(), nullable=True))
    op.add_column("expected_use", sa.Column("high", sa.BigInteger(), nullable=True))
    op.add_column("expected_use", sa.Column("by_cycle", sa.BigInteger(), nullable=True))
    op.create_table(
        "past_forecasts",
        sa.Column("gas_day", sa.Date(), nullable=False),
        sa.Column("group", sa.String(), nullable=False),
        sa.Column("therms", sa.BigInteger(), nullable=False),
        sa.Column("low", sa.BigInteger(), nullable=False),
        sa.Column("high", sa.BigInteger(), nullable=False),
        sa.Column("replayed", sa.Boolean(), nullable=False),
        sa.Column("used", sa.BigInteger(), nullable=True),
        sa.Column("spread", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("gas_day", "group"),
    )
    op.create_table(
        "weather_forecasts",
        sa.Column("gas_day", sa.Date(), nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("hdd", sa.BigInteger(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("gas_day", "source"),
    )
    op.create_table(
        "forecast_settings",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("gap_band_pct", sa.BigInteger(), nullable=True),
        sa.Column("grid_point", sa.String(), nullable=True),
        sa.Column("asked_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("fetched_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("fetch_error", sa.String(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
