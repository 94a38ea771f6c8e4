"""A nomination's gas together with that of the other contracts at its point."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("nomination_versions", sa.Column("point_dth", sa.BigInteger(), nullable=True))
    op.execute("UPDATE nomination_versions SET point_dth = dth")
