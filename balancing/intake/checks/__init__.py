"""Checks on parsed rows: within a row, between rows, and between tables."""
