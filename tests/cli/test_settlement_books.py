from datetime import UTC, datetime

import pytest

from tests.support.agreement import differences
from tests.support.books import READS
from tests.support.cli import SCENARIOS, citygate, done, rows

SHORT_MONTH = SCENARIOS / "short-month" / "input"


@pytest.mark.parametrize(("name", "kind"), [("cold-snap", "postgresql"), ("steam", "sqlite")])
def test_a_draft_an_issue_and_an_export_give_the_worked_case(name, kind, tmp_path, request):
    request.getfixturevalue(f"{kind}_database")
    case = SCENARIOS / name
    month = ("--month", (case / "month").read_text().strip())
    done("import", case / "input")
    done("export", "--out", tmp_path / "export")
    for out, command in enumerate([["settle"], ["issue"], ["settle", tmp_path / "export"]]):
        done(*command, *month, "--out", tmp_path / str(out))
        assert differences(tmp_path / str(out), case / "expected") == []


def test_a_month_from_import_to_the_general_ledger(sqlite_database, tmp_path):
    issue = ("issue", "--month", "2026-06", "--out", tmp_path / "out")
    assert "nothing was stored" in done("import", SHORT_MONTH, "--dry-run")
    assert "Stored as import 1" in done("import", SHORT_MONTH, "--by", "Pat")
    assert "Nothing changed" in done("import", SHORT_MONTH)
    assert "1 statement, 1 bill, 1 invoice, 1 summary bill; $16,067.39" in done(*issue)
    assert rows(tmp_path / "out" / "adjustments.csv") == []

    done("withdraw", "reads", "meter=0100", "first_day=2026-06-10", "--reason", "Misread")
    assert "Nothing to issue" in done(*issue, status=3)
    (tmp_path / "reads.csv").write_text(f"{READS}\n0100,2026-06-10,2026-06-10,2200,therm\n")
    done("import", tmp_path / "reads.csv")
    may = ("issue", "--month", "2026-05", "--out", tmp_path / "out")
    assert "2026-06 may need issuing again" in citygate(*may).out
    citygate(*may, "--all-months")
    assert [list(row.values())[:4] for row in rows(tmp_path / "out" / "adjustments.csv")] == [
        ["W1", "2026-06", "cashout", "-32.70"],
        ["0100", "2026-06", "delivery", "-16.63"],
    ]
    versions = done("history", "reads", "meter=0100", "first_day=2026-06-10").splitlines()[1:]
    assert ["Pat" in versions[0], "Misread" in versions[1], "2200" in versions[2]] == [True] * 3

    assert "is $2,077.30" in done("accounts", "pay", "Acme Gas", "$1,000", "--reference", "17")
    waiver = ("ST-0000001", "--code", "cashout", "--penalty-only", "--reason", "Outage")
    assert "Entry 2: -$87.30" in done("accounts", "waive", *waiver)
    assert "Entry 3: $1,000.00" in done("accounts", "reverse", "1", "--reason", "Bounced")
    assert done("accounts", "show", "Acme Gas").endswith("$2,990.00\n")
    assert done("accounts", "balances").endswith("$15,930.76\n")
    assert "and 3 more" in done("accounts", "invoices", "--limit", "1")
    assert "AD-0000002" in done("accounts", "documents", "--party", "0100")
    assert "added: 0" in done("accounts", "late-charges")
    done("accounts", "ledger", "--out", tmp_path)
    assert {"cash", "waived:cashout"} < {r["ledger_account"] for r in rows(tmp_path / "ledger.csv")}

    done("export", "--run", "1", "--out", tmp_path / "then")
    then = (tmp_path / "then", "--tariffs", tmp_path / "then" / "tariffs")
    assert "$3,110.00" in done("settle", *then, *issue[1:])
    assert "Withdrew import 3" in done("withdraw", "--import", "3", "--reason", "Wrong file")
    assert "withdrawn" in done("history")
    done("backup", tmp_path / "books.zip")
    with sqlite_database.write() as session:
        session.connection().exec_driver_sql("UPDATE documents SET amount = 1 WHERE party = 'W1'")
    assert "ST-0000001 of W1" in done("verify", status=1)
    done("restore", tmp_path / "books.zip", "--replace")
    assert "The books verify" in done("verify")


def test_nothing_is_issued_when_its_files_have_nowhere_to_go(sqlite_database, tmp_path):
    done("import", SHORT_MONTH)
    (tmp_path / "file").touch()
    said = done("issue", "--month", "2026-06", "--out", tmp_path / "file" / "out", status=2)
    assert "cannot be written" in said
    assert "Runs: 0" in done("verify")


def test_a_mistyped_year_is_not_issued(sqlite_database, tmp_path):
    done("import", SHORT_MONTH)
    ahead = f"{datetime.now(UTC).year + 2}-06"
    assert "has not begun" in done("issue", "--month", ahead, "--out", tmp_path / "out", status=2)
    assert "Runs: 0" in done("verify")


@pytest.mark.parametrize(
    "command",
    [
        "accounts ledger --first-day 2026-02-01 --last-day 2026-01-31",
        "share-debt --group W1 --amount 1 --month 2026-02 --to 2026-01 --date 2026-03-01",
    ],
)
def test_a_range_that_runs_backwards_is_refused(command, sqlite_database, tmp_path):
    assert "is before" in done(*command.split(), "--out", tmp_path, status=2)


@pytest.mark.parametrize(
    "command",
    [
        "verify",
        "backup books.zip",
        "explain ST-0000001",
        "explain --month 2026-01 --group W1",
        "documents --month 2026-01 --out out",
        "proof pack ST-0000001 --out out",
        "share-debt --group W1 --amount 1 --month 2026-01 --date 2026-02-01 --out out",
        "parallel-run --billed billed.csv",
        "fixed-bill list",
        "user list",
    ],
)
def test_a_mistyped_database_is_named_and_not_made(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CITYGATE_DATABASE_URL", f"sqlite:///{tmp_path}/typo.db")
    assert "no books at" in done(*command.split(), status=2)
    assert list(tmp_path.iterdir()) == []
