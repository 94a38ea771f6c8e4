from datetime import UTC, date, datetime
from functools import partial

import pytest
import typer

from tests.support.cli import SCENARIOS, citygate, done, rows


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_DATABASE_URL", f"sqlite:///{tmp_path / 'books.db'}")
    monkeypatch.chdir(tmp_path)
    assert citygate("import", SCENARIOS / "short-month" / "input").status == 0
    return tmp_path


accounts = partial(done, "accounts")


def test_from_opening_balances_through_the_banks_file_to_aging(folder):
    today = datetime.now(UTC).date()
    (folder / "old.csv").write_text("account,date,amount\nMill,2020-01-31,500\n")
    (folder / "bank.csv").write_text(
        f"account,date,amount,reference\nMill,{today},100.00,1\nMil,{today},50.00,2\n"
    )
    assert "entered: 1, for $500.00" in accounts("opening-balances", "old.csv")
    assert "row 3: $50.00. No account or invoice is known as Mil." in accounts(
        "pay-file", "bank.csv", status=3
    )
    assert "Known already: 2" in accounts("pay-file", "bank.csv")
    assert "Mil " in accounts("queue")
    assert "is $350.00" in accounts("match", 2, "Mill")
    assert "is $475.00" in accounts("returned", 2, "--reason", "Closed account", "--fee", 25)
    assert "is $485.00" in accounts("fee", "Mill", 10, "--reason", "Visit", "--due", "2099-01-01")
    assert "is $480.00" in accounts("write-off", "Mill", "--amount", 5, "--reason", "Old")
    accounts("aging", "--as-of", date.fromordinal(today.toordinal() + 5), "--out", "out")
    assert [list(row.items()) for row in rows(folder / "out" / "aging.csv")] == [
        [
            *(("account", "Mill"), ("holder", "customer"), ("current", "10.00")),
            *(("days_1_30", "25.00"), ("days_31_60", "0.00"), ("days_61_90", "0.00")),
            *(("over_90", "445.00"), ("total", "480.00")),
        ]
    ]
    assert citygate("verify").status == 0


def test_a_script_is_warned_and_a_person_is_asked(folder, monkeypatch):
    accounts("pay", "Mill", 5)
    assert "Warning: This may be a duplicate" in accounts("pay", "Mill", 5)
    assert "may be a duplicate" in accounts("pay", "Mill", 5, "--strict", status=2)
    monkeypatch.setattr("api.cli.accounts.payments._at_terminal", lambda: True)
    answers = iter([False, True])
    monkeypatch.setattr(typer, "confirm", lambda _: next(answers))
    assert "Nothing was recorded" in accounts("pay", "Mill", 5, status=2)
    assert "Entry 3" in accounts("pay", "Mill", 5)
    assert "Entry 4" in accounts("pay", "Mill", 5, "--yes")


def test_the_ledger_and_a_report_are_written(folder):
    assert citygate("issue", "--month", "2026-06", "--out", "out").status == 0
    assert "142.1" in accounts("gl-accounts", "receivable", "142.1")
    assert "is one of" in accounts("gl-accounts", "recievable", "1", status=2)
    accounts("ledger", "--accrue", "2026-06", "--out", "out")
    postings = rows(folder / "out" / "ledger.csv")
    assert {(row["kind"], row["service_month"], row["gl_account"]) for row in postings} == {
        *(("accrual", "2026-06", ""), ("invoice", "2026-06", ""), ("invoice", "2026-06", "142.1"))
    }
    run = citygate("report", "penalties", "--month", "2026-06", "--out", "out")
    assert (run.status, run.out.count("$3,110.00")) == (0, 2)
    assert (folder / "out" / "penalties-2026-06.xlsx").exists()
