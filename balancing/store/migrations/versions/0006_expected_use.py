"""Each group's expected use."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "expected_use",
        sa.Column("gas_day", sa.Date(), nullable=False),
        sa.Column("group", sa.String(), nullable=False),
        sa.Column("therms", sa.BigInteger(), nullable=False),
        sa.Column("meters", sa.BigInteger(), nullable=False),
        sa.Column("unknown_meters", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("gas_day", "group"),
    )
