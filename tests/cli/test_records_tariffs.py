"""The tariffs are in the books, whatever folder a shell names or lacks."""

import gzip
import shutil
import sqlite3
from pathlib import Path

import pytest

from balancing.store.database import open_database
from balancing.store.tariffs import sha256_in_force
from tests.support.cli import SCENARIOS, citygate, done, rows
from tests.support.tariffs import DEARER, tariff_folder

INPUT = SCENARIOS / "short-month" / "input"
JUNE = ("--month", "2026-06")
RELEASE = Path(__file__).parents[1] / "releases" / "0.1.0"


def delivery_rate(tmp_path, *options):
    done("settle", *JUNE, "--out", tmp_path / "draft", *options)
    (line,) = (r for r in rows(tmp_path / "draft" / "bills.csv") if r["code"] == "delivery")
    return line["rate"].rstrip("0")


def versions():
    return [line.split()[0] for line in done("tariff", "history").splitlines()[1:]]


@pytest.fixture
def dearer(tmp_path):
    return tariff_folder(tmp_path / "dearer", d50=DEARER)


def test_a_shell_with_no_folder_issues_at_the_books_rates(database, dearer, tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_TARIFFS", str(dearer))
    assert "as version 1 of the tariffs" in done("import", INPUT, "--by", "Pat")
    assert "version" not in done("issue", *JUNE, "--out", tmp_path / "first", "--reason", "test")
    monkeypatch.delenv("CITYGATE_TARIFFS")

    assert "Nothing to issue" in done("issue", *JUNE, "--out", tmp_path / "again")
    assert delivery_rate(tmp_path) == "0.2"
    assert "0.2000" in done("tariff", "show", "D50")
    assert "0.2" in done("explain", *JUNE, "--meter", rows(INPUT / "meters.csv")[0]["meter"])
    assert "changing nothing" in done("what-if", *JUNE, "--proposed", dearer / "d50.toml")
    assert "Pat" in done("tariff", "history")


def test_loading_shows_the_change_and_the_months_that_it_reaches(sqlite_database, dearer, tmp_path):
    done("import", INPUT)
    done("issue", *JUNE, "--out", tmp_path / "first")
    assert "the examples serve" in done("tariff", "history")

    tried = done("tariff", "load", dearer, "--dry-run")
    assert sha256_in_force(sqlite_database) is None
    for told in (tried, done("tariff", "load", dearer, "--reason", "Order 45")):
        assert "charges.delivery.rate  from 2023-04-14  0.1663 (filed" in told
        assert "need issuing again: the tariffs have changed for D50." in told
    assert "in force already" in done("tariff", "load", dearer)
    assert "1 adjustment" in done("issue", *JUNE, "--out", tmp_path / "again")
    assert "The books verify" in done("verify")

    assert "need issuing" in done("tariff", "load", tariff_folder(tmp_path / "back"))
    assert versions() == ["2", "1"]
    assert "0.2000 (filed: Rate D50, Delivery Charge)  0.1663" in done("tariff", "history", 2)
    done("tariff", "export", tmp_path / "then", "--version", 1)
    assert (tmp_path / "then" / "d50.toml").read_text() == (dearer / "d50.toml").read_text()


def test_only_a_command_that_stores_records_its_folder(sqlite_database, dearer, tmp_path):
    (bad := tmp_path / "prices.csv").write_text("date,price\nsoon,3\n")
    done("import", INPUT, "--tariffs", tariff_folder(tmp_path / "usual"))

    assert delivery_rate(tmp_path, "--tariffs", dearer) == "0.2"
    told = done("import", INPUT, "--tariffs", dearer, "--dry-run")
    assert "is not recorded in the books. It changes D50." in told
    assert citygate("import", bad, "--tariffs", dearer).status == 2
    assert (versions(), delivery_rate(tmp_path)) == (["1"], "0.1663")

    told = done("issue", *JUNE, "--out", tmp_path / "out", "--tariffs", dearer)
    assert "as version 2 of the tariffs. It changes D50." in told


def test_a_folder_that_is_faulty_or_lacks_a_rate_in_use_is_refused(database, tmp_path):
    done("import", INPUT)
    lacking = tariff_folder(tmp_path / "lacking", d50=None)
    faulty = tariff_folder(tmp_path / "faulty", d50=("0.1663", '"cheap"'))

    for command in (("tariff", "load"), ("issue", *JUNE, "--out", tmp_path / "out", "--tariffs")):
        run = citygate(*command, lacking)
        assert run.status == 2
        assert "The rate D50 cannot be removed, because rows of meters (1) name it." in run.err
    assert "charges.delivery.rate.value" in citygate("tariff", "load", faulty).err
    assert sha256_in_force(database) is None
    unused = tariff_folder(tmp_path / "unused", **{"steam-2": None})
    assert "a rate  none" in done("tariff", "load", unused)


def test_a_restore_brings_back_the_tariffs_of_its_time(database, dearer, tmp_path):
    done("import", INPUT, "--tariffs", dearer)
    done("backup", tmp_path / "backup.zip")
    done("tariff", "load", tariff_folder(tmp_path / "later"))

    done("restore", tmp_path / "backup.zip", "--replace")

    assert (versions(), delivery_rate(tmp_path)) == (["1"], "0.2")


def test_a_database_of_the_first_release_takes_the_tariffs_of_its_last_run(tmp_path, monkeypatch):
    path = tmp_path / "citygate.db"
    with gzip.open(RELEASE / "citygate.db.gz") as packed, path.open("wb") as file:
        shutil.copyfileobj(packed, file)
    books = sqlite3.connect(path)
    with books:
        dearer = "SELECT 'last', replace(texts, '0.1663', '0.2000') FROM tariff_books"
        books.execute(f"INSERT INTO tariff_books {dearer}")
        books.execute("UPDATE runs SET book = 'last' WHERE number = (SELECT MAX(number) FROM runs)")
    books.close()
    monkeypatch.setenv("CITYGATE_DATABASE_URL", f"sqlite:///{path}")

    assert "0.2000" in done("tariff", "show", "D50")
    with open_database() as db:
        assert sha256_in_force(db) == "last"


def test_a_backup_of_the_first_release_takes_them_too(database, tmp_path):
    done("restore", RELEASE / "backup.zip")

    assert "The tariffs of run" in done("tariff", "history")
    done("tariff", "export", tmp_path / "theirs")
    assert "in force already" in done("tariff", "load", tmp_path / "theirs")
