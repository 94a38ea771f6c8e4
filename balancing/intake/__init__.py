"""Reading and checking input files."""
