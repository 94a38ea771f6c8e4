"""Each scenario folder holds input files and the files that settling them must give."""

from collections import Counter
from decimal import Decimal

import pytest

from tests.support.cli import SCENARIOS, SHARED, citygate, rows

REAL_WINTER = SHARED / "cases" / "winter-2026"
TEXT = {"group", "meter", "code", "first_day", "last_day", "gas_day"}


def comparable(table, columns):
    return Counter(
        tuple(row[name] if name in TEXT else Decimal(row[name]) for name in columns)
        for row in table
    )


@pytest.mark.parametrize("case", [*sorted(SCENARIOS.iterdir()), REAL_WINTER], ids=lambda c: c.name)
def test_a_scenario_settles_to_the_cent(case, tmp_path):
    if not case.exists():
        pytest.skip("the public data is not beside this checkout")
    month = (case / "month").read_text().strip()

    run = citygate("settle", case / "input", "--month", month, "--out", tmp_path / "out")

    assert run.status == 0, run.out + run.err
    for expected in (case / "expected").iterdir():
        columns = expected.read_text().splitlines()[0].split(",")
        got = rows(tmp_path / "out" / expected.name)
        assert comparable(got, columns) == comparable(rows(expected), columns), expected.name
