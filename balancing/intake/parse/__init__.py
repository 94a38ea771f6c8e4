"""Stage 2: sheets of text to typed rows."""
