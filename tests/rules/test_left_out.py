"""Leave out a file, a group's rows, or all rows after some day: no amount changes unnoticed.

Orders, trades, charges, decisions, openings and published system figures are left alone. Nothing
can tell that one of those is missing, so the month-close page says how many are on file.
CITYGATE_TEST_SEEDS=50 tries that many seeds.
"""

import os
from dataclasses import replace
from random import Random

import polars as pl
import pytest

from balancing.gasday import Month, days
from balancing.public import load_tariffs, read_folder, settle
from balancing.rules.comparisons.amounts import totals
from balancing.rules.settlement.absence import ALL_GROUPS
from tests.support.random_utility import random_utility

SEEDS = range(int(os.environ.get("CITYGATE_TEST_SEEDS", 0))) or [1, 5]
DAY_OF = {
    **dict.fromkeys(["nominations", "deliveries", "targets"], pl.col("gas_day")),
    **dict.fromkeys(["prices", "weather"], pl.col("date")),
    "reads": pl.col("last_day"),
    "intervals": pl.col("start").dt.date(),
}
OF_GROUPS = ["nominations", "deliveries", "enrollments"]


def omissions(facts, month, dice):
    """A name for each, and the rows that it keeps of each table."""
    for table in (*DAY_OF, "enrollments"):
        yield f"no {table}", {table: False}
    group = dice.choice(sorted(facts.groups["group"]))
    for tables in (*([table] for table in OF_GROUPS), OF_GROUPS):
        yield f"no {tables} of {group}", dict.fromkeys(tables, pl.col("group") != group)
    month_days = days(month.first_day, month.last_day)
    for tables in (*([table] for table in DAY_OF), list(DAY_OF)):
        day = dice.choice([*month_days, *month_days[-4:] * 5])
        yield f"no {tables} after {day}", {table: DAY_OF[table] <= day for table in tables}


def unnoticed(right, found, enrollments):
    """The parties whose amounts differ, though they are neither held nor newly warned of."""
    before, after = (
        dict(totals(each).group_by("party").agg(pl.sum("amount")).rows()) for each in (right, found)
    )
    warned = {party for party, _ in set(found.warnings.rows()) - set(right.warnings.rows())}
    named = warned | {meter for meter, group in enrollments if group in warned}
    differ = {party for party, amount in before.items() if after.get(party, 0) != amount}
    return set() if ALL_GROUPS in warned else differ - named - set(found.holds["party"])


@pytest.mark.parametrize("seed", SEEDS)
def test_every_amount_that_differs_is_held_or_named_in_a_warning(seed, tmp_path):
    utility, book = random_utility(seed, tmp_path), load_tariffs()
    facts, month = read_folder(utility.folder, book).facts, Month.parse(utility.month)
    right = settle(facts, book, month)
    enrollments = facts.enrollments.select("meter", "group").rows()
    missed, noticed = {}, 0
    for name, kept in omissions(facts, month, Random(seed)):
        fewer = replace(facts, **{table: facts[table].filter(rows) for table, rows in kept.items()})
        found = settle(fewer, book, month)
        noticed += not totals(found).equals(totals(right))
        if parties := unnoticed(right, found, enrollments):
            missed[name] = parties

    assert missed == {}
    assert noticed, "this seed would prove nothing"
