"""An hour as a cell or a header labels it: `7`, `HE07`, `2*`, `07:00`, `7 AM`, `06:00-07:00`."""

import re
from dataclasses import dataclass

_CLOCK = r"(?P<h>\d\d?)(?:\.0+|:?(?P<m>[0-5]\d)(?::00)?)? ?(?:(?P<half>[ap])\.?m\.?)?"
_LABEL = re.compile(
    r"(?:(?P<end>he|(?:hour|hr)[ _]?end(?:ing)?)|(?P<start>hb|(?:hour|hr)[ _]?(?:beg|start)[a-z]*)"
    rf"|hour|hr|h)?[ _.#-]*{_CLOCK}(?P<until> ?(?:-|\u2013|to) ?\d[\d: apm]*)?"
    r"[ _]?\(?(?:(?P<again>\*|x|b|r|d|dst|dup|repeat(?:ed)?|_?\.1|#?2(?=\)))|a)?\)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Hour:
    minute: int  # of the day
    side: str | None  # start or end, where the label says
    again: bool  # the second of two, when the clocks go back
    by_clock: bool  # a time of day, and not a number


def hour_label(text: str) -> Hour | None:
    # Excel gives a bare time a day in 1899, and 24:00 the day after.
    text = re.sub(r"^1900-01-01 00:", "24:", re.sub(r"^1899-12-3[01] ", "", text.strip().lower()))
    if len(text) > 40 or not (found := _LABEL.fullmatch(text)):
        return None
    hour = int(found["h"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p") if hour <= 12 else 99
    minute = hour * 60 + int(found["m"] or 0)
    if minute > 25 * 60 or (found["until"] and not found["m"] and not found["half"]):
        return None
    side = "start" if found["start"] or found["until"] else "end" if found["end"] else None
    return Hour(minute, side, bool(found["again"]), bool(found["m"] or found["half"]))
