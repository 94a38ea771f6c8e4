"""The tariffs in force, with their history. Books take the tariffs of their last run."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "tariff_versions",
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("book", sa.String(), nullable=False),
        sa.Column("folder", sa.String(), nullable=False),
        sa.Column("origin", sa.String(), nullable=False),
        sa.Column("summary", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_table(
        "tariff_proposals",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("base", sa.String(), nullable=False),
        sa.Column("book", sa.String(), nullable=False),
        sa.Column("summary", sa.String(), nullable=False),
        sa.Column("proposed_by", sa.String(), nullable=False),
        sa.Column("proposed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("as_if_in_force", sa.Boolean(), nullable=False),
        sa.Column("task", sa.BigInteger(), nullable=True),
        sa.Column("version", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.execute(
        "INSERT INTO tariff_versions"
        " (number, book, folder, origin, summary, recorded_by, recorded_at)"
        " SELECT 1, book, book, 'start', 'The tariffs of run ' || CAST(number AS TEXT),"
        " issued_by, issued_at FROM runs WHERE number = (SELECT MAX(number) FROM runs)"
    )
    op.add_column("run_checks", sa.Column("book", sa.String(), nullable=False, server_default=""))
    op.add_column(
        "run_checks", sa.Column("edition", sa.BigInteger(), nullable=False, server_default="1")
    )
    op.execute(
        "UPDATE run_checks SET (book, edition) = (SELECT book, edition FROM runs"
        " WHERE runs.month = run_checks.month AND number IS NOT NULL ORDER BY number DESC LIMIT 1)"
    )
