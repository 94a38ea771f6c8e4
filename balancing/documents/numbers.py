"""The former place of `balancing.words`, for the pages that still import from it."""

from balancing.units import grouped
from balancing.words import counted, dth, long_day, month_name, period, places, short_day, therms

__all__ = [
    "counted",
    "dth",
    "grouped",
    "long_day",
    "month_name",
    "period",
    "places",
    "short_day",
    "therms",
]
