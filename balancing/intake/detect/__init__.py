"""Stage 1: a file's format, its header row, and the table that it holds."""
