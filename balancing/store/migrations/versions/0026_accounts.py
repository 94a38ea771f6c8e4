"""The list of accounts, an index of entries by kind, and what can be waived after an adjustment."""

import sqlalchemy as sa
from alembic import op

revision = "0026"
down_revision = "0025"


def upgrade() -> None:
    op.create_table(
        "accounts",
        sa.Column("holder", sa.String(), primary_key=True),
        sa.Column("account", sa.String(), primary_key=True),
    )
    op.execute(
        "INSERT INTO accounts (holder, account) SELECT holder, account FROM invoices"
        " WHERE run_id IN (SELECT id FROM runs WHERE number IS NOT NULL)"
        " UNION SELECT holder, account FROM ledger_entries"
    )
    op.create_table(
        "gross_charges",
        sa.Column("document_id", sa.BigInteger(), primary_key=True),
        sa.Column("code", sa.String(), primary_key=True),
        sa.Column("amount", sa.BigInteger(), nullable=False),
    )
    op.create_index("ix_ledger_entries_kind", "ledger_entries", ["kind", "number"])
