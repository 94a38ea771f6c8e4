"""Usage and degree days, by day (rules 1 to 3)."""
