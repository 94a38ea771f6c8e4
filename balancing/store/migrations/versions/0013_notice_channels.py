"""Texts, calls, escalation, priorities, and the state of each channel."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_MOMENT = sa.DateTime(timezone=True)


def _count(name: str, default: int = 0) -> sa.Column[int]:
    return sa.Column(name, sa.Integer(), nullable=False, server_default=str(default))


def upgrade() -> None:
    op.add_column("contacts", sa.Column("text_number", sa.String()))
    op.add_column("contacts", sa.Column("voice_number", sa.String()))
    op.add_column("contacts", _count("call_order", 1))
    op.add_column("notices", _count("priority", 2))
    op.add_column("outbox", _count("step"))
    op.add_column("outbox", _count("copies"))
    op.add_column(
        "outbox", sa.Column("in_flight", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("outbox", sa.Column("tried_at", _MOMENT))
    op.add_column("outbox", sa.Column("answered_at", _MOMENT))
    op.create_index("ix_outbox_tried", "outbox", ["channel", "tried_at"])
    op.create_index("ix_outbox_token", "outbox", ["token"])
    op.create_index("ix_outbox_status", "outbox", ["status"])
    op.add_column("notice_events", sa.Column("message_id", sa.BigInteger()))
    op.add_column("notice_events", sa.Column("channel", sa.String()))
    op.add_column("notice_events", sa.Column("name", sa.String()))
    op.add_column("notice_events", _count("repeats"))
    op.add_column("notice_events", sa.Column("last_at", _MOMENT))
    op.create_table(
        "channel_states",
        sa.Column("channel", sa.String(), primary_key=True),
        sa.Column("checked_at", _MOMENT, nullable=False),
        sa.Column("down_since", _MOMENT),
        sa.Column("refusing", sa.Boolean(), nullable=False),
        sa.Column("error", sa.String()),
    )
    op.create_table(
        "signing_keys",
        sa.Column("purpose", sa.String(), primary_key=True),
        sa.Column("key", sa.String(), nullable=False),
    )
    op.execute("UPDATE notices SET priority = 0 WHERE topic IN ('order', 'call_list')")
    op.execute(
        "UPDATE notice_events SET channel = CASE WHEN event = 'acknowledged' THEN 'portal' "
        "WHEN event IN ('phoned', 'no_answer') THEN 'phone' "
        "WHEN who LIKE '%://%' THEN 'webhook' ELSE 'email' END"
    )
