"""Entering a figure from a date into a tariff's file, which keeps its comments and layout."""

import re
import tomllib
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import reduce
from typing import Any, Literal

import tomlkit
from tomlkit.exceptions import TOMLKitError

from balancing.errors import NotFound, Refused
from balancing.tariff.book import TariffBook
from balancing.tariff.differences import month_named
from balancing.tariff.merging import with_files
from balancing.tariff.parse import Toml, overlay
from balancing.tariff.toml_text import toml_text

Path = list[Any]  # keys of tables, and places in lists
_NOT_TERMS = ("effective", "until", "seasons")
# A version's heading, with the comments that stand right above it.
_VERSION = re.compile(r"(?m)(?:^[ \t]*#.*\n)*^[ \t]*\[\[[ \t]*version[ \t]*\]\]")


@dataclass(frozen=True)
class FigureEntry:
    id: str  # of the tariff, rate or plan
    name: str  # dotted, as `Section.figures` gives it
    first_day: date
    value: Decimal
    status: Literal["filed", "assumed"]
    source: str
    season: str | None = None


def with_figure(book: TariffBook, entry: FigureEntry) -> TariffBook:
    """The figure holds until a later version states it again. Raises BadInput or Refused."""
    if entry.id not in book.schedules:
        raise NotFound(f"There is no tariff, rate or plan {entry.id}.")
    month, text = month_named(entry.name), book.texts[book.files[entry.id]]
    day = month.first_day if month else entry.first_day
    if book.schedules[entry.id].on(day) is None:
        raise Refused("no_version", f"{entry.id} has no version in force on {day}.")
    file = tomllib.loads(text, parse_float=Decimal)
    so_far = [version for version in file["version"] if version["effective"] <= day]
    at, latest = len(so_far) - 1, so_far[-1]
    # A figure that is given month by month needs no version of its own.
    if month or latest["effective"] == day:
        path, value = _change(so_far, latest, entry)
        wanted = _with(file, ["version", at, *path], value)
        edited = _stating(text, ["version", at, *path], value)
    else:
        path, value = _change(so_far, {}, entry)
        dates = {"effective": day} | ({"until": latest["until"]} if "until" in latest else {})
        wanted = deepcopy(file)
        wanted["version"].insert(at + 1, _with(dates, path, value))
        edited = _with_version(text, at + 1, [*(([k], v) for k, v in dates.items()), (path, value)])
    if _read_back(edited) != wanted:
        told = f"The layout of {book.files[entry.id]} does not allow this entry."
        raise Refused("file_layout", f"{told} Download the file, change it and upload it.")
    return with_files(book, {entry.id: edited})


def _change(so_far: list[Toml], own: Toml, entry: FigureEntry) -> tuple[Path, Any]:
    """What the version `own` has to state. Lists, and the seasons, are only ever stated whole."""
    terms = ({k: v for k, v in each.items() if k not in _NOT_TERMS} for each in so_far)
    stated: Toml = reduce(overlay, terms, {})
    if entry.season is None:
        return _in_terms(stated, own, entry)
    seasons: Toml = next((each["seasons"] for each in so_far[::-1] if "seasons" in each), {})
    if entry.season not in seasons:
        raise Refused("no_season", f"{entry.id} has no season {entry.season} on that day.")
    season = seasons[entry.season]
    path, value = _in_terms(overlay(stated, season), season, entry)
    if "seasons" in own:
        return ["seasons", entry.season, *path], value
    return ["seasons"], _with(seasons, [entry.season, *path], value)


def _in_terms(stated: Toml, own: Toml, entry: FigureEntry) -> tuple[Path, Any]:
    path, figure = _path(stated, entry.name), {"value": entry.value, entry.status: entry.source}
    if path is None or path[0] in _NOT_TERMS:
        raise Refused("not_a_figure", f"{entry.name} is not a figure of {entry.id}.")
    cut = next((at for at, key in enumerate(path) if isinstance(key, int)), None)
    if cut is None or _at(own, path[:cut]) is not None:
        return path, figure
    return path[:cut], _with(_at(stated, path[:cut]), path[cut:], figure)


def _path(node: Any, name: str) -> Path | None:
    """Of a figure, or of a key that is not stated yet. A key may itself hold a dot."""
    if isinstance(node, dict) and "value" in node:
        return None if name else []
    if not name or not isinstance(node, dict | list):
        return None
    keys = {str(k): k for k in node} if isinstance(node, dict) else {}
    keys = keys or {str(at + 1): at for at in range(len(node))}
    for word in sorted(keys, key=len, reverse=True):
        if f"{name}.".startswith(f"{word}."):
            rest = _path(node[keys[word]], name[len(word) + 1 :])
            return None if rest is None else [keys[word], *rest]
    return [*name.split(".")] if isinstance(node, dict) else None


def _at(node: Any, path: Path) -> Any:
    return reduce(lambda at, key: at.get(key) if isinstance(at, dict) else None, path, node)


def _with(node: Any, path: Path, value: Any) -> Any:
    if not path:
        return value
    copy, key = node.copy() if node else {}, path[0]
    copy[key] = _with(copy[key] if isinstance(key, int) else copy.get(key), path[1:], value)
    return copy


def _stating(text: str, path: Path, value: Any) -> str:
    document = tomlkit.parse(text)
    node: Any = document
    while len(path) > 1 and (isinstance(path[0], int) or path[0] in node):
        node, path = node[path[0]], path[1:]
    try:
        node[path[0] if len(path) == 1 else tomlkit.key(path)] = tomlkit.value(toml_text(value))
    except (TOMLKitError, ValueError):
        return text  # which the caller finds wanting
    return document.as_string()


def _with_version(text: str, at: int, stated: list[tuple[Path, Any]]) -> str:
    """As text: tomlkit would part the next version from the comments above it."""
    lines = (f"{tomlkit.key(path).as_string()} = {toml_text(value)}\n" for path, value in stated)
    starts = [found.start() for found in _VERSION.finditer(text)]
    cut = starts[at] if at < len(starts) else len(text)
    before, after = text[:cut].rstrip("\n"), text[cut:]
    return f"{before}\n\n[[version]]\n{''.join(lines)}" + (after and f"\n{after}")


def _read_back(text: str) -> Toml | None:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError:
        return None
