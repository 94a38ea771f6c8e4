"""The go-live day, which for books in use is that of the first nomination through the server."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "fact_go_live",
        sa.Column("go_live_day", sa.Date(), nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("file", sa.String(), nullable=True),
        sa.Column("row", sa.BigInteger(), nullable=True),
        sa.Column("batch_id", sa.BigInteger(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", "batch_id"),
    )
    op.create_index("ix_fact_go_live_batch_id", "fact_go_live", ["batch_id"])
    # It joins the batch of an entered nomination: a new revision would make every draft stale.
    op.execute(
        """
        INSERT INTO fact_go_live (go_live_day, id, batch_id, withdrawn)
        SELECT first.gas_day, '', first_batch.id, FALSE
        FROM (
            SELECT gas_day FROM nomination_versions WHERE status IN ('accepted', 'superseded')
            ORDER BY entered_at, gas_day LIMIT 1
        ) AS first, (
            SELECT id FROM batches
            WHERE kind = 'entry' AND tables = 'nominations' AND revision IS NOT NULL
            ORDER BY revision LIMIT 1
        ) AS first_batch
        """
    )
