"""Drafting, issuing and verifying a month."""
