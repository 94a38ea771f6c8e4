"""What stands for a section that a balancing tariff leaves out.

Issued months were worked out with these, so they never change.
"""

from datetime import date, datetime, time, timedelta
from typing import Any

_USUAL = "Not in the tariff file; Citygate's usual figure"
# The NAESB cycles, as hours from the start of the gas day: the deadline, and the start of flow.
_CYCLES = {"timely": (-20, 0), "evening": (-15, 0), "id1": (1, 5), "id2": (5.5, 9), "id3": (10, 13)}


def left_out(day_starts: time) -> dict[str, Any]:
    start = datetime.combine(date(2000, 1, 2), day_starts)
    cycles = {}
    for name, hours in _CYCLES.items():
        closes, flows = (start + timedelta(hours=each) for each in hours)
        closes = min(closes, datetime.combine(start, time(23, 59)))
        day_before = closes.date() < start.date()
        cycles[name] = {
            "deadline": closes.time(),
            "day_before": day_before,
            "flow_starts": flows.time(),
        }
    return {
        "retention": {"percent": {"value": 0, "filed": "The tariff retains no gas"}},
        "notice": _usual(ofo_minutes=0, curtailment_minutes=0) | {"short_notice": "defer"},
        "cashout": {"tiers": [{"carry": True}]},
        "nominations": {"cycles": cycles},
        "month_end": _usual(
            measurement_closes=5,
            drafts_by=9,
            trading_closes=17,
            payment_days=20,
            correction_months=12,
        ),
    }


def _usual(**figures: int) -> dict[str, Any]:
    return {name: {"value": value, "assumed": _USUAL} for name, value in figures.items()}
