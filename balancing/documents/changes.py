"""What differs between two workings of a party's month, in terms that the party may see."""

from collections.abc import Iterator

import polars as pl
from polars import col

from balancing.documents.evidence import evidence_for
from balancing.documents.input_rows import rows_as_text
from balancing.documents.print_model import Change, Party, PrintModel, Row
from balancing.documents.worked_month import WorkedMonth
from balancing.facts import TABLES
from balancing.tariff.figure import Figure
from balancing.words import leaning

_NONE = "none"
_ON_ACCOUNT = ("on this account", "not on this account")


def changes_between(
    before: WorkedMonth, now: WorkedMonth, party: Party, account: str, part: int
) -> tuple[Change, ...]:
    """`party` is a group or a meter. Nothing is shown of a time when it was another account's."""
    own = (col("account") == account) & (col("part") == part)
    models = [each.print_model.of(party).where(own) for each in (before, now)]
    theirs = [not model.documents.is_empty() for model in models]
    if not all(theirs):
        words = ("a bill of its own", "no bill of its own") if part else _ON_ACCOUNT
        was, is_now = (words[not on] for on in theirs)
        return (Change(f"{party.kind}s", party.id, was, is_now, "the month's inputs"),)
    old, new = (
        evidence_for(each, model.heading, private=True).everything()
        for each, model in zip((before, now), models, strict=True)
    )
    found: list[Change] = []
    days = [f"{model.heading['first_day']} to {model.heading['last_day']}" for model in models]
    if party.kind == "meter" and days[0] != days[1]:
        found.append(Change("bill", "its days", days[0], days[1], "the month's inputs"))
    for table in (name for name in TABLES if name in old | new):
        empty = (old | new)[table].clear()
        found += _rows(table, old.get(table, empty), new.get(table, empty))
    if party.kind == "group":
        carried = [leaning(model.balances["carried_in"].item()) for model in models]
        if carried[0] != carried[1]:
            found.append(
                Change("balance", "carried in", carried[0], carried[1], "the month before")
            )
    schedules = [models[1].heading["schedule"], *new.get("fixed_bills", {"plan": []})["plan"]]
    for schedule in schedules:
        found += _figures(before, now, schedule, models)
    was, is_now = (f"edition {each.book.rules.number}" for each in (before, now))
    if was != is_now:
        found.append(Change("rules", "how amounts are worked out", was, is_now, "a new release"))
    return tuple(found)


def _rows(table: str, old: pl.DataFrame, new: pl.DataFrame) -> Iterator[Change]:
    key = list(TABLES[table].key)
    was, now = (rows_as_text(table, rows) for rows in (old, new))
    values = [name for name in now.columns if name not in (*key, "place")]
    both = now.join(was, key, "full", suffix="_was", coalesce=True, nulls_equal=True)
    differs = pl.any_horizontal(col(name).ne_missing(col(f"{name}_was")) for name in values)
    lone = col("place").is_null() | col("place_was").is_null()
    for row in both.filter(differs | lone).sort(key).iter_rows(named=True):
        names = [name for name in values if row[name] != row[f"{name}_was"]]
        before, after = (
            _values(table, {name: row[name + side] for name in values}, names)
            if row[f"place{side}"]
            else _NONE
            for side in ("_was", "")
        )
        named = ", ".join(row[name] for name in key if row[name])
        yield Change(table, named, before, after, row["place"] or f"was {row['place_was']}")


def _values(table: str, row: Row, differing: list[str]) -> str:
    if table != "reads":
        return ", ".join(f"{name.replace('_', ' ')} {row[name] or 'empty'}" for name in differing)
    notes = [
        f"{row['quantity']} {row['unit']} through {row['last_day']}",
        row["btu_factor"] and f"Btu factor {row['btu_factor']}",
        {"spread": "a share of a longer read", "estimated": "estimated"}.get(row["basis"]),
        f"{row['therms_counted']} therms counted" if differing == ["therms_counted"] else None,
    ]
    return ", ".join(filter(None, notes))


def _figures(
    before: WorkedMonth, now: WorkedMonth, schedule: str, models: list[PrintModel]
) -> Iterator[Change]:
    old, new = (
        _entries(each, schedule, model.heading)
        for each, model in zip((before, now), models, strict=True)
    )
    for name in old | new:
        if old.get(name) != new.get(name):
            was, value = old.get(name, _NONE), new.get(name, _NONE)
            yield Change("tariff", f"{schedule}, {name}", was, value, now.book.files[schedule])


def _entries(worked: WorkedMonth, schedule: str, heading: Row) -> dict[str, str]:
    """Each figure and setting over the document's days; where it changes, with the day."""
    found = worked.book.schedules.get(schedule)
    entries: dict[str, list[tuple[str, str]]] = {}
    for span in found.spans(heading["first_day"], heading["last_day"]) if found else ():
        for name, value in span.terms.entries():
            text = f"{value} ({value.status})" if isinstance(value, Figure) else str(value)
            seen = entries.setdefault(name, [])
            if not seen or seen[-1][0] != text:
                later = span.first_day > heading["first_day"]
                seen.append((text, f" from {span.first_day}" * later))
    return {name: "; ".join(map("".join, seen)) for name, seen in entries.items()}
