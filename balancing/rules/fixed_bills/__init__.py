"""A fixed bill's profile, price and term (rules 28 and 29)."""
