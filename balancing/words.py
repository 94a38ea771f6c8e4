"""Gas, counts, lists and days as people read them. No digit is ever dropped."""

import re
from collections.abc import Collection, Container, Sequence
from datetime import date, datetime

from balancing import units
from balancing.gasday import Month
from balancing.units import grouped

_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
# A day, a time or a month as programs get it, standing alone, and not as an example of a format.
_ISO = re.compile(
    r"(?<![^\s(])(?<!\bas )(?<!\bas in )(19|2[01])[0-9]{2}-(0[1-9]|1[0-2])"
    r"(-(?P<day>[0-9]{2})( (?P<time>[0-9]{2}:[0-9]{2}(:[0-9]{2})?))?)?"
    r"(?=[.,;:)]*(\s|$))"
)


def places(values: list[int], scale: int) -> int:
    """The fewest decimals that show all of a column exactly."""
    return next(n for n in range(scale + 1) if all(v % 10 ** (scale - n) == 0 for v in values))


def dth(gas: int) -> str:
    return f"{grouped(gas, units.DTH)} Dth"


def therms(gas: int) -> str:
    return f"{grouped(gas, units.THERMS)} therms"


def leaning(gas: int) -> str:
    """An imbalance, as in `250 Dth short`."""
    return dth(abs(gas)) + (" short" if gas < 0 else " long" if gas else "")


def price(rate: int) -> str:
    return f"{'-' if rate < 0 else ''}${grouped(abs(rate), units.RATE, 2)}"


def plural(count: int, one: str, many: str = "") -> str:
    return one if count == 1 else many or f"{one}s"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {plural(count, one, many)}"


def first_few(parts: Sequence[object], most: int, separator: str = ", ") -> str:
    more = f"{separator.strip(', ')} and {len(parts) - most:,} more" if len(parts) > most else ""
    return separator.join(map(str, parts[:most])) + more


def listing(names: Collection[str], most: int = 20) -> str:
    """Ids in order, as in `G1, G2 and 3 more`."""
    return first_few(sorted(names), most)


def cycle_name(cycle: str) -> str:
    """`id2` as `ID2`, and `timely` as it is."""
    return cycle.upper() if cycle.startswith("id") else cycle


def month_name(month: Month) -> str:
    """In English, whatever the locale."""
    return f"{_MONTHS[month.number - 1]} {month.year}"


def short_day(day: date) -> str:
    return f"{_MONTHS[day.month - 1][:3]} {day.day}"


def long_day(day: date) -> str:
    return f"{short_day(day)}, {day.year}"


def period(first_day: date, last_day: date) -> str:
    if first_day == last_day:
        return long_day(last_day)
    start = short_day(first_day) if first_day.year == last_day.year else long_day(first_day)
    return f"{start} – {long_day(last_day)}"


def long_moment(local: datetime, *, year: bool = True, seconds: bool | None = None) -> str:
    """With its zone, if it has one. Unless asked, seconds are shown only if there are any."""
    time = (
        f"{local:%H:%M:%S}" if (local.second if seconds is None else seconds) else f"{local:%H:%M}"
    )
    return f"{(long_day if year else short_day)(local)}, {time} {local.tzname() or ''}".strip()


def dates_in(text: str) -> set[str]:
    """What `prose` would rewrite."""
    return {found[0] for found in _ISO.finditer(text)}


def prose(text: object, ids: Container[str] = ()) -> str:
    """A message, with its dates as people read them. `ids` only look like dates, and stay."""

    def written(found: re.Match[str]) -> str:
        if found[0] in ids:
            return found[0]
        if not found["day"]:
            return month_name(Month.of(date.fromisoformat(f"{found[0]}-01")))
        try:
            named = datetime.fromisoformat(found[0])
        except ValueError:
            return found[0]
        return long_moment(named) if found["time"] else long_day(named)

    return _ISO.sub(written, str(text or ""))
