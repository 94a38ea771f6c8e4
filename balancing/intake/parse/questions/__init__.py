"""What may change the rows' meaning, in a way that only their sender can tell."""
