"""The edition of the rules under which each run was issued."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("runs", sa.Column("edition", sa.BigInteger(), nullable=False, server_default="1"))
