"""Settling a month. `settle.py` is the way in."""
