"""A supplier's statement (rules 9 to 16)."""
