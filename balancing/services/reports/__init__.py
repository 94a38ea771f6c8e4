"""Reports for accountants and regulators. Each is tables that tie to the general ledger."""
