from datetime import date, timedelta

from tests.support.live import CALLERS, central
from tests.support.portal import Visitor


def test_the_long_day_has_25_hours_and_only_a_day_with_intervals_leads_to_them(live):
    start, other = central("2025-11-01 09:00"), date(2025, 11, 5)
    hour = {"meter": "D1", "minutes": 60, "therms": 2000}
    live.record(
        intervals=[hour | {"start": start + timedelta(hours=count)} for count in range(25)],
        reads=[
            {"meter": "D1", "first_day": other, "last_day": other, "unit": "dth", "quantity": 1}
        ],
    )
    visitor = Visitor(live.app, CALLERS["settlement"])

    month = visitor.get("/meters/usage?meter=D1&month=2025-11").text
    assert "gas_day=2025-11-01" in month
    assert "Wed Nov 5" in month and "gas_day=2025-11-05" not in month
    day = visitor.get("/meters/intervals?meter=D1&gas_day=2025-11-01").text
    assert all(f"01:00 {zone}\nUsed: 2 therms" in day for zone in ("CDT", "CST"))
    assert "50 therms" in visitor.read("/meters/intervals?meter=D1&gas_day=2025-11-01")
