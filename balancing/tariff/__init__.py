"""Tariffs as typed, effective-dated data."""
