"""Facts, issued documents and accounts."""

from alembic import op

from balancing.store.tables import all_tables

revision = "0001"
down_revision = None

_NAMES = (
    "fact_", "batches", "imported_files", "repeats", "counters", "runs", "tariff_books",
    "documents", "document_", "statement_", "invoices", "ledger", "payments", "waivers",
    "late_charges", "run_",
)  # fmt: skip


def upgrade() -> None:
    tables = [table for table in all_tables().sorted_tables if table.name.startswith(_NAMES)]
    all_tables().create_all(op.get_bind(), tables)
