"""Second factors, e-mailed links, suppliers' own admins, and single sign-on."""

import sqlalchemy as sa
from alembic import op

revision = "0025"
down_revision = "0024"


def upgrade() -> None:
    for name in ("email", "totp_seed", "issuer", "subject"):
        op.add_column("users", sa.Column(name, sa.String()))
    op.add_column("users", sa.Column("totp_step", sa.BigInteger()))
    op.add_column("users", sa.Column("access", sa.String(), nullable=False, server_default="full"))
    op.add_column(
        "users", sa.Column("held", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.create_index("ix_users_subject", "users", ["issuer", "subject"], unique=True)
    op.add_column("tokens", sa.Column("made_with", sa.BigInteger()))
    op.create_table(
        "second_factor_roles",
        sa.Column("role", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("role"),
    )
    # A mail password that was in a file is asked for again.
    op.execute(
        "UPDATE settings SET name = 'smtp_password_encrypted', value = '' "
        "WHERE name = 'smtp_password_file'"
    )
