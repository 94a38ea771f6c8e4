"""What one header cell says: a column's name, and perhaps its unit, date order or time zone."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from balancing.facts import Column
from balancing.intake.cells.style import DAY_FIRST, MONTH_FIRST
from balancing.intake.cells.words import GAS_UNITS, squash

_UNIT_OF = {
    name: unit for unit, names in GAS_UNITS.items() for name in names.split() if name != "dt"
}
_FOREIGN = (
    "hundred thousand kwh mwh wh gj mj m3 mbtu mmcf bcf "
    "mdth mmdth btu lb lbs klb mlb gallons cents thousands "
    "millions 000 000s 1000 1000s x10 x100 x1000 seconds sec hours eur cad gbp c celsius ¢ € £"
)
_FILLERS = ("usd", "in", "per", "f", "deg", "degf", "utc", "gmt", "local", "optional", "required")
_ZONES = {"utc": "UTC", "gmt": "UTC", "ct": "America/Chicago", "et": "America/New_York"}
_ZONES |= {"central": _ZONES["ct"], "cct": _ZONES["ct"], "eastern": _ZONES["et"]}
_ZONES |= {"mt": "America/Denver", "pt": "America/Los_Angeles"}
_ZONES |= {"mountain": _ZONES["mt"], "pacific": _ZONES["pt"]}
_ZONES |= {"est": "Etc/GMT+5", "cst": "Etc/GMT+6", "mst": "Etc/GMT+7", "pst": "Etc/GMT+8"}


@dataclass(frozen=True)
class Heading:
    text: str
    names: tuple[str, ...]  # squashed: whole, without what is in brackets, and without units too
    words: tuple[str, ...]

    @property
    def unit(self) -> str | None:
        spelt = [squash(inside) for inside in re.findall(r"\((.*?)\)", self.text)]
        spelt += map("".join, pairwise(self.words))  # million Btu, cubic feet
        return next((_UNIT_OF[word] for word in (*spelt, *self.words) if word in _UNIT_OF), None)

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
    def zone(self) -> str | None:
        return next((_ZONES[word] for word in self.words if word in _ZONES), None)

    @property
    def date_order(self) -> str | None:
        found = re.search(r"\b(dd?\W?mm?|mm?\W?dd?)\W?yy", self.text.lower())
        return found and (DAY_FIRST if found[1][0] == "d" else MONTH_FIRST)


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    plain = unicodedata.normalize("NFKC", text[:200]).strip()
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).casefold()
    plain = re.sub(r"(?<=.)#", " no", plain).replace("%", " pct")
    outside = re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", " ", plain))
    dress = {*_UNIT_OF, *_FILLERS, *_FOREIGN.split()}
    bare = "".join(word for word in outside if word not in dress)
    words = tuple(re.findall(r"[^\W_]+|[¢€£]", plain))
    return Heading(text.strip(), (squash(plain), "".join(outside), bare), words)


def own_unit(column: Column) -> str | None:
    """The gas unit that a column's figures are in, or for a price, are per."""
    if "dth" in column.name or column.name == "price":
        return "dth"
    return "therm" if "therms" in column.name or column.name == "base_load" else None
