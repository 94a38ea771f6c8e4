"""A proposed change of the tariffs can be discarded."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column(
        "tariff_proposals",
        sa.Column("discarded", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
