"""Seeded random histories. The fresh settlement is of exported files, with no database.

CITYGATE_TEST_HISTORIES=50 runs more of them.
"""

import os
from collections import Counter
from dataclasses import fields
from datetime import timedelta
from random import Random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from balancing.documents.input_files import as_text
from balancing.documents.output_folder import write_folder
from balancing.errors import BadInput, Refused
from balancing.facts import TABLES
from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.rules.settlement.settle import settle
from balancing.services.imports.history import export_files
from balancing.services.imports.withdrawals import withdraw_import, withdraw_row
from balancing.services.settlement import issued
from balancing.services.settlement.drafts import draft
from balancing.store import chunks
from tests.support.books import Books
from tests.support.random_utility import random_utility

SEEDS = int(os.environ.get("CITYGATE_TEST_HISTORIES", "1"))
FIGURES = {"reads": "quantity", "deliveries": "dth", "nominations": "dth", "prices": "price"}


def random_books(db, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "FEWEST_ROWS", 3)
    utility = random_utility(seed, tmp_path, own_tariffs=seed % 2)
    books = Books(db, tariffs=utility.tariffs)
    books.now += timedelta(1000)
    books.load(utility.folder)
    return books, utility


def change_something(books, dice, imports):
    table = dice.choice([*FIGURES, "reads", "enrollments"])
    stored = books.rows(table).sort(TABLES[table].key)
    rows = stored.sample(min(stored.height, dice.choice([1, 5])), seed=dice.randrange(999))
    why, roll = "test", dice.random()
    if rows.is_empty():
        return
    if roll < 0.15 and imports:
        withdraw_import(*books.acting(), imports.pop(dice.randrange(len(imports))), why)
    elif roll < 0.3 or table == "enrollments":
        key = as_text(table, rows).select(TABLES[table].key).row(0, named=True)
        withdraw_row(
            *books.acting(), table, {name: text for name, text in key.items() if text}, why
        )
    else:
        rows = rows.with_columns(pl.col(FIGURES[table]) // 10_000 * dice.choice([0, 5, 30]) * 1_000)
        imports.append(
            books.put(f"{table}.csv", as_text(table, rows).write_csv(), force=True).number
        )


def totals(*frames):
    found = Counter()
    for party, code, amount in (row for frame in frames for row in frame):
        found[party, code] += amount
    return {key: amount for key, amount in found.items() if amount}


@pytest.mark.parametrize("seed", range(SEEDS))
def test_what_was_issued_plus_its_adjustments_is_a_fresh_settlement(
    database, seed, tmp_path, monkeypatch
):
    seed += 1001 * database.is_sqlite
    books, utility = random_books(database, seed, tmp_path, monkeypatch)
    dice, imports, last = Random(seed), [], Month.parse(utility.month)
    months = [last - 1, last]
    for month in [*dice.sample(months, 2), dice.choice(months)]:
        books.issue(str(month), estimate=dice.random() < 0.3)
        for _ in range(3):
            try:
                change_something(books, dice, imports)
            except (BadInput, Refused) as refusal:
                assert "overlap" in str(refusal) or "limit" in str(refusal)
    for month in months:
        books.issue(str(month))

    stored = [issued.get_document(database, each.number) for each in books.documents()]
    carry = pl.DataFrame(
        [
            (p.document.party, p.document.month, p.balance.carried_out)
            for p in stored
            if p.document.kind == "statement"
        ],
        schema={"group": pl.String, "month": pl.Date, "carried_out": pl.Int64},
        orient="row",
    )
    write_folder(tmp_path / "export", export_files(database))
    facts = read_folder(tmp_path / "export", books.book).facts
    for month in months:
        fresh = settle(facts, books.book, month, issued_carry=carry)
        held = set(fresh.holds["party"])
        on_the_books = (
            p.lines.select(pl.lit(p.document.party), "code", "amount").rows()
            for p in stored
            if p.document.month == month.first_day and p.document.party not in held
        )
        assert totals(*on_the_books) == totals(
            fresh.statements.select("group", "code", "amount").rows(),
            fresh.bills.select("meter", "code", "amount").rows(),
        )
    for series in ("ST", "BL", "AD"):
        numbers = [int(p.document.number[3:]) for p in stored if p.document.number[:2] == series]
        assert numbers == list(range(1, len(numbers) + 1))
    assert books.faults() == []


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_a_draft_whole_or_narrowed_is_the_settlement_of_the_files(
    sqlite_database, seed, tmp_path, monkeypatch
):
    books, utility = random_books(sqlite_database, seed, tmp_path, monkeypatch)
    dice, month = Random(seed), Month.parse(utility.month)
    options = {"as_of": utility.as_of, "estimate": dice.random() < 0.5}
    facts = read_folder(utility.folder, books.book).facts
    expected = settle(facts, books.book, month, **options)
    whole = draft(books.db, books.book, month, **options)
    for name in (field.name for field in fields(whole) if field.type is pl.DataFrame):
        assert_frame_equal(getattr(whole, name), getattr(expected, name))
    group, meter = dice.choice(facts.groups["group"]), dice.choice(facts.meters["meter"])
    pool = draft(books.db, books.book, month, groups=[group], **options)
    assert_frame_equal(pool.statements, expected.statements.filter(group=group))
    assert_frame_equal(pool.positions, expected.positions.filter(group=group))
    its_meters = pl.col("meter").is_in(pool.periods["meter"].implode())
    assert_frame_equal(pool.bills, expected.bills.filter(its_meters))
    one = draft(books.db, books.book, month, meters=[meter], **options)
    assert_frame_equal(one.bills, expected.bills.filter(meter=meter))
