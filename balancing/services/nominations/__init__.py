"""Nominations: entering, deciding, estimates, pipeline confirmation, and looking them up."""
