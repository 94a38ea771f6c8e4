"""The tables of a statement, a bill and an adjustment."""

import re

import polars as pl

from balancing import units
from balancing.documents.pdf.render import Cell, Column, Noted, Table
from balancing.documents.print_model import BALANCE_NAMES, POSITION_NAMES, Change, PrintModel, Row
from balancing.units import dollars, grouped
from balancing.words import leaning, places, plural, price, short_day

_MOST_CHANGES = 60
_PERCENT_OF = re.compile(r"([\d.]+% of) (\w+(?:, \w+)*)\. ")  # of some charges, by their codes


def marks(line: Row) -> tuple[str, ...]:
    assumed, estimated = bool(line["status"] == "assumed"), bool(line["estimated"])
    return ("assumed",) * assumed + ("estimated",) * estimated


def mark_notes(lines: pl.DataFrame) -> list[str]:
    notes = {
        "assumed": "Assumed: the charge uses a stand-in figure that is not from a filed tariff.",
        "estimated": "Estimated: the charge rests on estimated usage. "
        "When the meter is read, any difference is issued as an adjustment.",
    }
    found = lines.select("status", "estimated").unique().rows(named=True)
    return [note for mark, note in notes.items() if any(mark in marks(line) for line in found)]


def charges(title: str, lines: pl.DataFrame) -> Table:
    rows: list[list[Cell]] = [
        [
            str(number),
            Noted(line["description"], marks(line), _citation(line, lines)),
            grouped(line["quantity"], units.QUANTITY, 2 if line["unit"] == "$" else 0),
            line["unit"],
            price(line["rate"]),
            dollars(line["amount"]),
        ]
        for number, line in enumerate(lines.rows(named=True), 1)
    ]
    return Table(
        title,
        [
            *(Column("Line"), Column("Charge", 1), Column("Quantity", right=True)),
            *(Column("Unit"), Column("Rate", right=True), Column("Amount", right=True)),
        ],
        rows or [["", "There are no charges for this month.", "", "", "", ""]],
        ["", "Total", "", "", "", dollars(int(lines["amount"].sum()))],
    )


def _citation(line: Row, lines: pl.DataFrame) -> str:
    working = f"{line['working']}. " if line["working"] else ""
    if taxed := _PERCENT_OF.fullmatch(working):
        codes = taxed[2].split(", ")
        on = [str(n) for n, code in enumerate(lines["code"], 1) if code in codes]
        working = f"{taxed[1]} {plural(len(on), 'line')} {', '.join(on)}. " if on else working
    return f"{working[:1].upper()}{working[1:]}{line['source']}."


def differences(lines: pl.DataFrame, billed: int, recomputed: pl.DataFrame) -> Table:
    """The charges that did not change make one row, so that the totals are the whole month's."""
    rows: list[list[Cell]] = []
    for line in lines.rows(named=True):
        behind = recomputed.filter(code=line["code"]).rows(named=True)
        marked = tuple(sorted({mark for each in behind for mark in marks(each)}))
        amounts = (line["was"], line["was"] + line["amount"], line["amount"])
        rows.append([str(line["position"]), Noted(line["charge"], marked), *map(dollars, amounts)])
    if others := billed - int(lines["was"].sum()):
        rows.append(["", "Charges that did not change", *map(dollars, (others, others, 0))])
    change = int(lines["amount"].sum())
    amounts_of = [Column(name, right=True) for name in ("Billed", "Recomputed", "Difference")]
    return Table(
        "Difference from what was billed",
        [Column("Line"), Column("Charge", 1), *amounts_of],
        rows,
        ["", "Total", *map(dollars, (billed, billed + change, change))],
    )


def changed_inputs(changes: tuple[Change, ...]) -> Table:
    more = len(changes) - _MOST_CHANGES
    return Table(
        "What changed",
        [Column("Input", 4), Column("Before", 4), Column("Now", 4), Column("From", 3)],
        [[f"{c.table}: {c.key}", c.before, c.after, c.place] for c in changes[:_MOST_CHANGES]],
        note=f"And {more:,} more, listed in this adjustment's workbook." if more > 0 else None,
        dense=True,
    )


def gas_balance(model: PrintModel) -> Table:
    balance = model.balances.row(0, named=True)
    net = balance["cashed_out"] + balance["carried_out"]
    taken = ("retained", "usage", "sold")
    cells = [(title, balance[n] * (-1 if n in taken else 1)) for n, title in BALANCE_NAMES.items()]
    cells.insert(-2, ("Net", net))
    shown = {title: grouped(value, units.DTH) for title, value in cells}
    return Table(
        "Gas balance (Dth)",
        [
            Column(title, max(len(title), len(text)) + 3, right=True)
            for title, text in shown.items()
        ],
        [[*shown.values()]],
        note=f"The month's net is {leaning(net)}. Short is negative and long is positive.",
        dense=True,
        whole=True,
    )


def daily_positions(model: PrintModel) -> Table:
    days = model.days
    decimals = {
        name: places(days[name].drop_nulls().to_list(), units.DTH) for name in POSITION_NAMES
    }

    def gas(row: Row) -> list[Cell]:
        return [
            "unknown" if row[name] is None else grouped(row[name], units.DTH, least)
            for name, least in decimals.items()
        ]

    ordered = set(model.lines.filter(code="ofo_noncompliance")["to_day"])
    rows: list[list[Cell]] = []
    for day in days.rows(named=True):
        flags = ("estimated",) * bool(day["estimated"]) + ("OFO",) * (day["gas_day"] in ordered)
        flags += (f"failure {day['failure']}",) * bool(day["failure"])
        rows.append([Noted(short_day(day["gas_day"]), flags), *gas(day)])
    notes = [
        "Delivery imbalance is delivered less nominated. "
        "Usage imbalance is delivered less retained and used."
    ]
    if spread := int(days["spread"].sum()):
        notes.append(f"{grouped(spread, units.DTH)} Dth of the usage is spread from cycle reads.")
    if ordered:
        notes.append("OFO marks a day that is charged under an operational flow order.")
    if days["failure"].sum():
        notes.append("Failure counts the days in a row on which the group failed to deliver.")
    return Table(
        "Daily position (Dth)",
        [Column("Gas day"), *(Column(title, 1, right=True) for title in POSITION_NAMES.values())],
        rows,
        ["Total", *gas(days.select(list(POSITION_NAMES)).sum().row(0, named=True))],
        " ".join(notes),
        dense=True,
        whole=True,
    )
