"""Processes that are killed, and runs that meet."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest
import sqlalchemy as sa

from balancing.errors import Refused
from balancing.services.imports.history import list_imports
from balancing.services.receivables import accounts
from balancing.services.settlement import issuing
from balancing.store import chunks
from balancing.store.database import open_database
from tests.support.books import Books
from tests.support.cli import SCENARIOS

INPUT = SCENARIOS / "short-month" / "input"


def visible(books):
    facts = (books.rows(table).height for table in ("groups", "reads", "prices"))
    owed = sum(each.balance for each in accounts.list_accounts(*books.acting()).items)
    return (*facts, len(list_imports(*books.acting()).items), len(books.documents()), owed)


@contextmanager
def watching(books):
    """What another process sees as each commit is about to happen: all that a kill would leave."""
    seen = []
    with open_database() as other:

        def look(_connection):
            seen.append(visible(Books(other)))

        sa.event.listen(books.db.engine, "commit", look)
        yield seen
        sa.event.remove(books.db.engine, "commit", look)


def killed(commit, *arguments):
    command = [sys.executable, "-m", "tests.support.killed", *map(str, (commit, *arguments))]
    return subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == -signal.SIGKILL


def test_nothing_shows_until_the_last_commit_of_an_import_or_an_issue(database, monkeypatch):
    monkeypatch.setattr(chunks, "FEWEST_ROWS", 3)
    books = Books(database)
    for act in (lambda: books.load(INPUT), lambda: books.issue("2026-06")):
        before = visible(books)
        with watching(books) as seen:
            act()
        assert len(seen) > 5
        assert set(seen) == {before} != {visible(books)}


def test_a_second_run_completes_what_a_killed_process_began(database, tmp_path):
    books = Books(database)
    assert killed(7, "import", INPUT)
    assert books.sql("SELECT count(*) FROM fact_groups") == [(1,)]
    assert visible(books) == (0, 0, 0, 0, 0, 0)
    assert not books.load(INPUT).skipped
    assert killed(9, "issue", "--month", "2026-06", "--out", tmp_path / "out")
    assert books.sql("SELECT count(*) FROM documents") == [(2,)]
    assert visible(books) == (1, 30, 30, 1, 0, 0)
    assert books.issue("2026-06").run.number == 1
    assert [each.number for each in books.documents()] == ["ST-0000001", "BL-0000001"]
    assert books.sql("SELECT count(*) FROM document_lines") == [(6,)]
    assert books.faults() == []


def test_two_runs_at_once_import_once_and_issue_once(database):
    def run(_):
        with open_database() as db:
            books = Books(db)
            return bool(books.load(INPUT).number), bool(books.issue("2026-06").run)

    with ThreadPoolExecutor(2) as pool:
        imported, issued = zip(*pool.map(run, range(2)), strict=True)
    assert (sum(imported), sum(issued)) == (1, 1)
    assert visible(Books(database)) == (1, 30, 30, 1, 2, 311_000 + 1_295_739)


def test_a_run_that_lost_its_lock_cannot_issue_the_month_again(database, monkeypatch):
    books, stage_run = Books(database, "short-month"), issuing.stage_run

    def overtaken(*arguments):
        stage_run(*arguments)
        monkeypatch.setattr(issuing, "stage_run", stage_run)
        books.issue("2026-06")

    monkeypatch.setattr(database, "exclusive", lambda _name: nullcontext())
    monkeypatch.setattr(issuing, "stage_run", overtaken)
    with pytest.raises(Refused, match="took over"):
        books.issue("2026-06")
    assert (len(books.documents()), books.faults()) == (2, [])
