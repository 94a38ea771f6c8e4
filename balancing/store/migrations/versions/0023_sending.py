"""Settings in the books, and the sending of invoices."""

import sqlalchemy as sa
from alembic import op

revision = "0023"
down_revision = "0022"


def upgrade() -> None:
    settings = op.create_table(
        "settings",
        sa.Column("name", sa.String(), primary_key=True),
        sa.Column("value", sa.String(), nullable=False),
    )
    # Books that are in use already have their own way to send invoices.
    in_use = "SELECT EXISTS (SELECT 1 FROM batches) OR EXISTS (SELECT 1 FROM users)"
    if op.get_bind().scalar(sa.text(in_use)):
        op.bulk_insert(settings, [{"name": "sending", "value": "off"}])
    op.create_table(
        "mailings",
        sa.Column("run_id", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("last_invoice", sa.BigInteger(), nullable=False),
        sa.Column("asked_by", sa.String(), nullable=True),
    )
    op.create_table(
        "dispatches",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("invoice", sa.String(), nullable=True),
        sa.Column("holder", sa.String(), nullable=False),
        sa.Column("account", sa.String(), nullable=False),
        sa.Column("channel", sa.String(), nullable=False),
        sa.Column("address", sa.String(), nullable=False),
        sa.Column("token", sa.String(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("replaced", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("asked_by", sa.String(), nullable=True),
        sa.Column("asked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("tried_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("error", sa.String(), nullable=True),
        sa.Column("task", sa.BigInteger(), nullable=True),
    )
    op.create_index("ix_dispatches_due", "dispatches", ["channel", "status", "id"])
    for name in ("month", "invoice", "tried_at"):
        op.create_index(f"ix_dispatches_{name}", "dispatches", [name])
