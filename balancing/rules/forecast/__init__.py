"""Usage that has not been read: fits, estimates and suggestions."""
