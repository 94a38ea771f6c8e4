"""A short day's line can be waived whole, though long days' credits share its code."""

import pytest

from balancing.errors import Refused
from balancing.services.receivables.dispute_outcomes import waive_dispute
from balancing.services.receivables.disputes import open_dispute
from balancing.services.receivables.waivers import waive
from tests.support.books import READS, Books
from tests.support.filed import Pool

STATEMENT, CODE = "ST-0000001", "daily_cashout"


@pytest.fixture
def books(database, tmp_path):
    """January 5 is short. The 6th and 7th are long, and earn more than it costs."""
    pool = Pool(tmp_path, "vectren-ohio", (1000, 990), {"tco": 4})
    books = Books(database)
    books.load(pool.group({5: (800, 1000), 6: (1500, 1000), 7: (1500, 1000)}).write())
    lines = books.issue("2022-01").issue.lines.filter(n=0, code=CODE)
    assert lines["amount"].sum() < 0
    books.line, books.short = lines.sort("amount").select("position", "amount").row(-1)
    return books


def use(books, day, dth):
    books.put("reads.csv", READS, f"M-G,2022-01-{day:02},2022-01-{day:02},{dth},dth")
    books.issue("2022-01", "A corrected read")


def waived(books):
    rows = books.sql(f"SELECT amount FROM ledger_entries WHERE code = '{CODE}'")
    return -sum(amount for (amount,) in rows)


def test_a_dispute_ends_in_its_waiver_which_lasts_as_long_as_the_charge(books):
    dispute = open_dispute(*books.acting(), STATEMENT, books.line, "The pipeline cut us")
    assert waive_dispute(*books.acting(), dispute.id, "Agreed").credited == books.short > 0
    with pytest.raises(Refused, match="Nothing is left"):
        waive(*books.acting(), STATEMENT, "Again", line=books.line)
    use(books, 6, 900)  # a long day grows longer
    assert waived(books) == books.short
    for day, dth in ((5, 792), (6, 1485), (7, 1485)):  # each is in balance after all
        use(books, day, dth)
    assert (waived(books), books.faults()) == (0, [])


def test_it_can_be_waived_after_another_day_was_adjusted(books):
    use(books, 6, 900)
    assert waive(*books.acting(), STATEMENT, "Cut", line=books.line).amount == -books.short
