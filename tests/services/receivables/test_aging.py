import random
from contextlib import suppress
from datetime import timedelta

import polars as pl
import pytest

from balancing.errors import BadInput, CitygateError, Refused
from balancing.services.receivables.account_charges import charge_fee, write_off
from balancing.services.receivables.aging import aged_accounts, aging_report
from balancing.services.receivables.entries import reverse_entry
from balancing.services.receivables.general_ledger import journal
from balancing.services.receivables.late_charges import apply_late_charges
from balancing.services.receivables.opening_balances import load_opening_balances
from balancing.services.receivables.payments import record_payment
from balancing.services.receivables.waivers import waive
from balancing.services.settlement import issued
from tests.support.books import Books
from tests.support.collecting import table

ACME = ("supplier", "Acme Gas")


def ages(books, day=None, account="Acme Gas"):
    rows = aged_accounts(*books.acting(), day)[1].filter(account=account)
    return rows.drop("holder", "account", "total").row(0)


def open_with(books, *rows):
    given = table("account,date,amount,due_on,reference", *rows, name="old.csv")
    return load_opening_balances(*books.acting(), given)


def test_a_charge_moves_through_the_columns_on_the_right_days(sqlite_database):
    books = Books(sqlite_database, "short-month")
    due = books.issue("2026-06").issue.invoices["due_on"][0]
    days = (0, 1, 30, 31, 60, 61, 90, 91)
    places = [ages(books, due + timedelta(late)).index(311_000) for late in days]
    assert places == [0, 1, 1, 2, 2, 3, 3, 4]


def test_payments_cure_the_oldest_and_credits_their_own_charge(database):
    books = Books(database, "short-month")
    rows = (
        "Acme Gas,2026-06-01,500,2026-03-01,A",
        "Acme Gas,2026-06-01,200,,B",
        "Mill,2026-06-01,-9,,",
    )
    assert open_with(books, *rows).amount == 69_100
    assert (open_with(books, *rows).known, ages(books, account="Mill")) == (3, (-900, 0, 0, 0, 0))
    books.issue("2026-06")
    assert issued.get_invoice(database, "IN-0000001").invoice.previous_balance == 70_000
    record_payment(*books.acting(), *ACME, 40_000)
    waive(*books.acting(), "ST-0000001", "Outage", code="cashout", penalty_only=True)
    assert ages(books) == (302_000, 0, 20_000, 0, 10_000)
    write_off(*books.acting(), *ACME, "Too old", amount=15_000)
    assert ages(books) == (302_000, 0, 15_000, 0, 0)
    assert ages(books, books.now.date() - timedelta(1)) == (0, 0, 20_000, 0, 50_000)
    with pytest.raises(Refused, match=r"to \$3,170.00"):
        write_off(*books.acting(), *ACME, "More than it owes", amount=317_001)
    assert books.faults() == []


def test_opening_balances_are_all_or_none_and_are_not_changed_in_passing(sqlite_database):
    books = Books(sqlite_database, "short-month")
    open_with(books, "Mill,2026-06-01,9,,")
    with pytest.raises(BadInput) as caught:
        open_with(
            books, *["Acme Gas,2026-06-01,1,,"] * 2, "Mill,2026-06-01,8,,", "X,2026-06-01,1,,"
        )
    assert [fault.row for fault in caught.value.faults] == [3, 4, 5]
    assert "first reverse entry 1" in str(caught.value)
    reverse_entry(*books.acting(), 1, "Mistyped")
    open_with(books, "Mill,2026-06-01,8,,")
    assert aging_report(*books.acting()).totals.total == 800


@pytest.mark.parametrize("seed", range(2))
def test_aging_equals_the_ledger_on_every_day_whatever_happens(sqlite_database, seed):
    books, rng = Books(sqlite_database, "steam"), random.Random(seed)
    books.issue("2026-06")
    start, payer = books.now.date(), ("customer", "Laundry")

    def correct():
        books.put(
            "charges.csv", "meter,date,description,amount", f"S2,2026-06-05,X,{cents() - 9000}"
        )
        books.issue("2026-06")

    def cents():
        return rng.randrange(1, 18_000)

    acts = [
        correct,
        lambda: record_payment(*books.acting(), *payer, cents() * rng.choice((-40, 40))),
        lambda: charge_fee(*books.acting(), *payer, cents(), "Visit"),
        lambda: write_off(*books.acting(), *payer, "Gone", amount=cents()),
        lambda: waive(*books.acting(), "BL-0000002", "Kind", code="minimum", amount=cents()),
        lambda: reverse_entry(*books.acting(), rng.randrange(1, 4), "Mistake"),
        lambda: apply_late_charges(books.db, books.stamp()),
    ]
    for act in rng.sample(acts * 2, 14):
        books.wait(rng.randrange(12))
        with suppress(CitygateError):
            act()
    postings = journal(*books.acting()).filter(pl.col("ledger_account").str.contains("receivable"))
    assert postings["kind"].n_unique() >= 4
    for day in (start + timedelta(n) for n in range(0, 160, 16)):
        report = aging_report(*books.acting(), day)
        net = pl.sum("debit") - pl.sum("credit")
        owed = dict(postings.filter(pl.col("day") <= day).group_by("account").agg(net).rows())
        assert {a.account: a.total for a in report.accounts.items} == {
            account: cents for account, cents in owed.items() if cents
        }
        *columns, total = vars(report.totals).values()
        assert sum(columns) == total == report.ledger
    assert books.faults() == []
