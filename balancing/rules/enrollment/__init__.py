"""Who supplies a meter: eligibility, opening the books, and default (rules 6 and 7)."""
