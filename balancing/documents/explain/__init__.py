"""Explaining a line. Every figure shown comes from the rules' own functions and results."""
