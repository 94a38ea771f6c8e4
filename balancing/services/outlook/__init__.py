"""How groups and meters stand now, and what to expect of them."""
