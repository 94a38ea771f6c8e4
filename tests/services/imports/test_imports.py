from datetime import date

import pytest

from balancing.errors import BadInput, NotFound, Refused
from balancing.services.imports.history import fact_history, list_imports
from balancing.services.imports.loading import Counts
from balancing.services.imports.withdrawals import withdraw_import, withdraw_row
from balancing.store import recording
from tests.support.books import READS, Books

FIRST = "0100,2026-06-01,2026-06-01"
FLOWS = ("group,gas_day,point,dth", "W1,2026-07-01,PEPL,5")


def first_read(books):
    return books.rows("reads").filter(first_day=date(2026, 6, 1))["quantity"].to_list()


def test_an_import_says_what_was_new_changed_and_known_and_keeps_each_rows_origin(database):
    books = Books(database, "short-month")
    lines = (READS, f"{FIRST},9,therm", "0100,2026-06-02,2026-06-02,2300.0,therm")
    lines += ("0100,2026-07-01,2026-07-01,1,therm",)
    assert books.put("reads-2.csv", *lines, dry_run=True).counts == {"reads": Counts(1, 1, 1)}
    assert first_read(books) == [23_000_000]
    assert books.put("reads-2.csv", *lines).counts == {"reads": Counts(1, 1, 1)}
    versions = fact_history(database, "reads", {"meter": "0100", "first_day": "2026-06-01"})
    assert versions.select("quantity", "file", "row", "recorded_by", "recorded_at").rows() == [
        (23_000_000, "reads.csv", 2, "pat", books.now),
        (90_000, "reads-2.csv", 2, "pat", books.now),
    ]


def test_a_file_imported_before_cannot_undo_a_correction_even_renamed_unless_forced(database):
    books = Books(database, "short-month")
    old = (READS, f"{FIRST},2300,therm")  # all its rows are known, yet it is remembered
    books.put("reads.csv", *old)
    books.put("reads.csv", READS, f"{FIRST},9,therm")
    assert list(books.put("reads.csv", *old).skipped) == ["reads.csv"]
    assert list(books.put("reads (1).csv", *old).skipped) == ["reads (1).csv"]
    assert first_read(books) == [90_000]
    books.put("reads.csv", *old, force=True)
    assert first_read(books) == [23_000_000]


def test_deliveries_with_the_same_bytes_as_nominations_are_not_skipped(sqlite_database):
    books = Books(sqlite_database, "short-month")
    books.put("nominations.csv", *FLOWS)
    assert books.put("deliveries.csv", *FLOWS).counts == {"deliveries": Counts(1, 0, 0)}


def test_a_read_that_overlaps_a_stored_one_stops_the_whole_import(database):
    books = Books(database, "short-month")
    overlapping = f"{READS}\n0100,2026-05-30,2026-06-01,5,therm".encode()
    with pytest.raises(BadInput, match=r"reads\.csv, row 2.*overlap"):
        books.load(("nominations.csv", "\n".join(FLOWS).encode()), ("reads.csv", overlapping))
    assert books.rows("nominations").height == 30
    assert len(list_imports(*books.acting()).items) == 1


def test_a_read_recorded_while_an_import_is_staged_is_checked_against_too(database, monkeypatch):
    books, stage = Books(database, "short-month"), recording.stage
    july = {"first_day": date(2026, 7, 2), "last_day": date(2026, 7, 2)}

    def interrupted(*arguments):
        with database.write() as session:
            row = {"meter": "0100", **july, "quantity": 1, "unit": "therm"}
            recording.record(session, {"reads": [row]}, books.stamp())
        return stage(*arguments)

    monkeypatch.setattr(recording, "stage", interrupted)
    with pytest.raises(BadInput, match="overlap"):
        books.put("reads.csv", READS, "0100,2026-07-01,2026-07-31,5,therm")
    assert books.put("reads.csv", READS, "0100,2026-07-03,2026-07-31,5,therm").number


def test_withdrawing_an_import_brings_back_what_it_corrected(database):
    books = Books(database, "short-month")
    july = "0100,2026-07-01,2026-07-01,1,therm"
    wrong = books.put("reads.csv", READS, f"{FIRST},9,therm", july).number
    later = books.put("reads.csv", READS, july).number
    assert withdraw_import(*books.acting(), wrong, "wrong file").also == {later: 1}
    assert first_read(books) == [23_000_000]
    assert books.rows("reads").height == 30
    assert [each.withdrawn for each in list_imports(*books.acting()).items] == [False, True, False]
    with pytest.raises(Refused, match="withdrawn before"):
        withdraw_import(*books.acting(), wrong, "again")


def test_a_withdrawal_that_would_break_the_facts_is_refused(database):
    books = Books(database, "school-pool")
    why = "mistake"
    shorter = books.put("reads.csv", READS, "0202,2026-01-01,2026-01-20,300,therm").number
    books.put("reads.csv", READS, "0202,2026-01-21,2026-01-31,200,therm")
    with pytest.raises(Refused, match="reads of meter 0202 would overlap at 2026-01-21"):
        withdraw_import(*books.acting(), shorter, why)
    with pytest.raises(Refused, match="reads still has rows for meter 0202"):
        withdraw_import(*books.acting(), 1, why)
    with pytest.raises(Refused, match="enrollments still has rows for group N1"):
        withdraw_row(*books.acting(), "groups", {"group": "N1"}, why)


@pytest.mark.parametrize(
    ("table", "key", "reason", "message"),
    [
        ("reads", {"meter": "0100", "first_day": "2026-06-01"}, " ", "needs a reason"),
        ("reads", {"meter": "0100"}, "x", "named by meter, first_day"),
        ("reads", {"meter": "0100", "first_day": "June"}, "x", "write it as 2026-01-31"),
        (
            "reads",
            {"meter": "100", "first_day": "2026-06-01"},
            "x",
            "No row of reads has meter 100",
        ),
        ("reeds", {}, "x", "no table reeds"),
    ],
)
def test_a_withdrawal_says_what_is_wrong_with_it(sqlite_database, table, key, reason, message):
    books = Books(sqlite_database)
    with pytest.raises((Refused, NotFound), match=message):
        withdraw_row(*books.acting(), table, key, reason)
