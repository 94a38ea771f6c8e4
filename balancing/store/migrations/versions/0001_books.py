"""Facts, issued documents and accounts."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES: dict[str, Any] = {
    "serial": sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
    "big": sa.BigInteger(),
    "text": sa.String(),
    "flag": sa.Boolean(),
    "day": sa.Date(),
    "moment": sa.DateTime(timezone=True),
    "bytes": sa.LargeBinary(),
}


def upgrade() -> None:
    _fact_tables()
    _book_tables()


def _table(table: str, key: str, /, **kinds: str) -> None:
    """A kind that ends in ? may be null."""
    columns = (
        sa.Column(
            name, _TYPES[kind.rstrip("?")], nullable="?" in kind, autoincrement=kind == "serial"
        )
        for name, kind in kinds.items()
    )
    op.create_table(table, *columns, sa.PrimaryKeyConstraint(*key.split()))


def _index(table: str, column: str, unique: bool = False) -> None:
    op.create_index(f"ix_{table}_{column}", table, [column], unique=unique)


def _facts(name: str, key: str, /, **kinds: str) -> None:
    origin = {"file": "text?", "row": "big?", "batch_id": "big", "withdrawn": "flag"}
    _table(f"fact_{name}", f"{key} batch_id", **kinds, **origin)
    _index(f"fact_{name}", "batch_id")


# fmt: off
def _fact_tables() -> None:
    _facts("groups", "group", group="text", supplier="text", tariff="text", external="flag?")
    _facts(
        "meters", "meter", meter="text", customer="text", rate="text", meter_group="text?",
        amr="flag?", base_load="big?", first_day="day?", last_day="day?", fluctuating="flag?",
        tax_exempt="flag?", late_charge_exempt="flag?",
    )
    _index("fact_meters", "customer")
    _facts(
        "enrollments", "meter first_day", meter="text", group="text", first_day="day",
        last_day="day?",
    )
    _index("fact_enrollments", "group")
    _facts(
        "nominations", "group gas_day point cycle", group="text", gas_day="day", point="text",
        cycle="text", dth="big",
    )
    _index("fact_nominations", "gas_day")
    _facts(
        "deliveries", "group gas_day point", group="text", gas_day="day", point="text", dth="big",
    )
    _index("fact_deliveries", "gas_day")
    _facts(
        "reads", "meter first_day", meter="text", first_day="day", last_day="day", quantity="big",
        unit="text", btu_factor="big?", basis="text?",
    )
    _index("fact_reads", "last_day")
    _facts("intervals", "meter start", meter="text", start="moment", minutes="big", therms="big")
    _index("fact_intervals", "start")
    _facts("prices", "date index", date="day", price="big?", index="text")
    _facts("weather", "date", date="day", hdd="big", normal_hdd="big")
    _facts(
        "orders", "order", order="text", kind="text", tariff="text", group="text?", meter="text?",
        direction="text?", tolerance_pct="big?", limit_therms="big?", per="text?",
        notified_at="moment", starts_at="moment", ends_at="moment?", stage="text?",
    )
    _facts(
        "trades", "month seller buyer id", month="day", seller="text", buyer="text", dth="big",
        id="text",
    )
    _facts(
        "charges", "meter date description id", meter="text", date="day", description="text",
        amount="big", id="text",
    )
    _facts(
        "openings", "group first_day", group="text", first_day="day", carry_dth="big?",
        failure_days="big?",
    )
    _facts(
        "decisions", "party gas_day decision", party="text", gas_day="day", decision="text",
        reason="text", by="text",
    )
    _facts("targets", "group gas_day", group="text", gas_day="day", dth="big")
    _facts("system", "tariff month", tariff="text", month="day", imbalance_pct="big")
    _facts(
        "fixed_bills", "meter first_month", meter="text", first_month="day", plan="text",
        annual_therms="big", renewal="flag?", last_month="day?", ended_by="text?",
    )


def _book_tables() -> None:
    _table("counters", "name", name="text", value="big")
    _table(
        "batches", "id", id="serial", revision="big?", kind="text", recorded_at="moment",
        recorded_by="text", reason="text?", tables="text", withdraws="big?", abandoned="flag",
    )
    _index("batches", "revision", unique=True)
    _index("batches", "withdraws")
    _table(
        "imported_files", "id", id="serial", batch_id="big", name="text", sha256="text",
        tables="text",
    )
    _index("imported_files", "batch_id")
    _index("imported_files", "sha256")
    _table("repeats", "earlier_id batch_id", earlier_id="big", batch_id="big", rows="big")
    _table(
        "fact_chunks", "id", id="serial", batch_id="big", table="text", first_meter="text",
        last_meter="text", first_day="day", last_start="day", last_day="day", parquet="bytes",
    )
    _index("fact_chunks", "batch_id")
    _table("tariff_books", "sha256", sha256="text", texts="text")
    _table(
        "runs", "id", id="serial", number="big?", month="day", revision="big", book="text",
        estimate="flag", last_entry="big", issued_at="moment", issued_by="text", reason="text?",
        abandoned="flag",
    )
    _index("runs", "number", unique=True)
    _table(
        "run_checks", "month", month="day", revision="big", last_run="big", holds="big",
        checked_at="moment",
    )
    _table(
        "documents", "id", id="big", run_id="big", number="text", kind="text", subject="text",
        month="day", party="text", account="text", schedule="text", first_day="day", last_day="day",
        usage="big", estimated="flag", amount="big", issued_on="day", due_on="day", invoice="text",
        original="text?",
    )
    op.create_index("ix_documents_account", "documents", ["run_id", "account"])
    _index("documents", "number", unique=True)
    op.create_index("ix_documents_party", "documents", ["run_id", "party"])
    _table(
        "document_lines", "document_id position", document_id="big", position="big", code="text",
        quantity="big?", rate="big?", amount="big", penalty="big?", was="big?", working="text?",
        wording_id="big",
    )
    _table(
        "document_wordings", "id", id="big", description="text", unit="text?", rule="text?",
        source="text?", status="text?", estimated="flag", from_day="day?", to_day="day?",
        reference="text?", par_rate="big?",
    )
    _table(
        "statement_balances", "document_id", document_id="big", carried_in="big", nominated="big",
        delivered="big", retained="big", usage="big", bought="big", sold="big", cashed_out="big",
        carried_out="big", failure_days="big", system_pct="big?",
    )
    _table(
        "statement_days", "document_id gas_day", document_id="big", gas_day="day", nominated="big?",
        delivered="big?", retained="big?", usage="big?", delivery_imbalance="big?",
        usage_imbalance="big?", spread="big?", estimated="big?", failure="big?",
    )
    _table(
        "invoices", "id", id="big", run_id="big", number="text", holder="text", account="text",
        month="day", amount="big", previous_balance="big", issued_on="day", due_on="day",
    )
    op.create_index("ix_invoices_account", "invoices", ["run_id", "account"])
    _index("invoices", "number", unique=True)
    _table(
        "ledger_entries", "number", number="big", kind="text", holder="text", account="text",
        day="day", amount="big", document="text?", code="text?", penalty_only="flag",
        reference="text?", reverses="big?", reason="text?", recorded_by="text",
        recorded_at="moment", seal="text",
    )
    op.create_index("ix_ledger_entries_account", "ledger_entries", ["account", "holder"])
    _index("ledger_entries", "document")
    _index("ledger_entries", "reverses", unique=True)
# fmt: on
