"""Checked input facts: their tables and columns, and a set of them as frames."""

from balancing.facts.columns import Column, Table
from balancing.facts.frames import Facts
from balancing.facts.tables import TABLES

__all__ = ["TABLES", "Column", "Facts", "Table"]
