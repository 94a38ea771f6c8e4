"""Time zones as people name them, in a header or beside a time."""

import re
from functools import cache
from zoneinfo import available_timezones

_REGIONS = {
    "eastern": ("America/New_York", 5),  # and its hours behind UTC in winter
    "central": ("America/Chicago", 6),
    "mountain": ("America/Denver", 7),
    "pacific": ("America/Los_Angeles", 8),
}
_NAMES = {"utc": "UTC", "gmt": "UTC", "z": "UTC", "cct": "America/Chicago"}
for _region, (_zone, _behind) in _REGIONS.items():
    _NAMES |= dict.fromkeys([_region, f"{_region[0]}t", f"{_region[0]}pt"], _zone)
    _NAMES[f"{_region[0]}st"] = f"Etc/GMT+{_behind}"
    _NAMES[f"{_region[0]}dt"] = f"Etc/GMT+{_behind - 1}"


def zone_named(text: str) -> str | None:
    """The IANA name for `cst`, `central time` or `america/chicago`, in lower case.

    Windows calls a zone Central Standard Time all year, so that name follows the clock changes.
    """
    if "/" in text:
        return _iana_names().get(text)
    return _NAMES.get(re.sub(r"( (standard|daylight|prevailing|clock))?( time)?$", "", text))


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
