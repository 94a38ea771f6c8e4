"""What one header cell says: a column's name, and perhaps its unit, date order or time zone."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from balancing.facts import Column
from balancing.intake.core.findings import Unreadable, quoted
from balancing.intake.parse.cells.style import DAY_FIRST, MONTH_FIRST
from balancing.intake.parse.cells.words import GAS_UNITS, squash
from balancing.intake.parse.cells.zones import zone_named

_UNIT_OF = {
    name: unit for unit, names in GAS_UNITS.items() for name in names.split() if name != "dt"
}
_FOREIGN = (
    "hundred thousand kwh mwh wh gj mj m3 mbtu mmcf bcf "
    "mdth mmdth btu lb lbs klb mlb gallons cents thousands "
    "millions 000 000s 1000 1000s x10 x100 x1000 seconds sec hours eur cad gbp ¢ € £ "
    "gigajoule gigajoules megajoules tj e3m3 103m3 sm3 nm3 metres mmscf mmcfd mtherms "
    "kilowatt megawatt joules "
    "litres liters barrels bbl bbtu hundreds tenths"
)
_SCALES = {
    name: scale
    for scale, names in (("F", "f degf fahrenheit"), ("C", "c degc celsius celcius centigrade"))
    for name in names.split()
}
# What a form says to whoever fills it in.
NOTES = (
    "required optional mandatory req reqd opt prefilled prepopulated readonly donotedit "
    "donotchange donotmodify calculated auto autofilled input numeric number decimal text "
    "ifapplicable ifknown ifany seenote seenotes note"
)
_FILLERS = "usd in per deg degrees utc gmt local optional required mandatory"
_DRESS = {*_UNIT_OF, *_SCALES, *_FILLERS.split(), *_FOREIGN.split()}
_PER = {
    name: names.split()[0]
    for names in ("hour hr h", "day d daily", "month mo monthly", "year yr annual")
    for name in names.split()
}
_IN_FULL = {
    short: word
    for word, shorts in {
        "date": "dt dte",
        "time": "tm ts timestamp datetime",
        "start": "beg begin begins beginning starts starting",
        "end": "ends ending",
        "first": "1st",
        "effective": "eff",
        "expiry": "exp expires expiration",
        "quantity": "qty",
        "volume": "vol",
        "meter": "mtr",
        "group": "grp",
        "location": "loc",
        "delivery": "del dlvy",
        "factor": "fctr fact",
        "service": "svc",
        "scheduled": "sched schd",
        "normal": "norm",
        "day": "d",
    }.items()
    for short in shorts.split()
}


@dataclass(frozen=True)
class Heading:
    text: str
    names: tuple[str, ...]  # squashed: whole, without what is in brackets, and without units too
    words: tuple[str, ...]
    phrase: tuple[str, ...]  # the words of the last of `names`, with abbreviations in full

    def has(self, words: str) -> bool:
        """Whether it has any of these words, as written or in full."""
        return not set(words.split()).isdisjoint((*self.words, *self.phrase))

    @cached_property
    def unit(self) -> str | None:
        spelt = [squash(inside) for inside in re.findall(r"\((.*?)\)", self.text)]
        spelt += map("".join, pairwise(self.words))  # million Btu, cubic feet
        return next((_UNIT_OF[word] for word in (*spelt, *self.words) if word in _UNIT_OF), None)

    @property
    def has_two_units(self) -> bool:
        return "or" in self.words and len({_UNIT_OF.get(word) for word in self.words} - {None}) > 1

    @property
    def foreign_unit(self) -> str | None:
        """A unit or multiple that is not read. In `thousand Btu` the words make one that is."""
        joined = {
            "".join(self.words[n : n + size]): self.words[n : n + size]
            for size in (2, 3)
            for n in range(len(self.words))
        }
        own = {
            word
            for name, words in joined.items()
            if _UNIT_OF.get(name, "") == self.unit
            for word in words
        }
        return next(
            (word for word in self.words if word in _FOREIGN.split() and word not in own), None
        )

    @property
    def scale(self) -> str | None:
        """F or C."""
        return next((_SCALES[word] for word in self.words if word in _SCALES), None)

    @property
    def side(self) -> str | None:
        """Whether it names the start or the end of a time."""
        words = {_IN_FULL.get(word, word) for word in self.words}
        if words & {"end", "ended", "he"}:
            return "end"
        return "start" if words & {"start", "from", "first", "hb"} else None

    @property
    def remark(self) -> str | None:
        """What is in brackets, unless that is only a note such as `Required`."""
        for inside in re.findall(r"[(\[](.*?\w.*?)[)\]]", self.text):
            parts = (squash(part).rstrip("0123456789") for part in re.split("[,;]", inside))
            if not all(part in NOTES.split() or part.endswith("field") for part in parts):
                return str(inside)
        return None

    @property
    def zone(self) -> str | None:
        text = self.text.lower().replace("\u2212", "-")
        if offset := re.search(r"(?:utc|gmt) ?([+-]) ?(\d\d?):?(\d\d|\.\d+)?", text):
            if (offset[3] or "").strip(".0") or int(offset[2]) > 12:
                raise Unreadable(f"the offset in {quoted(self.text)} is not read; map a zone")
            return f"Etc/GMT{'+' if offset[1] == '-' else '-'}{int(offset[2])}"
        names = (*re.findall(r"[a-z]+/[a-z_]+", text), *self.words)
        return next(filter(None, map(zone_named, names)), None)

    @property
    def per(self) -> str | None:
        """The time that its figures are a rate for, as in `therms/day`."""
        text = self.text.lower().replace("_", " ")
        found = re.search(rf"(?:/|\bper) ?({'|'.join(_PER)})\b|\b(daily|monthly|annual)\b", text)
        return found and _PER[found[1] or found[2]]

    @property
    def is_exclusive(self) -> bool:
        """Whether its date is outside the period. An earlier reading closes the period before."""
        is_earlier = self.names[1].startswith(("previousread", "prevread", "priorread"))
        return is_earlier or bool(re.search(r"(?i)exclu[sd]|\bexcl\b|not inclu", self.text))

    @property
    def date_order(self) -> str | None:
        found = re.search(r"\b(dd?\W?mm?|mm?\W?dd?)\W?yy", self.text.lower())
        return found and (DAY_FIRST if found[1][0] == "d" else MONTH_FIRST)


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    text = text.removeprefix("\u00ef\u00bb\u00bf")  # a byte-order mark, saved again as letters
    plain = unicodedata.normalize("NFKC", text[:200].replace("\u00ba", " ")).strip()
    plain = re.sub(r"(?:(?<=[a-z]{2})|(?<=^Is))(?=[A-Z])", " ", plain).casefold()
    plain = re.sub(r"(?<=.)#", " no", plain).replace("%", " pct")
    outside = re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", " ", plain))
    bare = [word for word in outside if word not in _DRESS]
    words = tuple(re.findall(r"[^\W_]+|[¢€£]", plain))
    names = (squash(plain), "".join(outside), "".join(bare))
    return Heading(text.strip(), names, words, tuple(_IN_FULL.get(word, word) for word in bare))


def own_unit(column: Column) -> str | None:
    """The gas unit that a column's figures are in, or for a price, are per."""
    if "dth" in column.name or column.name == "price":
        return "dth"
    return "therm" if "therms" in column.name or column.name == "base_load" else None
