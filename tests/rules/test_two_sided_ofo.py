import pytest

from tests.support.month_files import MonthFiles, daily

TIMES = "2026-01-09T08:00,2026-01-10T09:00,2026-01-13T09:00"
# The mill's supplier brings 197 Dth a day, after retention.
USED = {10: 2500, 11: 1500, 12: 2000}


def settled(tmp_path, direction, used=USED):
    reads = daily("M1,{day},{day},1970,therm", but=used)
    reads += [f"M1,2026-01-{day},2026-01-{day},{therms},therm" for day, therms in used.items()]
    order = f"O,ofo_economic,westfield,,,{direction},5,,,{TIMES}"
    files = MonthFiles.mill(tmp_path, reads=reads, orders=[order])
    assert files.settle().status == 0
    return files


def test_each_day_is_charged_on_the_side_that_it_missed(tmp_path):
    rows = settled(tmp_path, "both").rows("statements")

    charged = [row for row in rows if row["code"] == "ofo_noncompliance"]
    assert [(row["description"], float(row["quantity"])) for row in charged] == [
        ("Flow order O: short on 2026-01-10", 250 - 197 - 12.5),
        ("Flow order O: long on 2026-01-11", 197 - 150 - 7.5),
    ]


@pytest.mark.parametrize(
    ("side", "other", "therms"), [("short", "long", 30000), ("long", "short", 0)]
)
def test_the_month_is_cashed_out_as_under_the_order_for_its_side(tmp_path, side, other, therms):
    def cashout(direction):
        (tmp_path / direction).mkdir()
        files = settled(tmp_path / direction, direction, dict.fromkeys(range(10, 20), therms))
        return files.lines("ofo_cashout", "statements")

    assert cashout("both") == cashout(side) != cashout(other)
