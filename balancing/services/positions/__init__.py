"""How groups stand now, their trades and credit, and what to expect of them."""
