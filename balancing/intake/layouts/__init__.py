"""The shapes in which a table may come, and how each becomes the table."""
