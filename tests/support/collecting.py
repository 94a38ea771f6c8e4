"""Payments and disputes for tests."""

from balancing.services.receivables.payment_files import post_payment_file

PAYMENTS = "account,date,amount,reference"


def table(*lines, name="bank.csv"):
    return name, "\n".join(lines).encode()


def pay_file(books, *rows, header=PAYMENTS, **options):
    return post_payment_file(*books.acting(), table(header, *rows), **options)


def queue_payment(live, payer="Nobody"):
    files = {"file": table(PAYMENTS, f"{payer},2026-02-01,7.00,77")}
    return live.settlement.post("/payment-files", files=files).json()["waiting"][0]["id"]
