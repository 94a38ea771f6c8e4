"""Stage 4: checks within a row, between rows, and between tables."""
