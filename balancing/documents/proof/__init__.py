"""Proof packs: all that a supplier needs to work its statement out again, offline."""
