import re

from balancing.services.receivables.payments import record_payment
from tests.support.books import READS, Books

BILL = "(SELECT id FROM documents WHERE number = 'BL-0000001')"
ADJUSTMENT = "(SELECT id FROM documents WHERE number = 'AD-0000001')"
# table, column, rows: what verify must then say, and nothing else
TAMPERINGS = {
    ("document_lines", "amount", f"document_id = {BILL} AND code = 'amr'"): (
        r"bill BL-0000001 of 0100, line 3 \(amr\): amount is stored as \$40.01 but .* \$40.00"
    ),
    (
        "document_lines",
        "amount",
        f"document_id = {ADJUSTMENT}",
    ): r"Run 2 .*AD-0000001 of W1, line 1",
    ("documents", "amount", "number = 'ST-0000001'"): r"statement ST-0000001 of W1: .*\$3,110.01",
    ("invoices", "previous_balance", "number = 'IN-0000002'"): "IN-0000002 of Acme Gas: previous_",
    ("statement_balances", "carried_out", f"document_id < {BILL}"): "ST-0000001 of W1, gas balance",
    ("ledger_entries", "amount", "number = 2"): r"Ledger entry 2 \(payment of Mill.* was altered",
}


def test_verify_names_each_tampered_amount(database):
    books = Books(database, "short-month")
    books.issue("2026-06")
    record_payment(*books.acting(), "supplier", "Acme Gas", 500)
    books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,2400,therm")
    books.issue("2026-06")
    record_payment(*books.acting(), "customer", "Mill", 700)
    assert books.faults() == []
    for table, column, rows in TAMPERINGS:
        books.sql(f"UPDATE {table} SET {column} = {column} + 1 WHERE {rows}")
    faults = books.faults()
    assert len(faults) == len(TAMPERINGS)
    for message in TAMPERINGS.values():
        assert any(re.search(message, fault) for fault in faults), message


def test_verify_sees_rows_that_were_removed_and_inputs_that_were_altered(sqlite_database):
    books = Books(sqlite_database, "short-month")
    books.issue("2026-06")
    record_payment(*books.acting(), "customer", "Mill", 700)
    books.sql("DELETE FROM ledger_entries")
    books.sql("DELETE FROM document_lines WHERE code = 'amr'")
    books.sql("UPDATE fact_prices SET price = 4000000")
    books.sql("UPDATE tariff_books SET texts = texts || ' '")
    books.sql("UPDATE invoices SET amount = amount + 0.5 WHERE holder = 'customer'")
    said = "\n".join(books.faults())
    for message in ("entry 1 is missing", "(amr): is missing", "(cashout): rate", "tariffs kept"):
        assert message in said
    assert "SB-0000001 of Mill" in said
    books.sql("DELETE FROM runs")
    assert "1 run numbers were given; 0 are found" in books.faults()
