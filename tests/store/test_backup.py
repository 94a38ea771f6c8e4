import json
import zipfile
from datetime import UTC, date, datetime

import pytest
import sqlalchemy as sa

from balancing.errors import BadInput, Refused
from balancing.services.receivables.payments import record_payment
from balancing.store import backup, chunks, schema
from balancing.store.backup import back_up, restore
from balancing.store.batches import Stamp, open_batch
from balancing.store.database import open_database
from balancing.store.recording import record
from balancing.store.tables import all_tables
from tests.support.books import READS, Books

NOW = datetime(2026, 7, 1, 0, 0, 0, 5, UTC)
SAMPLES = {
    sa.Boolean: True,
    sa.Integer: 7,
    sa.Float: 0.5,
    sa.DateTime: NOW,
    sa.Date: date(2026, 1, 1),
    sa.LargeBinary: b"\x00\xff\\x",
    sa.JSON: {"é": [1, None]},
    object: 'é "x",\r\n\\. ',
}


def everything(db):
    with db.read() as session:
        return {
            table.name: session.connection()
            .execute(table.select().order_by(*table.primary_key))
            .all()
            for table in all_tables().sorted_tables
        }


def the_other_kind(db, blank_url):
    return open_database(blank_url("postgresql" if db.is_sqlite else "sqlite"), migrate=False)


def test_every_table_moves_between_the_two_databases_unchanged(database, blank_url, tmp_path):
    def sample(column):
        kind = getattr(column.type, "impl_instance", column.type)
        return next(value for sql, value in SAMPLES.items() if isinstance(kind, sql))

    with database.write() as session:
        for table in all_tables().sorted_tables:
            session.connection().execute(table.insert(), {c.name: sample(c) for c in table.c})
    counts = back_up(database, tmp_path / "books.zip", NOW)
    assert counts == dict.fromkeys(all_tables().tables, 1)
    with the_other_kind(database, blank_url) as other:
        restore(other, tmp_path / "books.zip")
        assert everything(other) == everything(database)
        with other.write() as session:  # new ids follow the restored ones
            assert open_batch(session, Stamp("pat", NOW), "entry", []) == 8


def test_a_backup_is_of_one_moment_and_work_goes_on_from_it(database, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "FEWEST_ROWS", 3)
    books, parts = Books(database, "short-month"), backup._parts
    before = everything(database)

    def while_in_use(session, table):
        if table.name == "counters":
            record_payment(*books.acting(), "customer", "Mill", 5)
        return parts(session, table)

    monkeypatch.setattr(backup, "_parts", while_in_use)
    back_up(database, tmp_path / "books.zip", NOW)
    with pytest.raises(Refused, match="not empty"):
        restore(database, tmp_path / "books.zip")
    restore(database, tmp_path / "books.zip", replace=True)
    assert everything(database) == before
    assert record_payment(*books.acting(), "customer", "Mill", 5).number == 1
    assert books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,2400,therm").number == 2


def test_a_backup_of_an_earlier_schema_is_migrated(database, blank_url, tmp_path):
    with the_other_kind(database, blank_url) as old:
        with old.write() as session:
            schema.upgrade(session.connection(), "0001")
            record(session, {"prices": [{"date": NOW.date(), "price": 3}]}, Stamp("pat", NOW))
        back_up(old, tmp_path / "old.zip", NOW)
    restore(database, tmp_path / "old.zip")
    assert Books(database).rows("prices")["price"].to_list() == [3]
    with database.read() as session:
        assert schema.missing_operations(session.connection()) == ""


def test_a_damaged_backup_changes_nothing_and_no_other_file_is_overwritten(database, tmp_path):
    Books(database, "short-month")
    whole, damaged = tmp_path / "whole.zip", tmp_path / "damaged.zip"
    back_up(database, whole, NOW)
    before = everything(database)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(damaged, "w") as target:
        assert json.loads(source.read("citygate-backup.json"))["rows"]["fact_reads"] == 30
        for name in source.namelist():
            if not name.startswith("fact_reads/"):
                target.writestr(name, source.read(name))
    with pytest.raises(BadInput, match="damaged"):
        restore(database, damaged, replace=True)
    assert everything(database) == before
    damaged.write_text("notes")
    with pytest.raises(BadInput, match="left alone"):
        back_up(database, damaged, NOW)
