import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from balancing.errors import CitygateError
from balancing.store import counters, schema
from balancing.store.database import lock, open_database
from balancing.store.tables.counters import Counter


def test_the_migrations_build_what_the_models_describe(database):
    with database.read() as session:
        assert schema.missing_operations(session.connection()) == ""
        assert schema.stored_version(session.connection()) == schema.versions()[-1]


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_several_processes_can_create_one_database_at_once(kind, blank_url):
    url = blank_url(kind)
    code = f"from balancing.store.database import open_database; open_database({url!r})"
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]


def test_a_failed_write_leaves_nothing(database):
    with pytest.raises(ZeroDivisionError), database.write() as session:
        counters.take(session, "n")
        raise ZeroDivisionError
    with database.write() as session:
        assert counters.take(session, "n") == 1


def test_a_read_sees_one_moment_and_cannot_write(database):
    with database.read() as reading:
        assert counters.last_taken(reading, "n") == 0
        with database.write() as session:
            counters.take(session, "n")
        assert counters.last_taken(reading, "n") == 0
    with pytest.raises(sa.exc.DBAPIError, match=r"read-?only"), database.read() as reading:
        counters.take(reading, "n")


def test_a_lock_makes_check_then_write_safe(database):
    def add_one(_):
        with database.write() as session:
            lock(session, "n")
            counter = session.get(Counter, "n") or Counter(name="n", value=0)
            counter.value += 1
            session.add(counter)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(add_one, range(40)))
    with database.read() as session:
        assert counters.last_taken(session, "n") == 40


def test_an_exclusive_name_has_one_holder_and_blocks_no_write(database):
    got = threading.Event()

    def wait_for_it():
        with database.exclusive("job"):
            got.set()

    waiter = threading.Thread(target=wait_for_it)
    with database.exclusive("job"):
        waiter.start()
        with database.exclusive("job", wait=False) as held:
            assert not held
        with database.exclusive("other", wait=False) as held, database.write() as session:
            assert held
            counters.take(session, "n")
        assert not got.is_set()
    waiter.join()
    assert got.is_set()


def test_a_database_from_a_newer_release_is_refused(database):
    with database.write() as session:
        session.connection().execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(CitygateError, match="newer Citygate"):
        open_database()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("books", "cannot be read"),
        ("mysql://u:secret@/books", "no SQLite file or PostgreSQL server"),
        ("sqlite://", "no SQLite file"),
        ("sqlite:///{tmp}/absent/books.db", "unable to open"),
        ("sqlite:///{tmp}/notes.txt", "not a database"),
        ("postgresql://u:secret@/books?host={tmp}", "cannot be opened"),
    ],
)
def test_a_bad_url_gets_its_cause_and_shows_no_password(url, cause, tmp_path):
    (tmp_path / "notes.txt").write_text("not a database " * 100)
    with pytest.raises(CitygateError, match=cause) as raised:
        open_database(url.format(tmp=tmp_path))
    assert "secret" not in str(raised.value)
