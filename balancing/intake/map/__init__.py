"""Stage 3: the layouts in which a table may come, and how each becomes the table."""
