"""How surely a header names a column. The lower the rank, the surer."""

import re

from balancing.facts import Column
from balancing.intake.detect.headings import Heading
from balancing.intake.detect.names import idle_words, phrase_rank, ranks
from balancing.intake.map.layout import GAS_COLUMNS, Layout
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.words import squash

_NOT_THE_PRICE = {"change", "chg", "low", "high", "min", "max", "bid", "ask", "previous", "prior"}
_FAINT = 50  # the rank of a header that only hints at its column, such as "Therms"


def rank_of(layout: Layout, column: Column, found: Heading, mapping: Mapping) -> int | None:
    mapped = mapping.columns.get(column.name)
    if column.name in ("hour", "time"):
        mapped = mapped or mapping.columns.get("start")
    if mapped:
        return -1 if squash(mapped) == squash(found.text) else None
    if squash(found.text) in map(squash, mapping.factor_columns) and column.name != "multiplier":
        return None
    named = ranks(layout.table, column)
    whole, outside, bare = found.names
    rank = named.get(whole, named.get(outside))
    if rank is None and (column.kind in ("number", "moment") or not found.unit):
        rank = named.get(bare)
    if rank is None and (column.kind == "number" or not found.unit):
        rank = phrase_rank(layout, column, found.phrase)
    if rank is None and column.name == "hdd" and re.fullmatch(r"hdd(base)?\d+[cf]?", bare):
        return _FAINT  # to another base, which is asked about later
    per_unit = found.unit and not bare and ("$" in found.text or "usd" in found.words)
    is_price = ("price" in found.words or per_unit) and _NOT_THE_PRICE.isdisjoint(found.words)
    is_a_name = found.words[-1:] in (("hub",), ("location",), ("point",), ("type",), ("source",))
    if (
        rank is None
        and column.name == "price"
        and is_price
        and not (is_a_name and len(found.words) == 2)
    ):
        return _FAINT  # publishers head it with a whole sentence, or with its unit alone
    if column.name not in GAS_COLUMNS:
        return rank
    if {"cost", "price", "charge"} & set(found.words) or "$" in found.text:
        return None
    only_unit = found.unit and idle_words(layout, column).issuperset(found.phrase)
    if rank is None and only_unit and column.name in ("quantity", "dth", "therms"):
        rank = _FAINT
    if rank is None:
        return None
    if not found.unit and {"amount", "value"} & set(found.phrase):
        return rank + 4 * _FAINT  # beside any other column of gas, it is dollars
    rank += layout.ranged and "total" in found.words  # beside a daily figure, it is the range's
    # Where a file gives both, energy is what was billed; a volume would need its factor.
    is_a_volume = found.unit in ("ccf", "mcf", "cf") or (
        not found.unit and "corrected" in found.words
    )
    return rank + 2 * _FAINT * is_a_volume
