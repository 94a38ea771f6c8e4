"""Nomination cycles and limits, and what flowed (rule 5)."""
