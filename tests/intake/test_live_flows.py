import pytest

from balancing.intake import Source
from balancing.intake.parse.live_flows import read_flows


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("nominations", "group,gas_day,point,quantity,unit\nW1,2026-01-20,P,50,therms"),
        ("nominations", "January\nPool,Flow Date,Location,Nom Qty\nW1,1/20/26,P,5\nTotal,,,5"),
        ("confirmations", "Pool,Gas Day,Point,Nominated,Scheduled Dth\nW1,1/20/26,P,9,5"),
    ],
)
def test_a_live_sheet_is_read_as_any_other_file_is(kind, text):
    (row,) = read_flows(Source("sheet.csv", text.encode()), kind)
    assert (row["group"], str(row["gas_day"]), row["dth"]) == ("W1", "2026-01-20", 50_000)
