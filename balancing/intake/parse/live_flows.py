"""Sheets of live nominations and confirmations, which go through their own rules row by row."""

from dataclasses import replace
from typing import Any

import polars as pl

from balancing.errors import BadInput, Fault
from balancing.facts import TABLES, Column
from balancing.intake.core.findings import Findings
from balancing.intake.core.limits import MIB, Room
from balancing.intake.core.source import Source
from balancing.intake.map.catalog import BY_NAME
from balancing.intake.map.gas_units import as_gas
from balancing.intake.map.layout import Layout
from balancing.intake.map.ranges import days_inside
from balancing.intake.parse.side_tables import read_side_table

MOST_ROWS = 10_000
_ROOM = Room(MOST_ROWS, cells=MOST_ROWS * 30, unzipped=16 * MIB)  # it is read in the web process
_SHARED = [
    replace(column, default=None)
    for column in BY_NAME["nominations"].columns
    if column.name != "last_day"
]
_CONTRACT = Column("contract", "id", "The upstream contract", optional=True)
_OWN = {
    "nominations": (Column("last_day", "day", "The last gas day of a range", True), _CONTRACT),
    "confirmations": (Column("reason", "text", "The pipeline's reason", True), _CONTRACT),
}


def read_flows(source: Source, kind: str) -> list[dict[str, Any]]:
    """Each row's columns, and its `row`. Raises BadInput with every fault."""
    found = Findings()
    ranged = kind == "nominations"
    convert = days_inside if ranged else None
    layout = Layout(
        kind, kind, (*_SHARED, *_OWN[kind]), convert, daily=True, ranged=ranged, live=True
    )
    parts = [
        _in_dth(rows, found)
        for rows in read_side_table(replace(source, room=_ROOM), [layout], found)
    ]
    found.raise_faults()
    if len(parts) != 1 or not 0 < parts[0].height <= MOST_ROWS:
        raise BadInput([Fault(source.name, f"needs one table, of 1 to {MOST_ROWS:,} rows")])
    own = [column.name for column in _OWN[kind]]
    return parts[0].select("row", *TABLES["nominations"].names, *own).to_dicts()


def _in_dth(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    return as_gas(rows, "dth", found) if rows["unit"].count() else rows
