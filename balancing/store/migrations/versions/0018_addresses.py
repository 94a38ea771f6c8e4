"""Account numbers, mailing addresses, sites and billing contacts."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.create_table(
        "billing_details",
        sa.Column("holder", sa.String(), primary_key=True),
        sa.Column("party", sa.String(), primary_key=True),
        sa.Column("account_number", sa.String(), nullable=True),
        sa.Column("account_key", sa.String(), nullable=True),
        sa.Column("mailing_address", sa.String(), nullable=True),
        sa.Column("paper", sa.Boolean(), nullable=False),
    )
    op.create_index(
        "ix_billing_details_account_key", "billing_details", ["account_key"], unique=True
    )
    op.create_table(
        "sites",
        sa.Column("meter", sa.String(), primary_key=True),
        sa.Column("site_name", sa.String(), nullable=True),
        sa.Column("service_address", sa.String(), nullable=True),
    )
    for name in ("billing", "billing_only"):
        op.add_column(
            "contacts", sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
        )
