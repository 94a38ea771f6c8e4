"""The register readings behind reads."""

import sqlalchemy as sa
from alembic import op

revision = "0024"
down_revision = "0023"


def upgrade() -> None:
    days = ("last_day", "previous_on", "present_on")
    numbers = (
        "quantity",
        "previous",
        "present",
        "steps",
        "multiplier",
        "pressure_factor",
        "metered",
    )
    op.create_table(
        "register_readings",
        sa.Column("meter", sa.String(), primary_key=True),
        sa.Column("first_day", sa.Date(), primary_key=True),
        sa.Column("batch_id", sa.BigInteger(), primary_key=True),
        sa.Column("position", sa.BigInteger(), primary_key=True),
        *(sa.Column(name, sa.Date(), nullable=False) for name in days),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in numbers),
        *(
            sa.Column(name, sa.String(), nullable=False)
            for name in ("unit", "basis", "metered_unit")
        ),
        sa.Column("dials", sa.BigInteger(), nullable=True),
        sa.Column("estimated", sa.Boolean(), nullable=False),
    )
